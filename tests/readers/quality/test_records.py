"""The sheets that people keep."""

from datetime import datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vocqa
from vocqa.readers.quality.cells import Reading
from vocqa.readers.quality.records import read_records

ETHANE, BENZENE = "74-84-0", "71-43-2"


def read(path, *columns, test="", **options):
    runs = read_records([path], Reading(vocqa.Settings(**options), [], test)).runs
    return runs.select(columns).rows()


@pytest.mark.parametrize(
    "lines",
    [
        ["化合物,1,2,3", "乙烷,1,2,3", "苯,4,5,6"],
        ["No.,Name,REP1,REP2,REP3,AVG,SD", "1,ethane,1,2,3,2,1", "2,benzene,4,5,6,5,1"],
        ["检出限测试", "组分,第1次,第2次,第3次", "乙烷,1,2,3", "苯,4,5,6", "平均值,2.5,3.5,4.5", "审核人：,,日期：,"],
        ["编号,化合物名称,系统响应 (ppb),,,方法检出限", ",,1,2,3,", "1,乙烷,1,2,3,9", "2,苯,4,5,6,9"],
        ["化合物,测定值1(ppt),测定值2(ppt),测定值3(ppt)", "乙烷,1000,2000,3000", "苯,4000,5000,6000"],
        ["单位：ppm", "化合物,浓度,浓度,浓度", "乙烷,0.001,0.002,0.003", "苯,0.004,0.005,0.006"],
        ["次数,乙烷,苯", "1,1,4", "2,2,5", "3,3,6"],
        ["时间,乙烷,苯", "2026-03-01 01:00,1,4", "2026-03-01 02:00,2,5", "2026-03-01 03:00,3,6"],
        ["化合物,测定值(ppb),,", "乙烷,1,2,3", "苯,4,5,6"],
        ["化合物,第一次,第二次,第三次,MDL(μg/m3)", "乙烷,1,2,3,9", "苯,4,5,6,9"],
        ["方法检出限测试", "次数,乙烷,苯", "1,1,4", "2,2,5", "3,3,6"],
        ["化合物,1,2,3", "乙烷,1,2,3", "化合物,1,2,3", "苯,4,5,6"],
        ["compound;measured", "ethane;1,0", ";2,0", ";3,0", "benzene;4,0", ";5,0", ";6,0"],
    ],
)
def test_replicates_in_any_layout(write, lines):
    found = read(write(*lines, encoding="gb18030"), "test", "compound", "measured", test="mdl")
    assert sorted(found) == [("mdl", BENZENE, n) for n in (4, 5, 6)] + [("mdl", ETHANE, n) for n in (1, 2, 3)]


@pytest.mark.parametrize(
    "lines",
    [
        ["化合物,0.5ppb,2ppb,4ppb,相关系数", ",峰面积,峰面积,峰面积,R", "乙烷,5,20,40,1"],
        ["化合物,0.5,2,4", "乙烷,5,20,40"],
        ["标气浓度,0.5,2,4", "化合物,峰面积1,峰面积2,峰面积3", "乙烷,5,20,40"],
        ["化合物,标准值1,标准值2,标准值3,峰面积1,峰面积2,峰面积3", "乙烷,0.5,2,4,5,20,40"],
        ["化合物,峰面积,,", ",0.5,2,4", "乙烷,5,20,40"],
        ["化合物,浓度1,峰面积1,浓度2,峰面积2,浓度3,峰面积3", "乙烷,0.5,5,2,20,4,40"],
        ["化合物,浓度点,标气浓度(ppb),峰高,峰面积", "乙烷,1,0.5,1,5", "乙烷,2,2,2,20", "乙烷,3,4,3,40"],
        [
            "编号,化合物名称,测试点,1,2,3",
            "1,乙烷,测试气体浓度(ppb),0.5,2,4",
            ",,系统响应(ppb),1,2,3",
            ",,峰面积/峰高,5,20,40",
        ],
        ["浓度(ppb),乙烷,苯", "0.5,5,", "2,20,", "4,40,"],
        ["compound,500 ppt,2000 ppt,4000 ppt", "ethane,5,20,40"],
    ],
)
def test_a_curve(write, lines):
    assert read(write(*lines, name="标准曲线.csv"), "test", "nominal", "area") == [
        ("curve", 0.5, 5),
        ("curve", 2, 20),
        ("curve", 4, 40),
    ]


