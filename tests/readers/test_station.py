"""Joining, and refusing."""

import io
import random
import zipfile

import openpyxl
import polars as pl
import pytest

import vocqa
from tests.helpers import end_of, notes
from vocqa.readers import files, grid, workbooks
from vocqa.standards.causes import CODE

A, B, C = map(end_of, range(3))


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([], "the file is empty"),
        (["time,benzene"], "headings but no data"),
        (["time,benzene", f"{A},", f"{B},-999"], "every value is missing"),
        (["benzene,toluene", "1,2"], "no column of dates and times"),
        (["time,benzen,wind", f"{A},1,2"], "“benzen” \\(nearest: Benzene\\)"),
        (["time,甲苯,Toluene", f"{A},1,2"], "column B: “甲苯” and “Toluene” .*column C.* are both Toluene"),
        (["time,苯,苯", f"{A},1,2"], "are both Benzene"),
        (["time,item,value", f"{A},甲苯,1", f"{A},Toluene,2"], "“甲苯” and “Toluene”"),
        (["time,item,value,unit", f"{A},苯,1,mg/L"], "row 2, column D: “mg/L” is not a known unit"),
        (["time,item,1001A,1002A", f"{A},苯,1,2"], "several columns could hold the values"),
        (["time,站点,苯", f"{A},甲站,1", f"{B},乙站,2"], "several stations: 甲站, 乙站"),
        (["time,东区站苯,西区站甲苯", f"{A},1,2"], "several stations: 东区站, 西区站"),
        (["date,benzene", "2023-04-20,1", "2023-04-21,2"], "daily values"),
        (["time,benzene", f"{A},high", f"{B},low", f"{C},1"], "row 2, column B: “high” is not a number"),
        (["time,benzene,toluene", f"{A},1,2", f"{B},1,5,2"], "row 3, column D: .*more fields"),
        (["time,benzene,toluene", f"{A},1,2", "time,toluene,benzene", f"{B},1,2"], "row 3.*second table"),
        (["time,benzene,toluene", f'{A},"1,2', f"{B},1,2", f"{C},1,2"], "line 2 opens a quotation mark"),
        (["<html><body><p>Please log in</p></body></html>"], "without a table"),
        ([f"<table><tr><td>time<td>benzene<tr><td>{A}<td>1"], "truncated"),
        (["单位：ppb，甲烷为ppm", "time,苯,甲烷", f"{A},1,2"], "several units"),
    ],
)
def test_refusals(write, lines, message):
    with pytest.raises(vocqa.InputError, match=f"data.csv.*{message}"):
        vocqa.read(write(*lines))


@pytest.mark.parametrize("last", [f"{B},1", "2025-06-0", f"{B}"])
def test_a_truncated_last_line(write, last):
    with pytest.raises(vocqa.InputError, match=r"row 3.*truncated"):
        vocqa.read(write("time,benzene,toluene", f"{A},1,2", last, end=""))


def workbook_bytes(far=None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in [["time", "benzene"], [A, 1]]:
        book.active.append(row)
    if far:
        book.active[far] = 1
    book.save(file)
    return file.getvalue()


def parquet_bytes():
    pl.DataFrame({"time": [A], "benzene": [1]}).write_parquet(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (lambda: random.Random(0).randbytes(5000), "binary"),
        (lambda: b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(200)), "binary"),
        (lambda: workbook_bytes()[:2000], "truncated or damaged"),
        (lambda: b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600), "truncated or damaged"),
        (lambda: parquet_bytes()[:-30], "truncated or damaged"),
        (lambda: "时间,苯".encode()[:-1], "middle of a character"),
        (lambda: workbook_bytes("XFD1048576"), "more than 40,000,000 cells"),
    ],
)
def test_files_that_are_no_tables(tmp_path, content, message):
    (tmp_path / "a.xlsx").write_bytes(content())
    with pytest.raises(vocqa.InputError, match=message):
        vocqa.read(tmp_path / "a.xlsx")


