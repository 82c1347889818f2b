"""Runs that give a figure exactly, by construction. Each builder takes the figure's value, and returns rows."""

import math
from datetime import datetime, timedelta

import polars as pl

from tests.helpers import cas
from vocqa.metrology.evaluation import Evaluation, run
from vocqa.metrology.protocols import protocol
from vocqa.metrology.records import Records, runs_frame
from vocqa.settings import Settings

SEVEN = (-1, -1, -1, 0, 1, 1, 1)  # mean 0, standard deviation 1
SIX = tuple(sign * math.sqrt(5 / 6) for sign in (-1, -1, -1, 1, 1, 1))  # the same
LEVELS = (0.5, 2, 4, 6, 8, 10)
MEAN = sum(LEVELS) / 6
SXX = 3 * sum((level - MEAN) ** 2 for level in LEVELS)
FIRST = datetime(2026, 3, 1, 9)


def day(number, hours=0):
    return FIRST + timedelta(days=number, hours=hours)


def rows(test, values, field="measured", **others):
    return [{"test": test, field: float(value), **others} for value in values]


def of(name, built):
    return [{"compound": cas(name), **row} for row in built]


def one(test):
    return lambda value: rows(test, [value])


def second(test):
    return lambda value: rows(test, [5, value])


def mdl(value, level=None):
    level = level or 5 * value
    return rows("mdl", [level + step * value / 3.143 for step in SEVEN], nominal=level)


def error(test, count=7, nominal=2, **others):
    return lambda value: rows(test, [nominal * (1 + value / 100)] * count, nominal=nominal, **others)


def spread(test, steps=SEVEN, nominal=2):
    return lambda value: rows(test, [nominal * (1 + step * value / 100) for step in steps], nominal=nominal)


def daily(builder):
    return lambda value: [row | {"time": day(number)} for number, row in enumerate(builder(value))]


def curve(scatter=0.0, intercept=0.0, bend=0.0, levels=LEVELS):
    """Slope 1. The scatter and the bend are orthogonal to the line, so they leave it as it is."""
    bends = (1, -1.75, 0.75, 0, 0, 0)
    return [
        {"test": "curve", "nominal": level, "area": level + intercept + bend * own + scatter * step}
        for level, own in zip(levels, bends, strict=False)
        for step in (-1, 0, 1)
    ]


def correlation(value):
    return curve(math.sqrt(SXX * (1 / value**2 - 1) / 12))


def intercept_t(value):
    return curve(0.1, value * 0.1 * math.sqrt(12 / 16) * math.sqrt(1 / 18 + MEAN**2 / SXX))


def resolution(value):
    peaks = {"cyclopentane": 10, "isopentane": 10 + 0.2 * value}
    return [{"test": "resolution", "compound": cas(name), "rt": float(rt), "width": 0.2} for name, rt in peaks.items()]


def flow(test):
    return lambda value: [{"test": test, "compound": None, "nominal": 20.0, "measured": 20 * (1 + value / 100)}]


def evaluation_of(id, built, standard="shaepi-028", facts=None, **options):
    settings = Settings(standard=standard, facts=facts or {}, **options)
    frame = pl.DataFrame([{"has_clock": True} | row for row in built], infer_schema_length=None)
    return Evaluation(run(protocol(id, standard), Records(runs_frame(frame), settings.facts), settings))


def evaluate(*arguments, **options):
    return evaluation_of(*arguments, **options).summary


def criterion(summary, id, **keys):
    (found,) = [row for row in summary["criteria"] if row["criterion"] == id and keys.items() <= row.items()]
    return found


def figures(summary, id, **keys):
    return [row["value"] for row in summary["figures"] if row["figure"] == id and keys.items() <= row.items()]
