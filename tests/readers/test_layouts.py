"""One small data set, written every way. Ethane is 1.5, 2.5, 3.5 and benzene 0.1, 0.2, 0.3, at 01:00 to 03:00."""

from datetime import datetime, time

import numpy as np
import openpyxl
import polars as pl
import pytest
import xlwt
from openpyxl.styles import PatternFill

import vocqa
from tests.helpers import notes
from vocqa.standards.causes import CAUSES

TIMES = [datetime(2023, 4, 20, hour) for hour in (1, 2, 3)]
EXPECTED = {"time": TIMES, "74-84-0": [1.5, 2.5, 3.5], "71-43-2": [0.1, 0.2, 0.3]}
A, B, C = (f"{time:%Y-%m-%d %H:%M}" for time in TIMES)
WIDE = ["时间,乙烷,苯", f"{A},1.5,0.1", f"{B},2.5,0.2", f"{C},3.5,0.3"]
ROWS = [["时间", "乙烷", "苯"], *map(list, zip(*EXPECTED.values(), strict=True))]


def check(observations):
    frame = observations.to_frame()
    assert frame.with_columns(pl.col(pl.Float64).round(6)).to_dict(as_series=False) == EXPECTED


def causes(observations):
    return [[CAUSES[code].id for code in row] for row in observations.marks]


TABLES = {
    "wide": WIDE,
    "any row order": [WIDE[0], WIDE[3], WIDE[1], WIDE[2]],
    "tabs": [line.replace(",", "\t") for line in WIDE],
    "blanks": [line.replace(",", "  ") for line in WIDE],
    "semicolons and decimal commas": [line.replace(",", ";").replace(".", ",") for line in WIDE],
    "excel's sep line": ["sep=|", *(line.replace(",", "|") for line in WIDE)],
    "cells padded with tabs": [line.replace(",", "\t,") for line in WIDE],
    "trailing commas": [WIDE[0], *(line + "," for line in WIDE[1:])],
    "titles and summaries": [
        *(
            "VOCs小时数据报表,,",
            "导出时间,2023-05-01 09:00,",
            "",
            *WIDE,
            "平均值,2.5,0.2",
            "最大值,3.5,0.3",
            "制表：某单位",
        ),
    ],
    "a unit row": [WIDE[0], "单位,ppt,ppm", f"{A},1500,0.0001", f"{B},2500,0.0002", f"{C},3500,0.0003"],
    "a unit in the title": ["单位：ppt", WIDE[0], f"{A},1500,100", f"{B},2500,200", f"{C},3500,300"],
    "a unit in its own cell": ["单位,ppt,", WIDE[0], f"{A},1500,100", f"{B},2500,200", f"{C},3500,300"],
    "a unit in a footer": [WIDE[0], f"{A},1500,100", f"{B},2500,200", f"{C},3500,300", "注：单位为ppt"],
    "units in cells": [WIDE[0], f"{A},1500 ppt,0.1ppb", f"{B},2500 ppt,0.2ppb", f"{C},3500 ppt,0.3ppb"],
    "carbon units": ["time,Ethane_ppbC,Benzene [ppbC]", f"{A},3,0.6", f"{B},5,1.2", f"{C},7,1.8"],
    "names twice": [",Ethane,Benzene", WIDE[0], "CAS,74-84-0,71-43-2", *WIDE[1:]],
    "a limit row": [WIDE[0], "检出限,0.05,0.01", *WIDE[1:]],
    "prefixes": ["时间,茅山头乙烷,茅山头苯", *WIDE[1:]],
    "bilingual": ["Time,乙烷 Ethane,苯(Benzene)(ppb)", *WIDE[1:]],
    "aqs codes": ["Time,43202,45201", *WIDE[1:]],
    "row numbers": ["序号,采集时间,乙烷,苯", *(f"{number},{line}" for number, line in enumerate(WIDE[1:], 1))],
    "no time heading": [",乙烷,苯", *WIDE[1:]],
    "headings repeated": [*WIDE[:2], WIDE[0], *WIDE[2:]],
    "value and flag under one name": [
        *("时间,乙烷,,苯,", ",浓度,标识,浓度,标识", f"{A},1.5,N,0.1,N", f"{B},2.5,N,0.2,N", f"{C},3.5,N,0.3,N"),
    ],
    "areas beside": [
        "time,ethane,ethane_area,benzene,benzene RT",
        f"{A},1.5,9,0.1,7",
        f"{B},2.5,9,0.2,7",
        f"{C},3.5,9,0.3,7",
    ],
    "date and hour": ["日期,小时,乙烷,苯", "2023/4/20,1,1.5,0.1", ",2,2.5,0.2", ",3,3.5,0.3"],
    "serial and clock": ["date,time,乙烷,苯", "45036,01:00,1.5,0.1", "45036,02:00,2.5,0.2", "45036,03:00,3.5,0.3"],
    "year, month, day, hour": [
        "年,月,日,时,乙烷,苯",
        "2023,4,20,1,1.5,0.1",
        "2023,4,20,2,2.5,0.2",
        "2023,4,20,3,3.5,0.3",
    ],
    "start and end": ["开始时间,结束时间,乙烷,苯", f"2023-04-20 00:00,{WIDE[1]}", f"{A},{WIDE[2]}", f"{B},{WIDE[3]}"],
    "start only": ["start time,乙烷,苯", "2023-04-20 00:00,1.5,0.1", f"{A},2.5,0.2", f"{B},3.5,0.3"],
    "transposed": [f"物种,{A},{B},{C}", "乙烷,1.5,2.5,3.5", "苯,0.1,0.2,0.3"],
    "transposed, with extras": [
        *(
            "小时数据",
            f"序号,物种,单位,{A},{B},{C},平均值",
            "1,乙烷,ppt,1500,2500,3500,2500",
            "2,苯,ppb,0.1,0.2,0.3,0.2",
        ),
    ],
    "long": [
        "监测时间,因子,浓度,单位",
        *(
            f"{time},{name},{value},{unit}"
            for time, ethane, benzene in zip((A, B, C), (1500, 2500, 3500), (0.1, 0.2, 0.3), strict=True)
            for name, value, unit in (("乙烷", ethane, "ppt"), ("苯", benzene, "ppb"), ("风速", 3, "m/s"))
        ),
    ],
    "long, with unknown headings": [
        *("when,what,how much", f"{A},ethane,1.5", f"{B},ethane,2.5", f"{C},ethane,3.5"),
        *(f"{A},benzene,0.1", f"{B},benzene,0.2", f"{C},benzene,0.3"),
    ],
}


