from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from vocqa.chemistry.compounds import compound
from vocqa.chemistry.rounding import rounded, rounded_all
from vocqa.chemistry.units import parse_unit

BENZENE = "71-43-2"


@pytest.mark.parametrize(
    ("text", "id", "factor"),
    [
        *[(text, BENZENE, 1) for text in ("nmol/mol", "ppb", "PPBV", "nmol·mol-1", "×10⁻⁹")],
        *[(text, BENZENE, 1000) for text in ("µmol/mol", "umol/mol", "ppm")],
        *[(text, BENZENE, 0.001) for text in ("pmol/mol", "pptv")],
        ("ppbC", BENZENE, 1 / 6),
        ("ppm C", BENZENE, 1000 / 6),
        *[(text, BENZENE, 24.5 / 78.112) for text in ("µg/m³", "ug/m3", "μg·m-3", "微克/立方米", "ug/m^3")],
        ("mg/m³", BENZENE, 24500 / 78.112),
        ("µg/Nm³", BENZENE, 22.4 / 78.112),
        ("μg/m3(标况)", BENZENE, 22.4 / 78.112),
        # HJ 1419 formulas A.3 and A.4
        ("µg/m³", "NMHC", 24.5 / 12),
        ("µg/Nm³", "NMHC", 22.4 / 12),
        ("mg/m3 以甲烷计", "NMHC", 24500 / 16.0425),
        ("ppmC", "THC", 1000),
        ("µg/m³", "74-82-8", 24.5 / 16.0425),
        ("µg/m³ (以碳计)", "74-82-8", 24.5 / 12),
    ],
)
def test_factor_to_nmol_per_mol(text, id, factor):
    assert parse_unit(text).factor(compound(id)) == pytest.approx(factor, rel=1e-5)


def test_the_chosen_state_applies_only_where_the_unit_has_none():
    assert parse_unit("µg/m³").factor(compound("NMHC"), "standard") == pytest.approx(22.4 / 12)
    assert parse_unit("µg/m³ 参比").factor(compound("NMHC"), "standard") == pytest.approx(24.5 / 12)


@pytest.mark.parametrize("text", ["", "%", "mg/L", "g/m3", "pp", "m/s", "C"])
def test_other_units_are_not_guessed(text):
    assert parse_unit(text) is None


@pytest.mark.parametrize(
    ("value", "decimals", "text"),
    [
        (0.35, 1, "0.4"),
        (1.050, 1, "1.0"),
        (-0.0365, 3, "-0.036"),
        (10.5002, 0, "11"),
        (0.1 + 0.15, 1, "0.2"),
        (-1e-9, 2, "0.00"),
    ],
)
def test_gb_t_8170(value, decimals, text):
    assert str(rounded(value, decimals)) == text
    assert rounded_all(np.array([value]), decimals) == float(text)


@given(st.integers(-(10**8), 10**8), st.integers(0, 5))
def test_a_tie_goes_to_the_even_digit(digits, decimals):
    tie = (Decimal(digits) + Decimal("0.5")).scaleb(-decimals)
    assert rounded(float(tie), decimals).scaleb(decimals) == digits + digits % 2
