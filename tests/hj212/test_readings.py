import csv
import json
from datetime import datetime

import numpy as np
import pytest

from tests.helpers import cas, cli
from tests.hj212.helpers import framed, packet
from vocqa.chemistry.names import match
from vocqa.errors import InputError
from vocqa.evidence import AT_WORK
from vocqa.hj212.code_tables import read_code_table
from vocqa.hj212.dialect import Dialect
from vocqa.hj212.explaining import explain
from vocqa.hj212.readings import Reader, decimal
from vocqa.hj212.records import records_of
from vocqa.settings import Settings
from vocqa.standards.causes import CAUSES


def samples(*areas, cn=2061, time="20250601080000", flag=5, **options):
    packets = [packet(f"DataTime={time};{area}", cn, f"Flag={flag};") for area in areas]
    return Reader(Dialect(**options), Settings()).samples(records_of(packets))


def causes(found):
    return [CAUSES[mark].id for mark in found.marks[0]]


def test_the_default_codes_are_those_of_the_published_tables(shared):
    with (shared / "hj212" / "codes.csv").open(encoding="utf-8") as file:
        known = [(row, id) for row in csv.DictReader(file) if (id := match(row["name_en"].partition(" (")[0]))]
    assert len(known) == 80
    assert [row["code"] for row, id in known if Dialect().target(row["code"]) != id] == []
    assert [row["code"] for row, id in known if row["code_2005"] and Dialect().target(row["code_2005"]) != id] == []
    sent = {row["confidence"] for row, id in known if id in Dialect().code_of}
    assert sent == {"standard text seen"}


@pytest.mark.parametrize(
    ("area", "value", "cause", "problems"),
    [
        ("a25002-Avg=1,03,a25002-Flag=N", np.nan, "none", ["number"]),
        ("a25002-Avg=1.14,Flag=D", 1.14, "fault", []),
        ("a25002-Avg=<0.01", 0, "not-detected", []),
        ("a25002-Avg=ND,a25002-Flag=N", 0, "not-detected", []),
        ("a25002-Avg=1;DataTime=20250601090000;a25003-Avg=2", 1, "none", ["times"]),
        ("DataTime=20250601080000;a25002-Avg=1", 1, "none", []),
    ],
)
def test_a_malformed_value_is_read_right_or_reported(area, value, cause, problems):
    reader = Reader(Dialect(unit="ppb"), Settings())
    found = reader.samples(records_of([packet(f"DataTime=20250601080000;{area}")]))
    np.testing.assert_equal(found.values, [[value]])
    assert (causes(found), list(reader.problems)) == ([cause], problems)


def test_units():
    # 1 µg/m³ of benzene is 24.5 / 78.11 nmol/mol, and NMHC counts as carbon.
    assert samples("a25002-Avg=0.001;a24088-Avg=0.12").values[0] == pytest.approx([0.3137, 244.8], rel=1e-3)
    mixed = samples("a25002-Avg=1.25;a05002-Avg=1.9", unit="ppb", units={"A05002": "ppm"})
    assert dict(zip(mixed.compounds, mixed.values[0], strict=True)) == {cas("benzene"): 1.25, cas("methane"): 1900}


@pytest.mark.parametrize(
    ("cn", "time", "options", "end"),
    [
        (2061, "20250601080000", {}, "09:00:00"),
        (2061, "20250601080500", {}, "09:00:00"),
        (2061, "20250601075958", {}, "09:00:00"),
        (2061, "20250601080007", {"time_label": "end"}, "08:00:00"),
        (2051, "20250601085900", {}, "09:00:00"),
        (2051, "20250601085500", {"minute_interval": 5}, "09:00:00"),
        (2011, "20250601085912", {}, "08:59:12"),
        (2013, "20250601084500", {}, "09:00:00"),
    ],
)
def test_our_time_is_the_periods_end(cn, time, options, end):
    assert str(samples("a25002-Avg=1", cn=cn, time=time, **options).time[0]) == f"2025-06-01T{end}"


def test_a_cycle_belongs_where_it_was_sampled():
    found = samples("a25002-SampleTime=20250601070000,a25002-CompleteTime=20250601075900,a25002-Avg=1", cn=2013)
    assert str(found.time[0]) == "2025-06-01T07:15:00"


@pytest.mark.parametrize(
    ("flag", "edition", "cause"),
    [("N", 5, "none"), ("", 5, "none"), ("m", 5, "maintenance"), ("B", 5, "link"), ("B", 9, "not-measured"),
     ("F", 5, "not-measured"), ("P", 1, "power"), ("3", 1, "none"), ("0", 1, "calibration"), ("S", 5, "manual"),
     ("T", 5, "over-range"), ("PZ", 5, "blank"), ("Z9", 5, "unknown-mark"), ("K", 5, "standard")],
)  # fmt: skip
def test_flags(flag, edition, cause):
    assert causes(samples(f"a25002-Avg=1,a25002-flag={flag}", flag=edition, marks={"k": "standard"})) == [cause]


