"""HJ 1419 Appendix A."""

import json
from datetime import datetime, timedelta

import openpyxl
import pytest

import vocqa
from tests.helpers import cli
from vocqa.api.averaging import period_records
from vocqa.chemistry.units import parse_unit

MIDNIGHT = datetime(2023, 3, 21)


def lines(step, values, first=MIDNIGHT):
    return [f"{first + timedelta(minutes=step * number)},{value}" for number, value in enumerate(values, 1)]


def records(path, unit="nmol/mol", method=None, cycle=None, curve=None, status=None, **options):
    return period_records([path], vocqa.Settings(**options), parse_unit(unit), method, cycle, curve, status)


def test_the_labels_of_table_a2(write):
    """Each minute reads its own number in the day, so a mean tells which minutes it holds."""
    own = records(write("time,NMHC", *lines(1, range(1, 1442))), cycle=15)
    assert own.minute().filter(label="202303211916")["value"].item() == 19 * 60 + 16
    assert own.cycle().filter(label="202303210615")["value"].item() == 368  # 06:01 to 06:15
    assert own.hour().filter(label="2023032106").select("value", "count").row(0) == (330.5, 60)  # 05:01 to 06:00
    day = own.day().filter(label="20230321")  # 01:00 to 00:00 of the next day
    assert day.select("mean", "min", "max", "hours", "complete").row(0) == (720.5, 30.5, 1410.5, 24, True)
    assert own.hour()["label"][23] == "2023032200"


@pytest.mark.parametrize(
    ("options", "value"),
    [
        ({}, 100.4),  # 100.35, half to even
        ({"facts": {"nmhc_type": "II"}}, 100),
        ({"unit": "µg/m³"}, 49.2),  # × 12 / 24.5
        ({"unit": "µg/m³", "state": "standard"}, 53.8),  # × 12 / 22.4
        ({"unit": "µmol/mol"}, 0.1004),
    ],
)
def test_decimal_places_and_units(write, options, value):
    assert records(write("time,NMHC", *lines(30, [100.3, 100.4])), **options).hour()["value"].item() == value


def test_a_voc_has_three_decimals(write):
    assert records(write("time,benzene", *lines(30, [0.1234, 0.1236]))).hour()["value"].item() == 0.124


def test_the_difference_and_the_direct_method(write):
    by_difference = records(write("time,CH4,THC", *lines(30, ["2000,2100", "2000(M),2900"]))).hour()
    assert by_difference.filter(compound="NMHC").select("value", "count", "complete").row(0) == (100, 1, False)
    assert (
        records(write("time,CH4,NMHC", *lines(30, ["2000,100"]))).hour().filter(compound="THC")["value"].item() == 2100
    )


def test_amounts_from_areas(write):
    areas = write("时间,甲烷峰面积,总烃峰面积", *lines(15, ["1010,4420"] * 2))
    curve = write("compound,nominal,area", "THC,0,20", "THC,1000,2020", "THC,3000,6020", name="curve.csv")
    cycles = records(areas, curve=curve, curves={"CH4": {"slope": 0.5, "intercept": 10}}).cycle()
    assert cycles.select("value", "area").rows()[:3] == [(2000, 1010), (2200, 4420), (200, None)]
    with pytest.raises(vocqa.InputError, match="no curve for Methane"):
        records(areas, curve=curve)
    with pytest.raises(vocqa.InputError, match="these are peak areas"):
        records(areas)


def test_minutes_that_repeat_a_result_give_its_cycles(write):
    own = records(write("time,NMHC", *lines(1, [100] * 4 + [120] * 5 + [90] * 5)))
    assert own.cycle().select("label", "value").rows() == [
        ("202303210001", 100),
        ("202303210005", 120),
        ("202303210010", 90),
    ]


def test_marks_from_the_status_log(write):
    states = {15: "维护", 45: "正常", 60: "校准", 75: "正常", 90: "故障", 105: "正常"}
    log = write(
        "时间,仪器状态",
        *(f"{MIDNIGHT + timedelta(minutes=at)},{state}" for at, state in states.items()),
        name="log.csv",
    )
    own = records(write("time,NMHC", *lines(15, [100, 900, 900, 900, 120, 900, 140, -5])), status=log)
    assert own.cycle()["flag"].to_list() == [None, "M<", "M<", "C<", None, "B<", None, "L<"]
    assert own.hour()["value"].to_list() == [100, 130]


def test_the_command(write, tmp_path):
    path = write("time,NMHC", *lines(15, [100, 101, 102, 104]))
    assert cli("average", path).stdout.splitlines()[1].startswith("2023032101,2023-03-21 01:00:00,NMHC,101.8,valid")
    summary = json.loads(cli("average", path, "--out", tmp_path / "out", "--json", "--type", "II").stdout)
    assert (summary["hour"][0]["value"], summary["day"][0]["date"]) == (102, "2023-03-21")
    assert sorted(each.name for each in (tmp_path / "out").iterdir()) == [
        "averages.xlsx",
        "cycle.csv",
        "day.csv",
        "hour.csv",
    ]
    assert [cell.value for cell in openpyxl.load_workbook(tmp_path / "out" / "averages.xlsx").active[2]][:3] == [
        "2023032101",
        102,
        4,
    ]


def test_columns_that_are_left_out_are_named(write):
    path = write("time,NMHC,NMHC area,NMHC flag,火焰状态", *lines(30, ["100,5000,N,1", "900,45000,M,0"]))

    def left_out(own):
        return {note.subject for note in own.samples.notes if note.kind == "ignored"}

    by_area = records(path, curves={"NMHC": {"slope": 25}})
    assert (left_out(records(path)), left_out(by_area)) == ({"NMHC area", "火焰状态"}, {"NMHC", "火焰状态"})
    assert by_area.hour()["value"].item() == 200  # 5000 / 25, without the marked cycle
