"""Reads what `vocqa average` needs: amounts, or peak areas and their curves."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from vocqa.arrays import Floats
from vocqa.auditing.period_records import PeriodRecords, with_marks, with_totals
from vocqa.chemistry.compounds import compound
from vocqa.chemistry.units import Unit
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text
from vocqa.observations import Note, Observations
from vocqa.readers.station import read, read_areas
from vocqa.readers.status import read_status
from vocqa.settings import Settings

Curves = dict[str, tuple[float, float]]  # slope and intercept: area = slope × amount + intercept


def _fitted(path: Path, settings: Settings) -> Curves:
    from vocqa.metrology.figures.curves import Curve
    from vocqa.metrology.records import substance
    from vocqa.metrology.statistics import UndefinedError
    from vocqa.metrology.study import Runs, prepared
    from vocqa.readers.quality.cells import Reading
    from vocqa.readers.quality.records import read_records

    runs = prepared(read_records([path], Reading(settings, [], "curve", as_carbon=True)).runs).filter(test="curve")
    curves = {}
    for (id,), own in Runs(runs).by("compound").items():
        try:
            line = Curve.of(own.having("area")).line
        except UndefinedError as error:
            raise InputError(Text("{place}: {cause}", place=substance(id), cause=error.reason), path) from None
        curves[id] = line.slope, line.intercept
    return curves


def _from_areas(areas: Observations, curves: Curves) -> Observations:
    if absent := [compound(id) for id in areas.compounds if id not in curves]:
        cause = Text("there is no curve for {names}. Add one, or drop the column with --map.", names=Listing(absent))
        raise InputError(cause, Listing(areas.sources))
    slopes, intercepts = np.array([curves[id] for id in areas.compounds]).T
    text = Text("{compound} = (area − {intercept}) / {slope} nmol/mol.")
    notes = [
        Note(
            "assumed", "curve", text.fill(compound=compound(id), slope=f"{slope:.6g}", intercept=f"{intercept:.6g}"), id
        )
        for id, slope, intercept in zip(areas.compounds, slopes, intercepts, strict=True)
    ]
    kept = [note for note in areas.notes if note.topic != "unit"]
    return replace(areas, values=((areas.values - intercepts) / slopes).round(9), notes=(*kept, *notes))


def period_records(
    files: list[Path],
    settings: Settings,
    unit: Unit,
    method: str | None,
    cycle: int | None,
    curve: Path | None,
    status: Path | None,
) -> PeriodRecords:
    own = settings.model_copy(update={"sheets": []})
    curves = {id: (line.slope, line.intercept) for id, line in settings.curves.items()}
    areas: dict[str, Floats] | None = None
    if curves or curve:
        raw = read_areas(files, settings)
        samples = _from_areas(raw, curves | (_fitted(curve, own) if curve else {}))
        areas = dict(zip(raw.compounds, raw.values.T, strict=True))
    else:
        samples = read(files, settings)
    samples = with_marks(with_totals(samples, method), read_status(status, own) if status else None, settings)
    return PeriodRecords(samples, settings, unit, cycle, areas)
