from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest

import vocqa
from tests.conftest import chromium
from tests.helpers import edited, end_of
from vocqa.documents.folder import staged
from vocqa.documents.outputs import FORMATS, write_outputs
from vocqa.simulation.station import simulate

HOSTILE = "=HYPERLINK(1)</script><img src=x onerror=alert(1)>"


def written(result, folder, code="en"):
    folder.mkdir(exist_ok=True)
    write_outputs(result, folder, FORMATS, code, lambda name, share: None)
    return folder


@pytest.fixture
def out(write, tmp_path):
    cells = ["3.2", "-999", "6.4(QC)", "3.25(??)", "3.3"]
    lines = [f"{end_of(row)},{HOSTILE},{cell},1.{row},5" for row, cell in enumerate(cells)]
    return written(
        vocqa.audit(vocqa.read(write(f"time,station,benzene (µg/m³),ethane,{HOSTILE}", *lines))), tmp_path / "out"
    )


def test_the_fixed_columns(out):
    assert list(pl.read_parquet_schema(out / "values.parquet").items())[:6] == [
        *(("time", pl.Datetime("us")), ("compound", pl.String), ("value", pl.Float64)),
        *(("status", pl.String), ("flag", pl.String), ("rules", pl.List(pl.String))),
    ]
    fixed = ["start", "end", "compounds", "kind", "verdict", "score", "rules", "clause", "explanation"]
    assert pl.read_csv(out / "events.csv").columns[1:10] == fixed


def test_the_workbook_keeps_raw_values_with_status_and_reason(out):
    book = openpyxl.load_workbook(out / "audited.xlsx")
    values = book["Values"]
    assert [cell.value for cell in values["D"]] == ["Benzene (µg/m³)", 3.2, None, 6.4, 3.25, 3.3]
    assert len({cell.fill.fgColor.rgb for cell in values["D"][1:5]}) == 4
    assert values["A2"].value == datetime(2025, 6, 1, 1)
    assert "Marked by the station" in values["B4"].value
    flags = [row[4:8] for row in book["Flags"].iter_rows(min_row=2, values_only=True)]
    assert ("Invalid", "QC", "QC", "standard gas run") in flags
    assert [row[0] for row in flags] == ["Missing", "Invalid", "Suspect"]


def test_the_upload_sheet_follows_the_national_convention_and_reads_back(out):
    sheet = openpyxl.load_workbook(out / "audited.xlsx")["Upload"]
    assert (sheet["A2"].value, sheet["C3"].value) == ("2025/06/01 01:00:00", -999)
    assert [cell.fill.fgColor.rgb == "FFFF0000" for cell in sheet["C"][1:]] == [False, False, True, False, False]
    again = vocqa.read(out / "audited.xlsx", sheets=["Upload"])
    np.testing.assert_allclose(again.values[:3, 1], np.array([3.2, np.nan, 6.4]) * 24.5 / 78.112, rtol=1e-5)
    assert (again.marks[:, 1] > 0).tolist() == [False, False, True, False, False]


def test_users_text_stays_text(out):
    cells = [
        cell for sheet in openpyxl.load_workbook(out / "audited.xlsx") for row in sheet.iter_rows() for cell in row
    ]
    assert HOSTILE in [cell.value for cell in cells]
    assert "f" not in {cell.data_type for cell in cells}
    assert pl.read_csv(out / "events.csv")["station"][0] == "'" + HOSTILE
    page = (out / "report.html").read_text(encoding="utf-8")
    assert "&lt;img src=x" in page
    assert "<img src=x" not in page


def test_a_failure_leaves_nothing(tmp_path):
    def fail():
        with staged(tmp_path / "new" / "out") as folder:
            (folder / "a").write_text("half")
            raise OSError(28, "No space left on device")

    with pytest.raises(vocqa.InputError, match="No space left"):
        fail()
    assert list(tmp_path.iterdir()) == []


def test_a_locked_file_leaves_the_earlier_results_whole(tmp_path, monkeypatch):
    replace = Path.replace

    def refuse_b(source, target):
        if source == tmp_path / "b":
            raise PermissionError(13, "in use", str(source))
        return replace(source, target)

    def save(text):
        with staged(tmp_path) as folder:
            for name in "abc":
                (folder / name).write_text(text)

    save("old")
    monkeypatch.setattr(Path, "replace", refuse_b)
    with pytest.raises(vocqa.InputError, match="another program has it open"):
        save("new")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys("abc", "old")


@pytest.mark.parametrize(("code", "spike"), [("en", "Single-compound spike"), ("zh", "单组分突高")])
def test_the_report_in_a_browser(tmp_path, code, spike):
    browser = chromium()
    from playwright.sync_api import sync_playwright

    result = vocqa.audit(edited(simulate(10, seed=3), slice(100, 101), ["toluene"], lambda x: x * 0 + 25))
    report = written(result, tmp_path, code) / "report.html"
    problems = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page(timezone_id="America/Chicago")
        page.on("pageerror", lambda error: problems.append(error))
        page.on(
            "request",
            lambda request: request.url.startswith(("file:", "data:", "blob:")) or problems.append(request.url),
        )
        page.goto(report.as_uri())
        page.wait_for_selector("#list .main-svg")
        assert spike in page.inner_text("#list h3")
        assert "2025-06-05 04:00 – 2025-06-05 05:00" in page.inner_text("#list li")
        peak = page.evaluate("(({x, y}) => x[y.indexOf(25)])(document.querySelector('#list .plot').data[0])")
        assert peak == "2025-06-05 05:00"
        page.click("[data-group=explained]")
        assert page.locator("#list li").count() == min(20, result.summary["events"]["explained"])
        for plot in ("#status-map", "#scatters .plot"):
            page.locator(plot).first.scroll_into_view_if_needed()
            page.wait_for_selector(f"{plot} .main-svg")
    assert problems == []
