"""The sheets of each protocol's template: which runs are to be made, and what is noted of each."""

from dataclasses import dataclass
from itertools import product
from typing import Any

from vocqa.chemistry.compounds import NMHC, catalogue
from vocqa.chemistry.names import ids_of
from vocqa.i18n import Text

Row = dict[str, Any]  # by field. `at` is the hours since the tests began, for simulated examples.
INTERNAL_STANDARDS = [id for id, entry in catalogue().items() if entry.group == "internal"]


@dataclass(frozen=True)
class Sheet:
    """A row per compound, or each of `rows`; after the row's own `columns`, the `readings` of each run."""

    test: str
    hint: Text
    columns: tuple[str, ...] = ()
    readings: tuple[str, ...] = ("measured",)
    runs: tuple[Row, ...] = ({},)
    above: tuple[str, ...] = ()  # what each run has of its own, in rows above the headings
    rows: tuple[Row, ...] = ()
    nominal: float | None = None  # the usual amount, which only examples fill in
    series: tuple[tuple[str, str], ...] | None = None  # or else a row per time, with a column per compound and field


def _hours(count: int, first: float, step: float = 1) -> tuple[Row, ...]:
    return tuple({"at": first + step * number} for number in range(count))


def _timed(test: str, hint: Text, runs: tuple[Row, ...], nominal: float | None = None, **options: Any) -> Sheet:
    options.setdefault("columns", ("nominal",) if nominal else ())
    return Sheet(test, hint, runs=runs, above=("time",), nominal=nominal, **options)


def _curve(levels: tuple[float, ...], injections: int) -> Sheet:
    hint = Text(
        "Peak areas, from the lowest level to the highest. For an MS compound, name its internal standard, and give "
        "that one's areas and amount in its own row. A factor multiplies the levels: 2 for m/p-xylene, say."
    )
    runs = tuple(
        {"nominal": level, "at": 4 + at} for at, (level, _number) in enumerate(product(levels, range(injections)))
    )
    return Sheet("curve", hint, ("internal", "is_nominal", "factor"), ("area",), runs, ("time", "nominal"))


def _grid(**choices: Any) -> tuple[Row, ...]:
    return tuple(dict(zip(choices, values, strict=True)) for values in product(*choices.values()))


def _replicated(test: str, hint: Text, count: int, readings: str = "measured", **choices: Any) -> Sheet:
    """A row for each combination of the choices."""
    return Sheet(test, hint, tuple(choices), (readings,), ({},) * count, rows=_grid(**choices))


def _drift(test: str, hint: Text, repeats: int, hours: int, first: float) -> Sheet:
    rows = tuple(
        {
            "instrument": name,
            "nominal": level,
            "condition": end,
            "at": first + (hours + 2) * number + hours * (end == "end"),
        }
        for name, level, number, end in product(_THREE, (400, 1600), range(repeats), ("start", "end"))
    )
    return Sheet(test, hint, ("instrument", "time", "nominal", "condition"), runs=({},) * 3, rows=rows)


def _flows(test: str, hint: Text, *rows: tuple[str, float]) -> Sheet:
    columns = ("time", "condition", "setpoint", "nominal", "temperature", "pressure", "adjusted")
    return Sheet(test, hint, columns, rows=tuple({"condition": line, "setpoint": flow, "at": 0} for line, flow in rows))


_THREE = ("1#", "2#", "3#")
_TWICE = Text("Two runs in a row. The second counts.")
_SEVEN = Text("At least seven runs of one gas.")
_FLOW = Text(
    "Nominal is the standard flowmeter's reading, and measured the device's, both in mL/min at the standard state. "
    "If the flowmeter reads the actual flow, give the gas's temperature and pressure."
)
_THRICE = Text("Three readings in each row.")
_FIRST = Text("The first cycle of zero gas.")
_GASES = ids_of("propane", "ethyl acetate", "toluene", "trichloroethylene")
_WATCHED = (
    *((id, "area") for id in INTERNAL_STANDARDS),
    *((id, "measured") for id in ids_of("CFC-11", "CFC-12", "CFC-113")),
    *((id, "rt") for id in ids_of("propane", "benzene", "o-xylene")),
)
_ADDITION = ("compound", "nominal", "added", "rate", "cylinder", "gas_flow", "diluent_flow")

