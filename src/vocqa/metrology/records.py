"""What a protocol is evaluated on: a row per run and compound, and the facts around them."""

from dataclasses import dataclass, field

import polars as pl

from vocqa.arrays import Codes
from vocqa.chemistry.compounds import Compound, catalogue, compound
from vocqa.facts import Facts
from vocqa.i18n import Text
from vocqa.observations import Note, Observations

# The ids are words of the runs table, and never change.
TESTS = {
    "blank": Text("Zero-air blank"),
    "system-blank": Text("System blank"),
    "curve": Text("Calibration curve"),
    "mdl": Text("Detection limit"),
    "accuracy": Text("Accuracy"),
    "repeatability": Text("Repeatability"),
    "recovery": Text("Recovery"),
    "check": Text("Single-point check"),
    "resolution": Text("Resolution"),
    "residue": Text("Residue"),
    "zero-drift": Text("Zero drift"),
    "flow": Text("Sampling flow"),
    "dilution": Text("Diluter flow"),
    "flowmeter": Text("Flowmeter traceability"),
    "leak": Text("Leak test"),
    "air": Text("Ambient air"),
    "cycle": Text("Analysis cycle"),
    "response": Text("Response factor"),
    "trapping": Text("Trapping efficiency"),
    "conversion": Text("Conversion efficiency"),
    "humidity": Text("Effect of humidity"),
    "temperature": Text("Effect of temperature"),
    "voltage": Text("Effect of voltage"),
    "port": Text("Difference between ports"),
    "drift-24h": Text("24-hour drift"),
    "drift-7d": Text("7-day drift"),
    "parallel": Text("Parallelism"),
    "bfb": Text("BFB ion abundances"),
}
INSTRUCTIONS = Text("Instructions")  # the sheet of a template that holds no data
OF_NO_COMPOUND = ("flow", "dilution", "flowmeter", "leak", "cycle", "bfb")

TEXT_FIELDS = {
    "instrument": Text("Instrument"),
    "test": Text("Test"),
    "compound": Text("Compound"),
    "condition": Text("Condition"),
    "detector": Text("Detector"),
    "internal": Text("Internal standard"),
    "file": Text("Data file"),
}
NUMBER_FIELDS = {
    "nominal": Text("Nominal"),
    "measured": Text("Measured"),
    "reintegrated": Text("After re-integration"),
    "area": Text("Peak area"),
    "is_area": Text("Internal standard's area"),
    "is_nominal": Text("Internal standard's amount"),
    "rt": Text("Retention time"),
    "width": Text("Peak width"),
    "added": Text("Added"),
    "mdl": Text("System's detection limit"),
    "uncertainty": Text("Uncertainty of the gas"),
    "factor": Text("Factor on the levels"),
    "day": Text("Day"),
    "setpoint": Text("Set value"),
    "adjusted": Text("After adjustment"),
    "temperature": Text("Gas temperature"),
    "pressure": Text("Gas pressure"),
    "rate": Text("Permeation rate"),
    "cylinder": Text("Amount in the cylinder"),
    "gas_flow": Text("Flow of the standard gas"),
    "diluent_flow": Text("Flow of the diluent"),
}
AMOUNTS = (
    "nominal",
    "measured",
    "reintegrated",
    "is_nominal",
    "mdl",
    "cylinder",
)  # in nmol/mol, where there is a compound
READINGS = ("measured", "area", "is_area", "rt")  # a row with none of these is no run

SCHEMA = pl.Schema(
    {
        "time": pl.Datetime("us"),
        "has_clock": pl.Boolean(),  # false where the time is only a date
        "run": pl.Int64(),  # its place in a row of replicates
        **dict.fromkeys(TEXT_FIELDS, pl.String()),
        **dict.fromkeys(NUMBER_FIELDS, pl.Float64()),
    }
)


def runs_frame(frame: pl.DataFrame | None = None) -> pl.DataFrame:
    """With every column of a runs table, in its order."""
    return pl.concat([SCHEMA.to_frame(), *([] if frame is None else [frame])], how="diagonal_relaxed").cast(SCHEMA)


@dataclass(frozen=True, eq=False)
class Records:
    runs: pl.DataFrame = field(default_factory=runs_frame)  # in the order of time, or else of the file
    facts: Facts = field(default_factory=dict)
    notes: tuple[Note, ...] = ()
    sources: tuple[str, ...] = ()
    hours: Observations | None = None  # ambient data that the files held


@dataclass(frozen=True, eq=False)
class Hourly:
    """Ambient hours as the audit left them."""

    hours: Observations
    status: Codes
    cause: Codes


def is_known(id: str) -> bool:
    return all(part in catalogue() for part in id.split("+"))


def substance(id: str) -> Compound:
    """Instruments report more than the standards list. Such a compound's id is its name in the file."""
    return compound(id) if is_known(id) else Compound(id, id, id, "", "other", frozenset(), "MS", None, 0.0, 0, 10_000)
