"""Figures against SciPy, statsmodels and GTC, and what degenerate runs give."""

import json
import math

import numpy as np
import pytest
from GTC import type_a, type_b, uncertainty, ureal, value
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from tests.helpers import cas
from tests.metrology.runs import (
    LEVELS,
    criterion,
    curve,
    daily,
    day,
    error,
    evaluate,
    evaluation_of,
    figures,
    flow,
    mdl,
    of,
    rows,
)
from vocqa.documents.evaluation import documents
from vocqa.metrology.protocols import TITLES
from vocqa.metrology.records import OF_NO_COMPOUND, TESTS


def noisy_curve(seed, internal=False):
    rng = np.random.default_rng(seed)
    x = np.repeat(LEVELS, 3)
    standard = rng.uniform(900, 1100, 18) if internal else np.ones(18)
    area = (40 * x + 2 + rng.normal(0, 2, 18)) * standard
    more = [{"is_area": each, "is_nominal": 4.0} if internal else {} for each in standard]
    built = [{"test": "curve", "nominal": a, "area": b, **c} for a, b, c in zip(x, area, more, strict=True)]
    return x / (4 if internal else 1), area / standard, built


@given(st.integers(0, 1000), st.booleans())
def test_the_curve_agrees_with_scipy(seed, internal):
    x, y, built = noisy_curve(seed, internal)
    summary, line = evaluate("curve", of("benzene", built)), stats.linregress(x, y)
    back = (y - line.intercept) / line.slope * (4 if internal else 1)
    expected = {
        "slope": line.slope,
        "intercept": line.intercept,
        "r": line.rvalue,
        "intercept_t": abs(line.intercept) / line.intercept_stderr,
        "lowest_point_bias": 100 * (back[:3].mean() / 0.5 - 1),
        "max_residual": np.abs(back - np.repeat(LEVELS, 3)).max(),
    }
    assert {id: figures(summary, id)[0] for id in expected} == pytest.approx(expected)


def test_cnemc_forces_the_curve_through_zero():
    x, y, built = noisy_curve(1)
    summary = evaluate("curve", of("ethane", built), "cnemc-2019")
    assert figures(summary, "slope") == pytest.approx(np.linalg.lstsq(x[:, None], y)[0])
    assert (figures(summary, "intercept"), figures(summary, "r")) == ([0], [pytest.approx(stats.pearsonr(x, y)[0])])


@pytest.mark.parametrize(("count", "t"), [(7, 3.143), (8, 2.998), (11, 2.764)])
def test_the_detection_limit_takes_its_t_from_the_count(count, t):
    values = np.random.default_rng(count).normal(0.2, 0.02, count)
    assert figures(
        evaluate("annual", of("ethane", rows("mdl", values))), "mdl", compound=cas("ethane")
    ) == pytest.approx([t * stats.tstd(values)])


def test_cnemcs_accuracy_over_the_period_has_no_sign():
    built = [{"test": "check", "time": day(n), "nominal": 2.0, "measured": 2.2 if n % 2 else 1.8} for n in range(7)]
    assert figures(evaluate("annual", of("ethane", built), "cnemc-2019"), "period_trueness") == pytest.approx([10])


def test_an_actual_flow_is_brought_to_the_standard_state():
    # 22 mL/min at 25 °C and 100 kPa are 22 × (100 / 101.325) × (273.15 / 298.15) = 19.8917 mL/min.
    built = rows("flow", [20], nominal=22.0, temperature=25.0, pressure=100.0)
    assert figures(evaluate("flow", built), "flow_error") == pytest.approx([0.5443], abs=1e-3)


def test_the_correction_factor_of_a_diluter():
    built = [{"test": "dilution", "measured": set, "nominal": set * 1.02} for set in (10.0, 20.0)]
    assert figures(evaluate("dilution", built), "flow_correction") == pytest.approx([1.02])


FACTS = {"gas_uncertainty": 3, "is_gas_uncertainty": 4, "gas_amount": 100, "is_gas_amount": 50, "rounding": 0.01}
FACTS |= {"gas_flow_error": 1.5, "diluent_flow_error": 0.7, "sampling_flow_error": 2, "is_flow_error": 3}