@pytest.mark.parametrize("name", TABLES)
def test_tables(write, name):
    check(vocqa.read(write(*TABLES[name])))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "gb18030", "big5", "utf-16", "utf-16-le", "utf-16-be"])
def test_encodings(write, encoding):
    heading = "時間,乙烷,苯" if encoding == "big5" else WIDE[0]
    check(vocqa.read(write(*(line + "\r" for line in [heading, *WIDE[1:]]), encoding=encoding)))


def test_western_code_page(write):
    observations = vocqa.read(write("time,benzene (µg/m³)", f"{A},78.11184", encoding="cp1252"))
    assert observations.values[0, 0] == pytest.approx(24.5)


@pytest.mark.parametrize(("hours", "label"), [(range(1, 25), None), (range(24), "start")])
def test_a_row_a_day(write, hours, label):
    heading = "日期,測站,測項," + ",".join(f"{hour:02}" for hour in hours)
    values = ",".join(f"{number}.5" for number in range(23)) + ",7#"
    observations = vocqa.read(
        write(heading, f"2023/4/20,仁武,NMHC,{values}", f"2023/4/20,仁武,CO,{values}"), time_label=label
    )
    assert observations.time[[0, -1]].tolist() == [datetime(2023, 4, 20, 1), datetime(2023, 4, 21)]
    assert observations.values[[0, 22, 23], 0].tolist() == [0.5, 22.5, 7]
    assert (observations.station, causes(observations)[-2:]) == ("仁武", [["none"], ["rejected"]])


def test_one_compound_named_by_the_file(write):
    observations = vocqa.read(write("time,material", f"{A},2", name="某站-邻-二甲苯(ppm)-2023.csv"))
    assert (observations.compounds, observations.values[0, 0]) == (("95-47-6",), 2000)


def test_a_file_name_does_not_rename_another_substance(write):
    with pytest.raises(vocqa.InputError, match="no VOC"):
        vocqa.read(write("time,甲醇", f"{A},2", name="benzene.csv"))


def test_aqs(write):
    def record(code, unit, clock, value, null=""):
        return f"RD|I|48|255|1070|{code}|01|1|{unit}|128|20230420|{clock}|{value}|{null}||"

    lines = [record(43202, "078", f"0{hour}:00", value) for hour, value in enumerate((3, 5, 7))]
    lines += [record(45201, "008", f"0{hour}:00", value) for hour, value in enumerate((0.1, 0.2, 0.3))]
    check(vocqa.read(write("# comment", *lines)))
    assert causes(vocqa.read(write(*lines, record(45201, "008", "03:00", "", "AT"))))[3] == ["none", "calibration"]