@pytest.mark.parametrize(
    "lines",
    [
        ["化合物,0.5 nmol/mol,,2 nmol/mol,", ",1,2,1,2", "乙烷,5,6,20,21"],
        ["化合物,0.5ppb,,2ppb,", "乙烷,5,6,20,21"],
        ["化合物,标气浓度,峰面积", "乙烷,0.5,5", ",,6", ",2,20", ",,21"],
    ],
)
def test_a_level_merged_over_its_injections(write, lines):
    assert read(write(*lines), "nominal", "area", test="curve") == [(0.5, 5), (0.5, 6), (2, 20), (2, 21)]


def test_tables_under_one_another(write):
    path = write("系统空白", "化合物,第1次,第2次", "乙烷,0.6,0.5", "", "系统残留", "化合物,第1次", "乙烷,0.05")
    assert read(path, "test", "measured") == [("system-blank", 0.6), ("system-blank", 0.5), ("residue", 0.05)]


def test_a_heading_that_names_the_test_of_several_columns(write):
    path = write(
        "化合物,零气空白,,单点质控,,", ",峰面积,浓度(ppb),标气浓度(ppb),峰面积,浓度(ppb)", "苯,50,0.5,2,200,2.1"
    )
    assert read(path, "test", "nominal", "measured", "area") == [("blank", None, 0.5, 50), ("check", 2, 2.1, 200)]


def test_the_same_amount_in_two_units_is_one_reading(write):
    path = write("化合物,实测浓度,实测浓度(μg/m3)", "苯,2.0,6.38")
    assert read(path, "measured", test="check") == [(2,)]


def test_flows_in_other_units_and_merged_lines(write):
    path = write("流路,仪器示值(mL/min),流量计示值(L/min),环境温度(℃),大气压", "FID,20,0.0201,25,1013", ",40,0.04,25,")
    found = read(path, "condition", "measured", "nominal", "temperature", "pressure", test="flow")
    assert found == [("FID", 20, 20.1, 25, 101.3), ("FID", 40, 40, 25, 101.325)]


def test_a_test_that_is_also_the_name_of_a_fact(write):
    assert read(write("test,condition,compound,measured", "humidity,dry,NMHC,1000"), "test") == [("humidity",)]


def test_the_head_of_a_form_gives_facts(write):
    head = ["单点质控记录表", "站点名称,A站,,系统编号,7", "校准开始时间,2026-03-01 10:00,,有效期,2025-01-01"]
    summary = vocqa.evaluate("weekly", write(*head, "化合物,标气浓度,系统响应,零气空白", "乙烷,2,2,0")).summary
    assert [row["criterion"] for row in summary["criteria"] if row["passed"] is False] == ["gas_days_left"]


def test_cnemcs_form_8_has_its_reference_in_the_last_row(write):
    lines = [
        "序号,采样时间,溴氯甲烷,",
        ",,响应值,是否合格",
        "1,2026-03-01 01:00,400,是",
        "最近一次校准内标响应均值,,1000,",
    ]
    assert vocqa.evaluate("daily", write(*lines)).summary["figures"][0]["value"] == 40


def test_accuracy_by_days_is_the_periods(write):
    assert read(write("精密度/准确度质控记录表", "化合物,Day1,Day2", "苯,2,2"), "test") == [("check",)] * 2


def test_an_internal_standards_row_serves_those_that_name_it(write):
    path = write("化合物,内标,内标浓度,1ppb,2ppb,4ppb", "苯,BFB,,10,,40", "BFB,,4,100,101,102")
    assert read(path, "area", "is_area", "is_nominal", test="curve")[:2] == [(10, 100, 4), (40, 102, 4)]