def test_damaged_text_is_read_or_refused_but_never_crashes(tmp_path):
    lines = ["报表,,,", "时间,站点,乙烷(ppb),苯", *(f"{end_of(row)},甲站,{row}.5(N),0.{row}" for row in range(8))]
    rng, outcomes = random.Random(0), set()
    for _ in range(250):
        text = list("\n".join(lines))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(text))
            text[at : at + rng.choice([0, 1, 1, 12])] = rng.choice([*',\n"0 :-/.;\t年', "", "-999", "时间"])
        (tmp_path / "a.csv").write_text("".join(text), encoding="utf-8")
        try:
            outcomes.add(bool(vocqa.audit(vocqa.read(tmp_path / "a.csv")).summary["period"]))
        except vocqa.InputError as error:
            outcomes.add(not str(error))
    assert outcomes == {True, False}


def test_limits(write, tmp_path, monkeypatch):
    path = write("time,benzene", f"{A},1", f"{B},2")
    with monkeypatch.context() as patch:
        patch.setattr(files, "MOST_BYTES", 10)
        with pytest.raises(vocqa.InputError, match="larger than"):
            vocqa.read(path)
    with monkeypatch.context() as patch:
        patch.setattr(grid, "MOST_CELLS", 5)
        with pytest.raises(vocqa.InputError, match="more than 5 cells"):
            vocqa.read(path)
    monkeypatch.setattr(workbooks, "MOST_UNPACKED_BYTES", 2**20)
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**21))
    with pytest.raises(vocqa.InputError, match="unpacks to more than 1 MB"):
        vocqa.read(tmp_path / "a.xlsx")


def test_no_such_file(tmp_path):
    with pytest.raises(vocqa.InputError, match="no such file"):
        vocqa.read(tmp_path / "nothing.csv")
    with pytest.raises(vocqa.InputError, match=r"folder|permission"):
        vocqa.read(tmp_path)


def test_one_station_can_be_chosen(write):
    observations = vocqa.read(write("time,站点,苯", f"{A},甲站,1", f"{A},乙站,2"), station="乙站")
    assert (observations.station, observations.values.tolist()) == ("乙站", [[2]])


def test_files_of_two_stations_are_not_merged(write):
    named = [
        write(f"站点：{name}", "time,苯", f"{time},1", name=f"{time.hour}.csv") for name, time in (("东", A), ("西", B))
    ]
    with pytest.raises(vocqa.InputError, match="several stations: 东, 西"):
        vocqa.read(named)
    unnamed = [write("time,苯", *(f"{end_of(row)},{row + n}" for row in range(10)), name=f"{n}.csv") for n in (1, 2)]
    with pytest.raises(vocqa.InputError, match=r"10 times have two different values.*1\.csv.*2\.csv"):
        vocqa.read(unnamed)


def test_duplicate_times(write):
    observations = vocqa.read(write("time,benzene", f"{A},1", f"{A},1", f"{B},2", f"{B},5", f"{C},9(C)", f"{C},3"))
    assert observations.values[:, 0].tolist() == [1, 2, 3]
    assert observations.marks[:, 0].tolist() == [0, CODE["conflict"], 0]
    assert "Duplicate times: 3, such as 2025-06-01 02:00" in notes(observations, "duplicate-times")


def test_an_unknown_column_is_reported_and_can_be_mapped(write):
    path = write("time,benzene,Tolune (ppm),甲苯/苯,Methyl styrene,Nitro benzene,苯(%)", f"{A},1,2,3,4,5,6")
    observations = vocqa.read(path)
    assert observations.compounds == ("71-43-2",)
    assert "“Tolune (ppm)” is not recognised. If it is Toluene" in notes(observations, "unknown-column")
    assert vocqa.read(path, columns={"Tolune": "甲苯", "benzene": "ignore"}).values.tolist() == [[2000]]


def test_which_unit_applies(write):
    path = write("time,benzene (ppt),toluene,CH4", f"{A},1,2,3")
    assert vocqa.read(path, unit="ppb", units={"methane": "ppm"}).values.tolist() == [[0.001, 2, 3000]]
    assert "nmol/mol is assumed for Toluene, Methane" in notes(vocqa.read(path), "unit")


def test_an_absurd_unit_is_called_out(write):
    path = write("time,CH4", f"{A},1.9", f"{B},2.1")
    assert "Methane is typically 2 nmol/mol, which is absurd" in notes(vocqa.read(path), "absurd-unit")
    assert "would fit: µmol/mol" in notes(vocqa.read(path), "absurd-unit")
    assert notes(vocqa.read(path, unit="ppm"), "absurd-unit") == ""
