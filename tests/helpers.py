"""Small stations built by hand. Row 0 is the hour that ends at 01:00 on 1 June 2025."""

import os
import subprocess
import sys
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import polars as pl

import vocqa
from vocqa.chemistry.names import ids_of
from vocqa.chemistry.units import NMOL_PER_MOL
from vocqa.standards.causes import CODE

START = datetime(2025, 6, 1)


def end_of(row):
    return START + timedelta(hours=int(row) + 1)


def cas(name):
    return ids_of(name)[0]


def steady(level, hours=48):
    """Near `level`, never twice the same in a row, and at exactly `level` in its median."""
    return np.round(level * (1 + 0.01 * np.resize([0, 1, -1], hours)), 6)


def station(series, marks=None, resolution=0.001, start=START, **parameters):
    """`series` by compound name; `marks` is a cause by row, for all compounds."""
    values = np.column_stack([np.asarray(column, float) for column in series.values()])
    codes = np.zeros(values.shape, np.uint8)
    for row, cause in (marks or {}).items():
        codes[row] = CODE[cause]
    hour = np.timedelta64(3600, "s")
    return vocqa.Observations(
        time=np.datetime64(start, "s") + hour * np.arange(1, len(values) + 1),
        compounds=ids_of(*series),
        values=values,
        marks=codes,
        resolution=np.full(len(series), resolution),
        duration=hour,
        units=(NMOL_PER_MOL,) * len(series),
        parameters={name.replace("_", "-"): np.asarray(values, float) for name, values in parameters.items()},
    )


def edited(observations, rows, names, change):
    """A copy in which `change` is applied to these rows of these compounds (None for all)."""
    columns = slice(None) if names is None else [observations.compounds.index(id) for id in ids_of(*names)]
    values = observations.values.copy()
    values[rows, columns] = np.round(change(values[rows, columns]), 3)
    return replace(observations, values=values)


def column(result, name, field):
    return result.values.filter(compound=cas(name))[field].to_list()


def rows_breaking(result, rule, name=None):
    values = result.values.filter(pl.col("rules").list.contains(rule))
    values = values.filter(compound=cas(name)) if name else values
    first = result.values["time"][0]
    return sorted({(time - first) // timedelta(hours=1) for time in values["time"]})


def broken(series, rule, name=None, marks=None, **options):
    """The rows that break a rule."""
    observations = station(series, marks) if isinstance(series, dict) else series
    return rows_breaking(vocqa.audit(observations, strict=True, **options), rule, name)


def notes(source, topic):
    if isinstance(source, vocqa.Observations):
        return " ".join(str(note.text) for note in source.notes if note.topic == topic)
    kinds = ("assumed", "ignored", "warnings", "not_evaluated")
    every = [note for kind in kinds for note in source.summary[kind]]
    return " ".join(note["text"] for note in every if topic in (note["topic"], note["subject"]))


def cli(*arguments, locale="en_US.UTF-8", **environment):
    """Runs the command as a user does."""
    environment = os.environ | {"LANGUAGE": locale, "PYTHONIOENCODING": "utf-8"} | environment
    command = [sys.executable, "-m", "vocqa", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, encoding="utf-8", errors="replace", env=environment)
