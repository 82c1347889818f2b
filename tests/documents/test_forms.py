"""Templates, their examples, and the forms in each format."""

import json
import re
import subprocess
from pathlib import Path
from shutil import which

import docx
import openpyxl
import pytest
from lxml import html

import vocqa
from tests.conftest import unavailable
from tests.helpers import cli
from vocqa.chemistry.compounds import listed
from vocqa.cli.options import PROTOCOLS
from vocqa.documents import renderers
from vocqa.documents.evaluation import documents
from vocqa.documents.forms import FORMS, Filling, build
from vocqa.documents.model import Grid
from vocqa.documents.template import Template
from vocqa.metrology.protocols import TITLES, protocol
from vocqa.simulation.quality import Example, example_facts

EXAMPLES = Path(__file__).parents[2] / "examples"
HOSTILE = '=1+1 #panic("x") <b>&$y$ {z} \\'


def assert_whole(document):
    """Every cell of every table is covered once."""
    for grid in (block for section in document.sections for block in section.blocks if isinstance(block, Grid)):
        covered = [
            (row + a, at + b) for row, at, cell in grid.placed() for a in range(cell.rows) for b in range(cell.columns)
        ]
        assert sorted(covered) == [(row, at) for row in range(len(grid.rows)) for at in range(len(grid.widths))]


def test_the_help_names_every_protocol():
    assert PROTOCOLS.split(", ") == list(TITLES)


@pytest.mark.parametrize("id", TITLES)
def test_the_shipped_example_is_complete_and_says_that_it_is_simulated(id):
    evaluation = vocqa.evaluate(id, EXAMPLES / "protocols" / f"{id}.xlsx")
    summary = evaluation.summary
    assert summary["verdict"] == ("none" if id == "uncertainty" or "calibration" in id else "passed")
    assert summary["ignored"] == summary["warnings"] == []
    for document in documents(evaluation._evaluated).values():
        assert document.banner == "Simulated data"
        assert_whole(document)


@pytest.mark.parametrize("id", TITLES)
def test_an_english_template_under_cnemc_is_read_back(tmp_path, id):
    own = protocol(id, "cnemc-2019")
    facts = example_facts(own) | {"key_compounds": ["74-84-0"]}
    Template(own, listed("cnemc-2019")[:13], facts, Example(own)).write(tmp_path / "filled.xlsx")
    evaluation = vocqa.evaluate(id, tmp_path / "filled.xlsx", standard="cnemc-2019")
    assert evaluation.summary["complete"]
    assert_whole(next(iter(documents(evaluation._evaluated).values())))
    Template(own, listed("cnemc-2019")[:3], {}).write(tmp_path / "empty.xlsx")
    with pytest.raises(vocqa.InputError, match="there are headings but no runs"):
        vocqa.evaluate(id, tmp_path / "empty.xlsx", standard="cnemc-2019")


def test_every_form_of_the_standards_can_be_had_blank():
    printed = {id for id, form in FORMS.items() if form.source}
    assert printed >= {"shaepi-c", "shaepi-d", "shaepi-e", *(f"shaepi-i.{n}" for n in range(1, 7))}
    assert printed >= {*(f"cnemc-4.{n}" for n in range(1, 10)), *(f"cnemc-5.{n}" for n in range(1, 8))}
    for id in printed:
        assert_whole(document := build(id, [id], Filling("cnemc-2019")))
        assert document.sections


def pdf_pages(path):
    if not which("pdftotext"):
        unavailable("pdftotext (poppler-utils) is not installed")
    return (
        subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, check=True)
        .stdout.decode()
        .split("\f")[:-1]
    )


def test_a_pdf_is_a4_and_repeats_its_headings_and_number(tmp_path):
    with vocqa.language("zh"):
        renderers.write(
            build("", ["shaepi-i.5"], Filling("shaepi-028", {"record_number": "Z-7"})), tmp_path / "form.pdf"
        )
    pages = [re.sub(r"\s", "", page) for page in pdf_pages(tmp_path / "form.pdf")]
    assert len(pages) > 1
    for number, page in enumerate(pages, 1):
        assert all(text in page for text in (f"第{number}页共{len(pages)}页", "方法检出限", "编号：Z-7"))
    raw = (tmp_path / "form.pdf").read_bytes()
    assert re.search(rb"MediaBox ?\[0 0 595\.\d+ 841\.\d+\]", raw)
    assert b"NotoSerifSC" in raw


def cell_texts(path):
    if path.suffix == ".pdf":
        return pdf_pages(path)
    if path.suffix == ".docx":
        return [cell.text for table in docx.Document(path).tables for row in table.rows for cell in row.cells]
    if path.suffix == ".html":
        return [cell.text for cell in html.parse(path).iter("td") if cell.text]
    return [
        cell.value for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row if cell.data_type == "s"
    ]


def test_the_command_writes_every_format_and_users_text_stays_text(write, tmp_path):
    config = write("[facts]", f"station = '{HOSTILE}'", name="station.toml")
    runs = write("compound,0.5,1,2,3,4,6", "ethane,5,10,20,30,41,60", "<i>]#x,5,10,25,30,20,60")
    run = cli("evaluate", "curve", runs, "--config", config, "--out", tmp_path / "out", "--json", "--lang", "en")
    assert json.loads(run.stdout) == json.loads((tmp_path / "out" / "result.json").read_text(encoding="utf-8"))
    assert (run.returncode, json.loads(run.stdout)["passed"]) == (0, False)
    for format in renderers.FORMATS:
        texts = " ".join(" ".join(cell_texts(tmp_path / "out" / f"curve-report.{format}")).split())
        assert all(word in texts for word in [*HOSTILE.split(), "<i>]#x"]), format


def test_a_template_is_never_overwritten(tmp_path):
    assert cli("template", "flow", "--out", tmp_path).returncode == 0
    assert openpyxl.load_workbook(tmp_path / "flow.xlsx")["基本情况"].data_validations.count > 0
    again = cli("template", "flow", "--out", tmp_path)
    assert (again.returncode, "may have been filled in" in again.stderr) == (2, True)


def test_blank_forms_from_the_command(tmp_path):
    assert "cnemc-4.9" in cli("form").stdout
    assert cli("form", "cnemc-4.9", "--out", tmp_path, "--format", "html").returncode == 0
    assert "数据恢复时间" in (tmp_path / "cnemc-4.9.html").read_text(encoding="utf-8")
