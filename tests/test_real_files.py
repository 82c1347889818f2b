"""The real files, with expected values taken from them by the standard library."""

import csv
import re
from datetime import datetime, timedelta

import polars as pl
import pytest

import vocqa
from tests.helpers import notes


def audit(path, **options):
    return vocqa.audit(vocqa.read(path, **options))


def test_karnes(ambient):
    result = audit(ambient / "karnes-2023.csv", time_label="start")
    counts = result.summary["counts"]
    assert counts["valid"] + counts["suspect"] + counts["invalid"] == 330_966
    assert counts["invalid"] < 0.0005 * 330_966
    assert counts["suspect"] < 0.005 * 330_966
    assert result.summary["events"]["fault"] <= 364
    with (ambient / "karnes-2023.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["TCEQ m/p Xylene (ppbv)"]]
    expected = [
        (datetime.fromisoformat(row["Datetime - CST"][:19]) + timedelta(hours=1), float(row["TCEQ m/p Xylene (ppbv)"]))
        for row in rows
    ]
    assert result.values.filter(compound="106-42-3+108-38-3").select("time", "value").drop_nulls().rows() == expected


def test_karnes_as_aqs(ambient):
    values = audit(ambient / "karnes-2025-04-aqs.txt").values.drop_nulls("value")
    assert len(values) == len(re.findall(r"\|1\|008\|", (ambient / "karnes-2025-04-aqs.txt").read_text()))
    assert values.row(0)[:3] == (datetime(2025, 4, 7, 1), "74-84-0", 55.055)


@pytest.mark.parametrize("name", ["maoshantou-2023.csv", "maoshantou-2023.xlsx"])
def test_maoshantou(ambient, name):
    result = audit(ambient / name)
    zeros = result.values.filter(compound="74-84-0", value=0)
    assert zeros["time"].dt.hour().to_list() == [1, 2, 15, 16]
    assert set(zeros["status"]) == {"suspect"}
    assert ("Methane" in notes(result, "absurd-unit")) == name.endswith(".csv")


@pytest.mark.parametrize(("year", "encoding"), [(2002, "big5"), (2005, "big5"), (2011, "big5"), (2015, "utf-8")])
def test_renwus_marks_become_invalid_values(ambient, year, encoding):
    path = ambient / f"renwu-{year}.csv"
    values = audit(path, unit="ppm", time_label="start" if year == 2015 else None).values
    found = {
        (time, id): (value, status)
        for time, id, value, status in values.select("time", "compound", "value", "status").rows()
    }
    marked = 0
    for day, _, item, *cells in csv.reader(path.read_text(encoding=encoding).splitlines()):
        for hour, cell in enumerate(cells if item in ("CH4", "NMHC", "THC") else (), 1):
            if cell.endswith(("#", "*", "x")):
                key = datetime.strptime(day, "%Y/%m/%d") + timedelta(hours=hour), item.replace("CH4", "74-82-8")
                assert found[key] == (pytest.approx(1000 * float(cell[:-1])), "invalid")
                marked += 1
    assert 300 < marked <= (values["status"] == "invalid").sum() <= marked + 10


def test_one_compound_named_by_its_file(ambient):
    result = audit(next(ambient.glob("千岛湖*")))
    assert result.values.row(0)[:3] == (datetime(2019, 4, 1, 1), "100-41-4", 0.052)
    assert result.values["value"].count() == 1914


def test_minute_values(ambient):
    import openpyxl

    values = audit(ambient / "nmhc-minutes.xlsx", unit="ppm", columns={"A296": "NMHC"}).values
    rows = list(openpyxl.load_workbook(ambient / "nmhc-minutes.xlsx").active.iter_rows(min_row=2, values_only=True))
    for hour in range(20, 24):
        good = [
            row[3]
            for row in rows
            if f"2018/04/22 {hour - 1}:00" < row[1] <= f"2018/04/22 {hour}:00" and row[4] == "010"
        ]
        assert values.filter(time=datetime(2018, 4, 22, hour))["value"].item() == pytest.approx(
            1000 * sum(good) / len(good)
        )


def test_gc_runs(ambient):
    ethane = audit(ambient / "gc-runs-2023.csv", unit="pmol/mol").values.filter(compound="74-84-0")
    assert ethane.filter(pl.col("time").is_between(datetime(2023, 1, 1, 3), datetime(2023, 1, 1, 5))).select(
        "value", "status", "flag"
    ).rows() == [
        (0.798363, "valid", ""),
        (0.845412, "valid", ""),
        (1.324189, "invalid", "QC"),
    ]


def test_a_study_is_no_time_series(ambient):
    with pytest.raises(vocqa.InputError, match="no column of dates and times"):
        vocqa.read(ambient / "mdl-study.xlsx")
