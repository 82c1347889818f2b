"""Raw data (RD) transactions of the US EPA's Air Quality System."""

from dataclasses import replace

import numpy as np

from vocqa.chemistry.units import parse_unit
from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.observations import Note
from vocqa.readers.grid import Grid
from vocqa.readers.labels import read_labels
from vocqa.readers.times import read_times
from vocqa.readers.tracks import Track, groups
from vocqa.settings import Settings
from vocqa.standards import data
from vocqa.standards.causes import CODE

_ACTION, _STATE, _COUNTY, _SITE, _PARAMETER, _POC, _DURATION, _UNIT = range(1, 9)
_DATE, _CLOCK, _VALUE, _NULL_CODE = range(10, 14)
_UNITS = {"001": "µg/m³ reference", "007": "ppm", "008": "ppb", "078": "ppbC", "101": "ppmC", "121": "ppt"}
_HOURLY_OR_FINER = ("1", "G", "H")


def is_aqs(grid: Grid) -> bool:
    return grid.width > _VALUE and "RD" in grid.take(grid.numbers[:200, 0])


def aqs_tracks(grid: Grid, settings: Settings, notes: list[Note]) -> list[Track]:
    body = grid.numbers[(grid.take(grid.numbers[:, 0]) == "RD").to_numpy()]
    fields = dict(grid.short_rows)
    for row in (body[:, 0] // grid.width).tolist():
        if fields.get(row, grid.width) <= _NULL_CODE:
            raise InputError(
                Text("this AQS record is incomplete; the file may be truncated"), grid.place(row * grid.width)
            )
    wanted = grid.take(body[:, _DURATION]).is_in(_HOURLY_OR_FINER) & (grid.take(body[:, _ACTION]) != "D")
    if not wanted.all():
        text = Text("AQS records that are deletions, or longer than an hour, were left out: {count}.")
        notes.append(Note("ignored", "rows", text.fill(count=(~wanted).sum())))
    body = body[wanted.to_numpy()]
    if not len(body):
        return []
    stamps = read_times(grid.take(body[:, _DATE]), grid.take(body[:, _CLOCK]), body[:, _DATE], grid.place, "ymd")
    stamps = replace(stamps, label="start")
    causes = np.zeros(len(body), np.uint8)
    for (code,), rows in groups([grid.take(body[:, _NULL_CODE])], len(body)):
        causes[rows] = CODE[data("marks")["aqs"].get(code, "rejected") if code else "none"]
    tracks = []
    keys = [grid.take(body[:, at]) for at in (_STATE, _COUNTY, _SITE, _PARAMETER, _POC, _UNIT)]
    for (*site, parameter, poc, unit), rows in groups(keys, len(body)):
        name = f"{parameter} POC {poc}"
        by_instrument, label = read_labels([name, parameter], settings)
        label = by_instrument if name.lower() in settings.columns else label
        if label.compound and unit.zfill(3) not in _UNITS:
            raise InputError(Text("“{text}” is not a known unit", text=unit), grid.place(body[rows[0], _UNIT]))
        label = replace(label, text=name, unit=parse_unit(_UNITS.get(unit.zfill(3), "")))
        if label.role != "ignore":
            cells, heading = body[rows, _VALUE], int(body[rows[0], _PARAMETER])
            tracks.append(Track(grid, label, heading, stamps[rows], cells, (), ("-".join(site),), causes[rows]))
    return tracks
