"""Writes observations as a platform would export them."""

from pathlib import Path

import numpy as np
import polars as pl

from vocqa.chemistry.compounds import compound
from vocqa.i18n import _
from vocqa.observations import Observations, time_column
from vocqa.standards.causes import Status, flag_table


def write_csv(observations: Observations, path: Path) -> None:
    """A wide table in the current language: -999 for missing, and Appendix J's marks in brackets."""
    marks = np.char.add(np.char.add("(", flag_table("shaepi-028")[Status.INVALID]), ")")
    suffixes = pl.Series(["", *marks[1:]])
    columns = [
        time_column(_("Time"), observations.time).dt.strftime("%Y-%m-%d %H:%M"),
        pl.repeat(observations.station, len(observations.time), eager=True).alias(_("Station")),
    ]
    for at, id in enumerate(observations.compounds):
        text = pl.Series(observations.values[:, at], nan_to_null=True).cast(pl.String).fill_null("-999")
        columns.append((text + suffixes.gather(observations.marks[:, at])).alias(f"{compound(id)}(ppb)"))
    headings = {"wind-speed": _("Wind speed (m/s)"), "rain": _("Rainfall (mm)"), "CO": "CO (mg/m3)"}
    columns += [pl.Series(headings[name], series) for name, series in observations.parameters.items()]
    pl.DataFrame(columns).write_csv(path, include_bom=True)