def save_xlsx(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return book


def test_xlsx_with_red_cells(tmp_path):
    book = save_xlsx(tmp_path / "a.xlsx", data=[[], *([None, *row] for row in ROWS)], about=[["read me"]])
    book["data"]["C4"].fill = PatternFill("solid", fgColor="FFFF0000")
    book["data"]["D4"].fill = PatternFill("solid", fgColor="FFFFFF00")
    book.save(tmp_path / "a.xlsx")
    observations = vocqa.read(tmp_path / "a.xlsx")
    check(observations)
    assert causes(observations) == [["none", "none"], ["rejected", "none"], ["none", "none"]]
    assert "sheet about" in notes(observations, "sheet")


def test_xlsx_with_date_and_time_cells(tmp_path):
    rows = [[when.date(), time(when.hour), *values] for when, *values in ROWS[1:]]
    save_xlsx(tmp_path / "a.xlsx", data=[["日期", "时间", "乙烷", "苯"], *rows])
    check(vocqa.read(tmp_path / "a.xlsx"))


def test_excels_24_00(tmp_path):
    book = save_xlsx(
        tmp_path / "a.xlsx", data=[["日期", "时间", "苯"], ["2023-04-20", 23 / 24, 1], ["2023-04-20", 1, 2]]
    )
    for style in ("h:mm", "[h]:mm"):
        book["data"]["B2"].number_format = book["data"]["B3"].number_format = style
        book.save(tmp_path / "a.xlsx")
        assert vocqa.read(tmp_path / "a.xlsx").time.tolist() == [datetime(2023, 4, 20, 23), datetime(2023, 4, 21)]


def test_sheets_by_period_and_by_compound(tmp_path):
    save_xlsx(tmp_path / "a.xlsx", early=ROWS[:2], late=[ROWS[0], *ROWS[2:]])
    check(vocqa.read(tmp_path / "a.xlsx"))
    save_xlsx(
        tmp_path / "b.xlsx", 乙烷=[["时间", "浓度"], *(row[:2] for row in ROWS[1:])], MS=[row[::2] for row in ROWS]
    )
    check(vocqa.read(tmp_path / "b.xlsx"))
    assert vocqa.read(tmp_path / "b.xlsx", sheets=["MS"]).compounds == ("71-43-2",)


def test_xls_with_red_cells(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    styles = {(2, 1): xlwt.easyxf("pattern: pattern solid, fore_colour red")}
    for number, row in enumerate(ROWS):
        for at, cell in enumerate(row):
            plain = xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm" if at == 0 else "general")
            sheet.write(number, at, cell, styles.get((number, at), plain))
    book.save(tmp_path / "a.xls")
    observations = vocqa.read(tmp_path / "a.xls")
    check(observations)
    assert causes(observations)[1] == ["rejected", "none"]


def test_html_named_xls(write):
    page = f"""<html><meta charset="gb2312"><style>.bad {{background-color: #FF0000}}</style><h3>单位：ppt</h3><table>
        <tr><th rowspan=2>时间<th colspan=2>VOCs<tr><th>乙烷<th>苯
        <tr><td>{A}<td>1500<td>100<tr><td>{B}<td class=bad>2500<td>&nbsp;200
        <tr><td>{C}<td>3500<td bgcolor=red>300</table>"""
    observations = vocqa.read(write(page, name="export.xls", encoding="gbk"))
    check(observations)
    assert causes(observations)[1:] == [["rejected", "none"], ["none", "rejected"]]


def test_excel_2003_xml(write):
    rows = "".join(
        "<Row>" + "".join(f"<Cell><Data>{cell}</Data></Cell>" for cell in line.split(",")) + "</Row>" for line in WIDE
    )
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    book = f'<?xml version="1.0"?><Workbook xmlns="{space}"><Worksheet><Table>{rows}</Table></Worksheet></Workbook>'
    check(vocqa.read(write(book, name="export.xls")))


def test_parquet(tmp_path):
    frame = pl.DataFrame(EXPECTED).with_columns(
        pl.col("71-43-2").cast(pl.Float32), pl.col("time").dt.replace_time_zone("Asia/Shanghai")
    )
    frame.write_parquet(tmp_path / "a.parquet")
    check(vocqa.read(tmp_path / "a.parquet"))


def test_several_files_in_different_units(write):
    check(
        vocqa.read(
            [write(*WIDE[:3], name="a.csv"), write("time,benzene (ppt),ethane (ppt)", f"{C},300,3500", name="b.csv")]
        )
    )


def test_an_audits_own_values_can_be_read_again(write, tmp_path):
    vocqa.audit(vocqa.read(write(*WIDE[:3], f"{C},3.5(QC),0.3"))).values.write_parquet(tmp_path / "values.parquet")
    observations = vocqa.read(tmp_path / "values.parquet")
    check(observations)
    assert causes(observations)[2] == ["standard", "accepted"]


def test_raw_values_cannot_be_changed(write):
    with pytest.raises(ValueError, match="read-only"):
        vocqa.read(write(*WIDE)).values[0, 0] = np.nan
