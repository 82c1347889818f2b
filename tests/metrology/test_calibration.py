"""The calibration specifications' worked examples, and their certificates."""

import pytest

import vocqa
from tests.metrology.runs import SIX, criterion, evaluate, evaluation_of, figures, of, rows, spread
from vocqa.documents.evaluation import documents
from vocqa.metrology.protocols import protocol
from vocqa.simulation.quality import example_facts

BENZENE, ETHYLBENZENE, UNDECANE = "71-43-2", "100-41-4", "1120-21-4"


def test_appendix_d_of_the_nmhc_specification(shared):
    summary = vocqa.evaluate("nmhc-calibration", shared / "examples" / "nmhc-calibration.csv").summary
    printed = {"slope": 0.6468, "intercept": 11.16, "residual_deviation": 0.8455, "u_gas": 7.5, "u_curve": 0.807}
    printed |= {
        "u_repeatability": 0.873,
        "u_rounding": 0.003,
        "standard_uncertainty": 7.594,
        "expanded_uncertainty": 15.19,
    }
    assert {
        id: round(figures(summary, id)[0], len(str(value).split(".")[1])) for id, value in printed.items()
    } == printed
    assert summary["passed"] is None
    assert {row["passed"] for row in summary["criteria"]} == {None}


def test_appendices_c_and_d_of_the_voc_specification(shared):
    summary = vocqa.evaluate("voc-calibration", shared / "examples" / "voc-calibration.csv").summary
    assert figures(summary, "background_area") == pytest.approx([6.79, 6.73, 5.96], abs=0.0051)
    assert figures(summary, "slope", compound=ETHYLBENZENE) == pytest.approx([3.969], abs=5e-4)
    assert figures(summary, "repeatability") == pytest.approx([0.76, 0.83, 0.37], abs=0.0051)
    assert figures(summary, "expanded_uncertainty") == pytest.approx([5.23, 5.27, 5.05], abs=0.005)
    # Table C2: 217.6 against 3.9693 × 52.5 + 0.1218.
    assert figures(summary, "indication_error", compound=ETHYLBENZENE, level=52.5) == pytest.approx([4.36], abs=0.02)


ROOM = {"temperature": 300.5 - 273.15, "pressure": 101.89}


def test_a_permeation_tube_gives_tables_c1_and_c2():
    built = [{"test": "curve", "rate": 0.59, "diluent_flow": flow, "area": 1.0} for flow in (3.6, 0.1)]
    runs = evaluation_of("voc-calibration", of(BENZENE, built), facts=ROOM)._evaluated.study.runs
    assert runs["added"].to_list() == pytest.approx([0.000295, 0.00236])
    assert runs["nominal"].to_list() == pytest.approx([46.3, 370.4], abs=0.05)


def test_a_cylinder(write):
    # 40 mL/min of 5 µmol/mol in 3.96 L/min is 50 nmol/mol. 2 mL of that hold
    # 101.89 × 0.002 / (8.3145 × 300.5) mol × 50e-9 × 78.112 g/mol = 0.0003185 µg.
    path = write(
        "test,compound,cylinder (ppm),gas_flow (mL/min),diluent_flow (L/min),area", "curve,benzene,5,40,3.96,300"
    )
    run = vocqa.evaluate("voc-calibration", path, facts=ROOM)._evaluated.study.runs.row(0, named=True)
    assert (run["nominal"], run["added"]) == pytest.approx((50, 0.0003185), rel=2e-4)


IONS = {50: 20, 75: 50, 95: 100, 96: 7, 173: 0, 174: 100, 175: 7, 176: 100, 177: 7}


@pytest.mark.parametrize(
    ("ion", "low", "high"),
    [
        (50, 8, 40),
        (75, 30, 66),
        (96, 5, 9),
        (173, None, 1.99),
        (174, 50, 120),
        (175, 4, 9),
        (176, 93, 101),
        (177, 5, 9),
    ],
)
def test_bfb(ion, low, high):
    def passed(value):
        built = [
            {"test": "bfb", "condition": f"m/z {mass}", "area": float(size)}
            for mass, size in (IONS | {ion: value}).items()
        ]
        return next(
            row["passed"] for row in evaluate("voc-calibration", built)["criteria"] if f" {ion}/" in row["title"]
        )

    assert [passed(high), passed(high + 0.01)] == [True, False]
    assert low is None or [passed(low), passed(low - 0.01)] == [True, False]