@pytest.mark.parametrize("text", ["", "-999", "-99.000", "NaN", "inf", "1_0", "--", "1e999"])
def test_what_is_no_number_is_missing(text):
    assert np.isnan(samples(f"a25002-Avg={text}").values).all()


def test_two_values_for_one_compound_are_suspect_unless_one_is_later_or_the_stations_own():
    assert causes(samples("a25002-Avg=1;a25002-Avg=2")) == causes(samples("a25003-Avg=1;17-Avg=2")) == ["conflict"]
    later = samples("a25002-Avg=1,a25002-Flag=D", "a25002-Avg=2", unit="ppb")
    own = samples("x1-Avg=2;a25002-Avg=1", unit="ppb", codes={"x1": "苯"})
    assert [(each.values[0, 0], causes(each)) for each in (later, own)] == [(2, ["none"])] * 2


def test_a_flag_in_the_next_part_still_counts():
    parts = [packet(f"DataTime=2025060108;{area}", header=f"PNUM=2;PNO={number};")
             for number, area in ((2, "a25002-Flag=M"), (1, "a25002-Avg=1"))]  # fmt: skip
    assert [each.is_whole for count in (1, 2) for each in records_of(parts[:count])] == [False, True]
    assert causes(Reader(Dialect(), Settings()).samples(records_of(parts))) == ["maintenance"]


def test_status():
    packets = [
        packet(f"DataTime=2025060{day}08;i12001-Info={state};i33101-Info=24.5", 3020)
        for day, state in ((1, 0), (2, 1), (3, 6))
    ]
    status = Reader(Dialect(), Settings()).status(records_of(packets))
    found = (
        status.alarms["analyser"],
        status.work["maintenance"],
        status.power_off,
        status.parameters["room-temperature"],
    )
    assert [each.tolist() for each in found] == [[0, AT_WORK, 0], [0, 1, 0], [0, 0, 1], [24.5] * 3]


def test_numbers_are_sent_without_exponents():
    assert [decimal(each) for each in (0.0000123456789, 1950.25, -0.0, 2.0)] == ["0.0000123457", "1950.25", "0", "2"]


def test_code_tables(write, shared):
    table = read_code_table(
        write("某市因子表", "序号,因子名称,因子编码,单位", "1,乙烷,A24901,ppb", "2,乙醇,a24902,ppb", encoding="gbk")
    )
    assert (table.codes, table.units, table.unknown) == ({"a24901": cas("ethane")}, {"a24901": "ppb"}, ["a24902 乙醇"])
    assert read_code_table(write("011\tbenzene", "x2\tstatus:oven")).codes == {
        "011": cas("benzene"),
        "x2": "status:oven",
    }
    assert read_code_table(shared / "hj212" / "codes.csv").codes["a25098"] == "106-42-3+108-38-3"
    for lines, words in ((["x,苯", "x,甲苯"], "two meanings"), (["x,苯,furlongs"], "unit"), (["a,b"], "no code")):
        with pytest.raises(InputError, match=words):
            read_code_table(write(*lines))


HOUR = framed(
    "QN=20250601090000001;ST=22;CN=2061;PW=s3cret;MN=M1;Flag=5;CP=&&DataTime=20250601080000;a25002-Avg=1.5,a25002-Flag=M&&"
)


@pytest.mark.parametrize(
    "log", [HOUR, HOUR.hex(" ").encode(), b"09:00:01 rx " + HOUR.hex().upper().encode(), HOUR.decode().encode("utf-16")]
)
def test_a_log_is_explained_however_it_was_kept(log):
    (frame,) = explain(log)
    ends = datetime(2025, 6, 1, 9)
    assert [each["meaning"] for each in frame["items"]] == [
        f"the period that ends at {ends:%Y-%m-%d %H:%M}",
        "Benzene",
        "maintenance",
    ]


def test_the_command_explains_a_packet_or_a_log_and_shows_no_password(tmp_path):
    (log := tmp_path / "rx.log").write_bytes(
        b"09:00 <- " + HOUR + b"09:01 <- " + HOUR.replace(b"1.5", b"1.6") + HOUR[:50]
    )
    one, many = cli("hj212", "decode", HOUR.decode().strip(), "--lang", "zh"), cli("hj212", "decode", log, "--json")
    assert all(word in one.stdout for word in ("小时数据", "苯", "CRC 正确"))
    assert [each.get("problem") for each in json.loads(many.stdout)["frames"]] == [None, "crc", "length"]
    assert "s3cret" not in one.stdout + many.stdout
    assert [cli("hj212", "decode", each).returncode for each in ("CN=2061", tmp_path / "absent")] == [2, 2]