@pytest.mark.parametrize(
    ("name", "atoms"), [("ethane", {"C": 2, "H": 6}), ("chlorobenzene", {"C": 6, "H": 5, "Cl": 1})]
)
def test_the_budget_of_appendix_h_agrees_with_gtc(name, atoms):
    by_ms = name != "ethane"
    x, y, built = noisy_curve(2, by_ms)
    repeats, spiked = [2.01, 1.95, 2.06, 1.98, 2.03, 1.92, 2.04], [2.9, 3.1, 3.0, 2.8, 3.05]
    built += rows("repeatability", repeats, nominal=2.0) + rows("recovery", spiked, nominal=1.0, added=2.0)
    summary = evaluate("uncertainty", of(name, built), facts=FACTS)

    def factor(relative):
        return ureal(1, relative)

    def diluted(level, cylinder):
        gas, diluent = level * factor(type_b.uniform(0.015)), (cylinder - level) * factor(type_b.uniform(0.007))
        return gas / (gas + diluent)

    def gas():
        return factor(0.015) * (factor(0.02) if by_ms else 1)

    mean, fit = type_a.estimate(repeats), type_a.line_fit(x, y)
    response = value(fit.intercept) + value(fit.slope) * value(mean) / (4 if by_ms else 1)
    weights = {"C": (12.0107, 0.0008), "H": (1.00794, 0.00007), "Cl": (35.453, 0.002)}
    components = {
        "u_gas": gas(),
        "u_dilution": math.prod(diluted(level, 100) for level in LEVELS) * (diluted(4, 50) if by_ms else 1),
        "u_flow": factor(type_b.uniform(0.02)) * (factor(type_b.uniform(0.03)) if by_ms else 1),
        "u_repeatability": mean,
        "u_curve": fit.x_from_y([response] * 7),
        "u_recovery": type_a.estimate([(each - 1) / 2 for each in spiked]) * gas(),
        "u_molar_mass": sum(n * ureal(weights[atom][0], type_b.uniform(weights[atom][1])) for atom, n in atoms.items()),
        "u_rounding": value(mean) + ureal(0, type_b.uniform(0.005)),
    }
    relative = {id: each / value(each) for id, each in components.items()}
    assert {id: figures(summary, id)[0] for id in relative} == pytest.approx(
        {id: 100 * uncertainty(each) for id, each in relative.items()}
    )
    whole = value(mean) * math.prod(relative.values())
    assert figures(summary, "expanded_uncertainty") == pytest.approx([2 * uncertainty(whole)])
    assert (summary["passed"], summary["complete"]) == (None, True)


def test_a_budget_on_defaults_is_provisional():
    summary = evaluate("uncertainty", of("ethane", curve(0.1) + rows("repeatability", [2, 2.1, 1.9], nominal=2.0)))
    assert summary["verdict"] == "incomplete"
    assert "gas_uncertainty" in summary["budget_inputs"]["assumed"]


@pytest.mark.parametrize(
    ("id", "name", "built", "reason"),
    [
        ("commissioning", "mdl", mdl(0.05)[:6], "6 runs of the 7 needed"),
        ("commissioning", "mdl", rows("mdl", [0.1] * 7), "all runs read the same"),
        ("commissioning", "precision", rows("accuracy", [0] * 7), "the mean is zero"),
        ("commissioning", "trueness", rows("accuracy", [2] * 7), "“Nominal” is not given"),
        ("commissioning", "r", curve()[:15], "5 levels of the 6 needed"),
        ("commissioning", "r", curve()[::3], "fewer than 3 runs at each level"),
        ("commissioning", "r", [row | {"area": 5.0} for row in curve()], "the response does not change"),
        ("acceptance", "period_trueness", error("check")(0), "the runs have no dates"),
        ("acceptance", "period_trueness", daily(error("check", 8))(0)[::2] * 2, "1 days in a row of the 7"),
        ("commissioning", "residue", mdl(0.05), "The test “Residue” is missing"),
        ("leak", "leak", [], "“Pressure change that the manual allows” is not given"),
    ],
)
def test_what_cannot_be_judged_is_said_and_never_passes(id, name, built, reason):
    summary = evaluate(id, of("ethane", built) or flow("leak")(0))
    assert (criterion(summary, name)["passed"], summary["complete"]) == (None, False)
    assert reason in criterion(summary, name)["detail"]
    assert summary["passed"] is not True