def test_days_and_dates_as_headings(write):
    assert read(write("化合物,Day1,第2天", "苯,2,3"), "day", "measured", test="check") == [(1, 2), (2, 3)]
    dated = read(
        write("化合物,标气浓度,2026/3/1,2026/3/2", "苯,2,2.1,2.2"), "time", "has_clock", "nominal", test="check"
    )
    assert dated == [(datetime(2026, 3, day), False, 2) for day in (1, 2)]


def test_cnemcs_form_3_holds_two_tests(write):
    path = write(
        "编号,化合物名称,系统检出限,零气空白,标气浓度 (ppb),系统响应 (ppb),峰面积/峰高,浓度偏差(%)",
        "1,乙烷,0.05,0.01,2,2.1,900,5",
    )
    assert read(path, "test", "mdl", "nominal", "measured", "area", test="check") == [
        ("blank", 0.05, None, 0.01, None),
        ("check", 0.05, 2, 2.1, 900),
    ]


def test_a_row_that_says_reintegrated(write):
    path = write("test,compound,measured,condition", "check,苯,3,", "check,乙烷,2,", "check,苯,2.1,重积分")
    assert read(path, "measured", "reintegrated") == [(3, 2.1), (2, None)]


def test_seconds_and_mass_units(write):
    path = write("test,compound,measured (µg/m³),rt (s),width (s)", "check,benzene,7.8112,90,6")
    assert read(path, "measured", "rt", "width")[0] == pytest.approx((2.45, 1.5, 0.1), rel=1e-4)


COLUMNS = {
    "test": "check",
    "compound": "苯",
    "nominal": "2",
    "measured": "2.5",
    "area": "70",
    "time": "2026-03-01 08:00",
}


@given(
    st.permutations(list(COLUMNS)), st.sampled_from([",", "\t", ";"]), st.sampled_from(["utf-8-sig", "utf-16", "gbk"])
)
def test_a_runs_table_in_any_order(tmp_path_factory, order, delimiter, encoding):
    path = tmp_path_factory.mktemp("runs") / "runs.csv"
    path.write_text("".join(delimiter.join(row) + "\n" for row in (order, [COLUMNS[name] for name in order])), encoding)
    assert read(path, *COLUMNS) == [("check", BENZENE, 2, 2.5, 70, datetime(2026, 3, 1, 8))]


def workbook(tmp_path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "qc.xlsx")
    return tmp_path / "qc.xlsx"


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        (
            {"检出限": [["化合物", 1, 2], ["苯", 1, 2], ["乙烷", 1, "O.2"]]},
            "sheet 检出限, row 3, column C: “O.2” is not a number",
        ),
        (
            {"facts": [["站点名称", "A"], ["标准气体有效期", "明年"]]},
            "sheet facts, row 2, column B: “明年” is not a date",
        ),
        ({"data": [["test", "compound", "measured"], ["mld", "苯", 1]]}, "row 2, column A: “mld” is not one of"),
        ({"data": [["化合物", 1, 2], ["苯", 1, 2]]}, "it is not said which test this is"),
        ({"curve": [["化合物", 1, 2, 3], ["苯", 1, 2, 3]]}, "the curve's levels are not given"),
        ({"mdl": [["name", "名称", 1, 2], ["benzene", "甲苯", 1, 2]]}, "“benzene” and “甲苯” disagree"),
        (
            {"mdl": [["instrument", "compound", "measured"], ["A", "苯", 1], ["B", "苯", 1]]},
            "several instruments: A, B",
        ),
        ({"mdl": [["化合物", "测定值", "实测值"], ["苯", 1, 2]]}, "“测定值” and “实测值” could both be “Measured”"),
        ({"mdl": [["compound", "measured"]]}, "there are headings but no runs"),
    ],
)
def test_bad_input_is_named(tmp_path, sheets, message):
    with pytest.raises(vocqa.InputError, match=message):
        vocqa.evaluate("commissioning", workbook(tmp_path, **sheets))
