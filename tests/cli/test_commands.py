import json
import re
import subprocess
import sys

import openpyxl
import polars as pl
import pytest

from tests.helpers import cli, end_of

CHINESE = re.compile("[\u4e00-\u9fff]")


@pytest.fixture
def data(write):
    return write("time,benzene,A296", *(f"{end_of(row)},1.{row},{200 + row}" for row in range(9)))


def test_json_is_alone_on_standard_output(data, tmp_path):
    run = cli("audit", data, "--out", tmp_path / "out", "--json", "--map", "A296=NMHC", "--time-label", "start")
    summary = json.loads(run.stdout)
    assert summary == json.loads((tmp_path / "out" / "summary.json").read_text(encoding="utf-8"))
    assert summary["period"] == {"start": "2025-06-01T01:00:00", "end": "2025-06-01T10:00:00", "hours": 9}
    assert summary["compounds"] == ["71-43-2", "NMHC"]
    assert {"values.parquet", "events.csv", "audited.xlsx", "report.html"} <= {
        path.name for path in (tmp_path / "out").iterdir()
    }


def test_formats_and_older_files(data, tmp_path):
    cli("audit", data, "--out", tmp_path / "out", "--format", "csv")
    assert {path.suffix for path in (tmp_path / "out").iterdir()} == {".csv", ".json"}
    assert pl.read_csv(tmp_path / "out" / "values.csv").height == 9
    assert "earlier audit: values.csv" in cli("audit", data, "--out", tmp_path / "out", "--format", "parquet").stderr


@pytest.mark.parametrize(
    ("locale", "options", "terminal", "documents"),
    [
        ("en_US", [], False, True),
        ("zh_CN", [], True, True),
        ("zh_CN", ["--lang", "en"], False, False),
        ("C", ["--lang=zh"], True, True),
    ],
)
def test_which_text_is_chinese(data, tmp_path, locale, options, terminal, documents):
    run = cli("audit", data, "--out", tmp_path, "--format", "xlsx", *options, locale=locale)
    assert bool(CHINESE.search(run.stdout)) == terminal
    assert bool(CHINESE.search(openpyxl.load_workbook(tmp_path / "audited.xlsx").sheetnames[0])) == documents


def test_a_console_that_cannot_show_everything(data, tmp_path):
    run = cli(
        "audit",
        data,
        "--out",
        tmp_path,
        "--format",
        "csv",
        "--unit",
        "µg/m³",
        "--json",
        locale="zh_CN",
        PYTHONIOENCODING="gbk",
    )
    assert "µg/m³" in str(json.loads(run.stdout)["assumed"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--unit", "stone"], "not a known unit"),
        (["--format", "pdf"], "--format: “pdf”"),
        (["--map", "A296"], "NAME=COMPOUND"),
        (["--standard", "iso"], "--standard"),
        (["--nonsense"], "no option --nonsense"),
        (["--config", "absent.toml"], "absent.toml: there is no such file"),
        (["--qc", "absent.csv"], "absent.csv: there is no such file"),
        (["absent.csv"], "absent.csv: there is no such file"),
    ],
)
def test_bad_input_is_one_message_and_status_2(data, tmp_path, options, message):
    run = cli("audit", data, "--out", tmp_path / "out", "--json", *options)
    assert (run.returncode, run.stdout, (tmp_path / "out").exists()) == (2, "", False)
    assert message in run.stderr.splitlines()[-1]
    assert "Traceback" not in run.stderr


def test_an_input_is_never_replaced(data, tmp_path):
    source = data.rename(tmp_path / "values.csv")
    before = source.read_bytes()
    assert cli("audit", source, "--out", tmp_path, "--format", "csv").returncode == 2
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_rules_shows_the_stations_limits(write):
    rules = json.loads(cli("rules", "--json", "--config", write("[limits.spike]", "factor = 4", name="s.toml")).stdout)[
        "rules"
    ]
    spike = next(rule for rule in rules if rule["id"] == "spike")
    assert (spike["limits"]["factor"], spike["clause"]) == (4, "T/SHAEPI 028-2026 8.2.2.1, Table 5")
    assert "hours = 6, floor = 0.1" in cli("rules").stdout


def test_the_demo_ends_by_naming_its_report(tmp_path):
    run = cli("demo", "--out", tmp_path, "--lang", "en")
    assert run.stdout.splitlines()[-1] == f"Report: {tmp_path / 'report.html'}"
    assert "Simulated station" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", [[], ["audit"], ["learn"], ["rules"], ["demo"]])
def test_help_is_chinese_throughout(command):
    text = cli(*command, "--help", locale="zh_CN").stdout
    assert "用法" in text
    assert not re.search(r"Usage|Options|Commands|Arguments|required|Show this|default", text)


def test_help_imports_nothing_heavy():
    run = subprocess.run([sys.executable, "-X", "importtime", "-m", "vocqa", "--help"], capture_output=True, text=True)
    assert "typer" in run.stderr
    assert not re.search(r"\| +(numpy|polars|pydantic|scipy)$", run.stderr, re.MULTILINE)