def test_a_compound_that_a_test_lacks_is_named():
    row = criterion(evaluate("commissioning", of("ethane", curve(0.1) + mdl(0.05)) + of("benzene", mdl(0.05))), "r")
    assert (row["passed"], row["detail"]) == (None, "Not judged, as it is not in this test: Benzene.")


def test_nominals_that_differ_slightly_are_one_level():
    built = [{"test": "check", "time": day(n), "nominal": 2 + n / 1000, "measured": 2.2033} for n in range(7)]
    assert figures(evaluate("annual", of("ethane", built)), "trueness") == pytest.approx([10])


def test_every_check_and_every_series_of_blanks_counts():
    times = [day(0), day(0, 1), day(0, 9), day(0, 10)]
    built = [
        {"test": "blank", "time": time, "measured": value}
        for time, value in zip(times, (0.9, 0.2, 0.5, 0.0), strict=True)
    ]
    summary = evaluate("weekly", of("ethane", built + rows("check", [4, 2], nominal=2.0)))
    assert (figures(summary, "blank"), figures(summary, "check_error")) == ([0.2], [100])


def test_a_perfect_line_has_a_verdict_on_its_intercept():
    verdicts = [
        criterion(evaluate("curve", of("ethane", curve(intercept=a))), "intercept_t")["passed"] for a in (0, 0.2)
    ]
    assert verdicts == [True, False]


NUMBERS = st.sampled_from([None, 0.0, 0.0, 1.0, 2.0, -1.0, 400.0, 1e-300, 1e300])
ROWS = st.fixed_dictionaries(
    dict.fromkeys(("nominal", "measured", "area", "is_area", "rt", "width", "added"), NUMBERS)
    | {"compound": st.sampled_from(["74-84-0", "NMHC", "Methanol"]), "time": st.sampled_from([None, day(0), day(1)])}
)


@pytest.mark.parametrize("id", TITLES)
def test_degenerate_runs_give_neither_nan_nor_a_crash(id):
    @settings(max_examples=6)
    @given(st.lists(ROWS, min_size=1, max_size=4))
    def check(drawn):
        built = [
            row | {"test": test} | ({"compound": None} if test in OF_NO_COMPOUND else {})
            for test in TESTS
            for row in drawn
        ]
        evaluation = evaluation_of(id, built)
        json.dumps(evaluation.summary, allow_nan=False)
        assert "nan" not in repr(documents(evaluation._evaluated)).replace("maintenan", "")

    check()


@pytest.mark.parametrize(
    ("sessions", "numbers"),
    [
        ({0: (1, 2, 4), 24: (1, 2, 4)}, [0, 0, 0, 1, 1, 1]),
        ({0: (4, 2, 1), 8: (4, 2, 1)}, [0, 0, 0, 1, 1, 1]),
        ({0: (1, 2, 4, 1, 2, 4)}, [0] * 6),  # two rounds in a row
        ({0: (1, 2, 4), 24: (6, 8, 10)}, [0] * 6),  # finished the next day
        ({0: (1, 2, 4), 24: (2,)}, [0] * 4),  # one point again
        ({0: (1, 2, 4), 72: (6, 8)}, [0, 0, 0, 1, 1]),
    ],
)
def test_where_one_curve_ends_and_the_next_begins(sessions, numbers):
    points = [(day(0, first + at), level) for first, levels in sessions.items() for at, level in enumerate(levels)]
    built = [{"test": "curve", "time": time, "nominal": float(level), "area": 1.0} for time, level in points]
    internal = [row | {"nominal": None} for row in built]
    runs = evaluation_of("curve", of("benzene", built) + of("BFB", internal))._evaluated.study.runs
    assert runs["curve"].to_list() == numbers * 2