SHEETS = {
    "system-blank": _timed("system-blank", _TWICE, _hours(2, 0)),
    "blank": _timed("blank", _TWICE, _hours(2, 2)),
    "curve": _curve((0.5, 2, 4, 6, 8, 10), 3),
    "routine-curve": _curve((0.5, 2, 4, 6, 8, 10), 1),
    "residue": _timed(
        "residue", Text("Two runs of zero air after the curve's highest point. The second counts."), _hours(2, 22)
    ),
    "mdl": _timed(
        "mdl", Text("At least seven runs of a gas at 1 to 10 times the detection limit."), _hours(7, 24), 0.1
    ),
    "accuracy": _timed("accuracy", _SEVEN, _hours(7, 31), 2),
    "repeatability": _timed("repeatability", _SEVEN, _hours(7, 31), 2, columns=("nominal", "uncertainty")),
    "recovery": _timed(
        "recovery",
        Text("Nominal is what the sample held, and added what was put in."),
        _hours(7, 38),
        1,
        columns=("nominal", "added"),
    ),
    "resolution": Sheet(
        "resolution", Text("From a run at the curve's middle level. Widths are at the base."), readings=("rt", "width")
    ),
    "seven-days": _timed(
        "check",
        Text("One run a day for seven days, with no calibration between."),
        _hours(7, 49, 24),
        2,
        readings=("measured", "rt"),
    ),
    "zero-drift": _timed(
        "zero-drift",
        Text("Three runs of nitrogen a day, on the day of the start and on each of seven days."),
        tuple({"at": 50 + 24 * day + run} for day, run in product(range(8), range(3))),
    ),
    "weekly-blank": _timed("blank", Text("The blank after an ambient sample."), _hours(1, 0), columns=("mdl",)),
    "weekly-check": _timed(
        "check",
        Text("If a peak was integrated again, keep the first value and add the new one."),
        _hours(1, 1),
        2,
        readings=("measured", "reintegrated", "area", "rt", "width"),
    ),
    "weekly-system-blank": _timed(
        "system-blank",
        Text("After the single-point check. It may be left out if it has long been below the detection limits."),
        _hours(1, 2),
    ),
    # Without a time, so that it never takes the place of the curve itself.
    "curve-times": Sheet(
        "curve", Text("The retention times in the last curve, to compare the check's with."), readings=("rt",)
    ),
    "trial-checks": _timed("check", Text("Every single-point check of the trial run."), _hours(9, 25, 168), 2),
    "hours": Sheet(
        "air",
        Text("Hourly data, by the end of the hour. Or leave this empty, and give the station's export too."),
        rows=_hours(1440, -8),
        series=(),
    ),
    "daily": Sheet(
        "air",
        Text("First the means of the last curve, then a row per run. Columns may be changed for other compounds."),
        ("test",),
        rows=({"test": "curve", "at": -240}, *({"test": "air"} | row for row in _hours(24, -8))),
        series=_WATCHED,
    ),
    "flow": _flows("flow", _FLOW, ("FID", 20), ("MS", 20)),
    "dilution": _flows(
        "dilution", _FLOW, *(("MFC1", flow) for flow in (1000, 2500, 4000)), *(("MFC2", flow) for flow in (2, 5, 8))
    ),
    "flowmeter": _flows(
        "flowmeter",
        Text("From the flowmeter's certificate: nominal is the reference, and measured its own reading."),
        ("", 20),
        ("", 50),
    ),
    "leak": Sheet(
        "leak",
        Text(
            "Nominal is the pressure at the start, and measured that at the end. Give the manual's limit among the "
            "facts."
        ),
        ("time", "condition", "nominal"),
        rows=({"condition": "GC", "at": 0},),
        nominal=200,
    ),
    "cycle": _replicated("cycle", Text("In minutes, on three days."), 3, instrument=_THREE),
    "nmhc-mdl": _replicated("mdl", _SEVEN, 7, instrument=_THREE, nominal=[80]),
    "nmhc-blank": _replicated("blank", _FIRST, 1, instrument=_THREE),
    "nmhc-accuracy": _replicated(
        "accuracy", Text("Six readings at 20 % and at 80 % of the range."), 6, instrument=_THREE, nominal=[400, 1600]
    ),
    "nmhc-residue": _replicated("residue", _FIRST, 1, instrument=_THREE),
    "response": _replicated("response", _THRICE, 3, "area", instrument=_THREE, compound=_GASES, nominal=[1000]),
    "trapping": _replicated(
        "trapping",
        Text("Only for a system with a trap."),
        3,
        instrument=_THREE,
        compound=ids_of("ethylene", "n-undecane"),
        nominal=[1000],
    ),
    "conversion": _replicated(
        "conversion", Text("Only for a system with a catalytic oxidiser."), 3, instrument=_THREE, nominal=[1000]
    ),
    "humidity": _replicated("humidity", _THRICE, 3, instrument=_THREE, condition=["0 %RH", "80 %RH"], nominal=[1000]),
    "temperature": _replicated(
        "temperature", _THRICE, 3, instrument=_THREE, condition=["25 °C", "15 °C", "35 °C"], nominal=[1000]
    ),
    "voltage": _replicated(
        "voltage", _THRICE, 3, instrument=_THREE, condition=["220 V", "242 V", "198 V"], nominal=[1000]
    ),
    "port": _replicated("port", _THRICE, 3, instrument=_THREE, condition=["sample", "calibration"], nominal=[1000]),
    "calibrator": Sheet(
        "dilution",
        _FLOW,
        ("instrument", "condition", "setpoint"),
        ("nominal", "measured"),
        ({},) * 3,
        rows=_grid(instrument=_THREE, condition=["MFC1"], setpoint=[2500]),
    ),
    "drift-24h": _drift(
        "drift-24h", Text("Seven periods. The system may be calibrated between an end and the next start."), 7, 24, 0
    ),
    "drift-7d": _drift(
        "drift-7d", Text("Three periods. The system may be calibrated between an end and the next start."), 3, 168, 200
    ),
    "parallel": _replicated("parallel", _THRICE, 3, instrument=_THREE, nominal=[400, 1000, 1600]),
    "nmhc-checks": Sheet(
        "check",
        Text("The daily checks of the 30 days."),
        ("instrument", "time", "nominal"),
        rows=_grid(instrument=_THREE, at=range(744, 1464, 24), nominal=[400]),
    ),
    "nmhc-air": Sheet(
        "air",
        Text("Hourly means of the 30 days, by the end of the hour. Leave out what is missing or invalid."),
        ("instrument", "time"),
        rows=_grid(instrument=_THREE, at=range(736, 1456)),
    ),
    "nmhc-daily": Sheet(
        "check",
        Text("A row per check, with a gas at 20 % of the range."),
        ("time", "nominal"),
        rows=_grid(at=range(0, 744, 24), nominal=[400]),
    ),
    "jjf-blank": _replicated("blank", Text("Three readings of zero gas at about 60 % humidity."), 3, compound=[NMHC]),
    "jjf-error": _replicated("accuracy", _THRICE, 3, nominal=[200, 800]),
    "jjf-repeatability": _replicated(
        "repeatability", Text("Six readings, with zero gas between them."), 6, nominal=[500]
    ),
    "jjf-response": _replicated(
        "response", _THRICE, 3, "area", compound=[_GASES[0], *ids_of("ethylene"), *_GASES[1:]], nominal=[500]
    ),
    "jjf-curve": _replicated(
        "curve",
        Text("The system's curve, which the uncertainty needs."),
        1,
        "area",
        nominal=[0, 50, 100, 200, 500, 1000],
    ),
    "addition": Sheet(
        "curve",
        Text(
            "Six injections at 10, 30, 50 and 80 % of the range. Give nominal and added; or the permeation rate "
            "and the "
            "diluent's flow; or the cylinder's amount and both flows. Add rows for more compounds."
        ),
        _ADDITION,
        ("area",),
        ({},) * 6,
        rows=tuple(
            {"compound": id, "level": level}
            for id, level in product(ids_of("benzene", "ethylbenzene", "acetone"), (50, 150, 250, 400))
        ),
    ),
    "addition-repeatability": Sheet(
        "repeatability",
        Text("Six injections at 50 % of the range, with background air between them."),
        ("compound", "nominal"),
        ("area",),
        ({},) * 6,
        rows=_grid(compound=ids_of("benzene", "ethylbenzene", "acetone")),
        nominal=250,
    ),
    "bfb": _replicated(
        "bfb",
        Text("The abundance of each ion. Only for MS."),
        1,
        "area",
        condition=[f"m/z {ion}" for ion in (50, 75, 95, 96, 173, 174, 175, 176, 177)],
    ),
}