def test_ovocs_have_their_own_reference_values():
    built = [row for name in ("acetone", "benzene") for row in of(name, spread("repeatability", SIX)(4))]
    row = criterion(evaluate("voc-calibration", built), "repeatability")
    assert (row["passed"], [each["compound"] for each in row["failures"]]) == (None, [BENZENE])


def test_response_factors_are_by_carbon(write):
    lines = [
        f"response,{name},{nominal},{area}" for name, nominal, area in [("propane", 100, 600), ("toluene", 50, 665)] * 3
    ]
    path = write("test,compound,nominal,area", *lines)
    summary = vocqa.evaluate("nmhc-calibration", path, facts={"nominal_basis": "molecules"}).summary
    assert figures(summary, "response_factor", compound="108-88-3") == pytest.approx(
        [0.95]
    )  # (665 / 350) / (600 / 300)


def certificate(**changes):
    facts = example_facts(protocol("nmhc-calibration", "shaepi-028")) | changes
    built = of(
        "NMHC",
        spread("repeatability", SIX, 500)(5) + rows("blank", [1] * 3) + rows("accuracy", [200] * 3, nominal=200.0),
    )
    built += of("NMHC", rows("accuracy", [800] * 3, nominal=800.0))
    built += of("NMHC", [{"test": "curve", "nominal": x, "area": x + x % 3} for x in (0.0, 100.0, 500.0)])
    for name in ("propane", "ethylene", "toluene", "ethyl acetate", "trichloroethylene"):
        built += of(name, rows("response", [1] * 3, "area", nominal=500.0))
    evaluation = evaluation_of(
        "nmhc-calibration", built, facts={id: value for id, value in facts.items() if value is not None}
    )
    return evaluation.summary["certificate"], documents(evaluation._evaluated)["certificate"]


def test_a_whole_certificate_carries_its_number_and_no_verdict():
    summary, document = certificate(date="2024-02-29", certificate_number="Z-7")
    assert summary == {
        "number": "Z-7",
        "draft": False,
        "missing": [],
        "deviations": [],
        "date": "2024-02-29",
        "due": "2025-02-28",
    }
    assert document.number == "No. Z-7"
    assert "DRAFT" not in document.banner
    assert not any(word in repr(document) for word in ("Met", "Not met", "Passed", "Failed", "outside"))


def test_a_missing_field_makes_a_draft_that_names_it():
    summary, document = certificate(client=None)
    assert summary["missing"] == ["Client"]
    assert "DRAFT" in document.banner
    assert "It lacks: Client." in repr(document)


def test_deviations_are_listed():
    summary, document = certificate(
        temperature=36, standards=[{"name": "gas", "certificate": "1", "expiry": "2026-03-01"}]
    )
    assert summary["deviations"] == [
        "Room temperature is 36 °C, where the specification asks for 15–35 °C.",
        "The standard “gas” was valid only until 2026-03-01.",
    ]
    assert all(text in repr(document) for text in summary["deviations"])


def test_gases_and_runs_that_are_not_the_specifications_are_deviations():
    built = rows("accuracy", [200] * 3, nominal=200.0) + rows("repeatability", [399] * 5, nominal=399.0)
    assert evaluate("nmhc-calibration", of("NMHC", built))["certificate"]["deviations"] == [
        "Accuracy (7.2): no gas of about 800 nmol/mol was used for NMHC.",
        "Repeatability (7.3): no gas of about 500 nmol/mol was used for NMHC.",
        "Repeatability (7.3): a gas was run fewer than 6 times for NMHC.",
    ]


@pytest.mark.parametrize(
    ("levels", "injections", "words"),
    [
        ((50, 150, 250, 400), 6, []),
        ((50, 150, 250, 400), 5, ["fewer than 6 times for Benzene"]),
        ((5, 150, 250, 300), 6, ["about 50, 400 nmol/mol"]),
    ],
)
def test_a_voc_curve_has_six_injections_at_10_30_50_and_80_percent(levels, injections, words):
    built = [row for level in levels for row in rows("curve", [level] * injections, "area", nominal=float(level))]
    deviations = evaluate("voc-calibration", of(BENZENE, built))["certificate"]["deviations"]
    assert all(word in text for word, text in zip(words, deviations, strict=True))


def test_the_worked_example_gives_means_and_does_not_deviate(shared):
    summary = vocqa.evaluate("voc-calibration", shared / "examples" / "voc-calibration.csv").summary
    assert summary["certificate"]["deviations"] == []
    assert "means" in [note["topic"] for note in summary["assumed"]]
