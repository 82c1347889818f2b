import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import vocqa
from tests.helpers import end_of, notes
from vocqa.readers.cells import resolution
from vocqa.standards.causes import CAUSES


def read(write, *cells, heading="benzene", **options):
    lines = [f'{end_of(row)};"{cell}"' for row, cell in enumerate(cells)]
    return vocqa.read(write(f"time;{heading}", *lines), **options)


@pytest.mark.parametrize(
    ("cell", "value", "cause"),
    [
        *[
            (cell, None, "none")
            for cell in ("", "-999", "-999.00", "-9999", "—", "--", "/", "NaN", "N/A", "#N/A", "null")
        ],
        *[(cell, 0, "not-detected") for cell in ("ND", "n.d.", "<0.01", "＜0.01", "未检出", "0.01L")],
        *[(cell, 1.23, "rejected") for cell in ("1.23#", "1.23*", "1.23x", "1.23(RM)", "1.23 I", "*1.23")],
        *[(cell, 1.23, "none") for cell in ("1.23(N)", " 1.23 ", "１．２３", "1.23E+00", "'1.23", "+1.23")],
        ("1.23(C)", 1.23, "calibration"),
        ("1.23（QC）", 1.23, "standard"),
        ("1.23B>", 1.23, "serviced-kept"),
        ("1.23(B<)", 1.23, "serviced"),
        ("1.23(N.S)", 1.23, "failed-check"),
        ("1.23(S,M)", 1.23, "maintenance"),
        ("1.23(ZZ)", 1.23, "unknown-mark"),
        ("-999(M)", None, "maintenance"),
        ("—(P<)", None, "power"),
        ("校准", None, "calibration"),
        (">50", 50, "over-range"),
        ("−0.02", -0.02, "none"),
        ("0.02-", -0.02, "none"),
        ("1,234.5", 1234.5, "none"),
        ("99999", 99999, "impossible"),
    ],
)
def test_a_cell(write, cell, value, cause):
    observations = read(write, cell, "0.5", "0.6")
    assert observations.to_frame()["71-43-2"][0] == value
    assert CAUSES[observations.marks[0, 0]].id == cause


def test_missing_codes_are_recognised_before_units_are_converted(write):
    observations = read(write, "-999", "7777", "0.002", heading="benzene (mg/m3)", missing=[7777])
    assert np.isnan(observations.values[:2]).all()
    assert "-999" in notes(observations, "missing-codes")


@pytest.mark.parametrize("cell", ["=1+1", "1.2.3", "12:30", "about 5", "inf", "1e999"])
def test_what_is_no_number_is_missing_and_is_named(write, cell):
    observations = read(write, "0.5", cell, "0.6")
    assert np.isnan(observations.values[1, 0])
    assert f"“{cell}” at" in notes(observations, "unreadable")
    assert "row 3, column B" in notes(observations, "unreadable")


def test_a_comma_that_could_be_either_is_refused(write):
    with pytest.raises(vocqa.InputError, match=r"row 2, column B.*“1,234”"):
        read(write, "1,234", "2,345")
    with pytest.raises(vocqa.InputError, match="row 3"):
        read(write, "0.123", "1,5", "1.234")
    assert read(write, "1,234", decimal=",").values[0, 0] == 1.234
    assert read(write, "1,234", decimal=".").values[0, 0] == 1234
    assert read(write, "1,234", "0,5", "1.234,5").values[:, 0].tolist() == [1.234, 0.5, 1234.5]


@given(st.lists(st.integers(0, 5_000_000), min_size=1, max_size=20), st.sampled_from(["{:.3f}", "{:.6e}", "{:.3f}(N)"]))
def test_numbers_survive(tmp_path_factory, thousandths, form):
    path = tmp_path_factory.mktemp("cells") / "a.csv"
    path.write_text(
        "time,benzene\n" + "".join(f"{end_of(row)},{form.format(n / 1000)}\n" for row, n in enumerate(thousandths))
    )
    assert vocqa.read(path).values[:, 0].tolist() == [n / 1000 for n in thousandths]


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("time,ethane,flag,benzene,flag", ["calibration", "maintenance"]),
        ("time,ethane,benzene_flag,benzene,ethane_flag", ["maintenance", "calibration"]),
        ("time,乙烷,乙烷标识,苯,苯-标识", ["calibration", "maintenance"]),
        ("time,ethane,状态,benzene,备注", ["calibration", "calibration"]),
    ],
)
def test_marks_in_columns_of_their_own(write, heading, expected):
    observations = vocqa.read(write(heading, f"{end_of(0)},1,C,2,M"))
    assert [CAUSES[code].id for code in observations.marks[0]] == expected


def test_unknown_codes_are_suspect_unless_most_values_have_them_or_they_are_mapped(write):
    path = write("time,benzene,flag", *(f"{end_of(row)},1,{code}" for row, code in enumerate("00070")))
    observations = vocqa.read(path)
    assert [CAUSES[code].id for code in observations.marks[2:4, 0]] == ["none", "unknown-mark"]
    assert "“7” ×1" in notes(observations, "unknown-marks")
    assert CAUSES[vocqa.read(path, marks={"7": "blank"}).marks[3, 0]].id == "blank"


@pytest.mark.parametrize(
    ("values", "step"), [([1.2, 1.234], 1e-3), ([1.9, 2.0], 0.1), (np.float32([0.05, 0.04]), 0.01)]
)
def test_resolution(values, step):
    assert resolution(np.array(values, float)) == pytest.approx(step)
