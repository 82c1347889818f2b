"""All that is known of a system's health, from one history."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vocqa.health.forecasts import Forecast, Installed, trends, wear
from vocqa.health.history import Outlier, fit, latest_of, outliers
from vocqa.health.readings import Readings
from vocqa.health.scoring import Baseline, Health, check_judgements, gauges, score_row, title_of
from vocqa.i18n import Text
from vocqa.observations import Note
from vocqa.settings import Settings
from vocqa.standards.parameters import COMPONENTS

BASES = {
    "trend": Text("From its trend"),
    "age": Text("From its age"),
    "load": Text("From its load"),
    "signal": Text("From the CO₂ signal"),
}


@dataclass(frozen=True, eq=False)
class Outlook:
    baseline: Baseline
    latest: dict[str, tuple[float, float]]
    forecasts: list[Forecast]
    outliers: list[Outlier]
    notes: list[Note]


def outlook(readings: Readings, settings: Settings, now: int, parts: Mapping[str, Installed] | None = None) -> Outlook:
    """`parts` add to those of the settings. Of two dates for one part, the later counts."""
    check_judgements(settings)
    installed = {
        id: Installed(each.installed, each.life_days) for id, each in settings.health.parts.items() if each.installed
    }
    for id, given in (parts or {}).items():
        if id not in installed or installed[id].day <= given.day:
            stated = settings.health.parts.get(id)
            installed[id] = Installed(given.day, given.life_days or (stated and stated.life_days) or None)
    has_readings = bool(len(readings.time))
    baseline, latest = (fit(readings, settings), latest_of(readings)) if has_readings else (Baseline(), {})
    own = list(gauges(latest, baseline, settings, []))
    worn = list(wear(installed, readings, own, settings, now))
    found = list(outliers(readings, baseline, settings)) if has_readings else []
    return Outlook(
        replace(baseline, used={forecast.subject: used for used, forecast in worn}),
        latest,
        sorted([*trends(readings, own, settings), *(forecast for _used, forecast in worn)], key=lambda each: each.time),
        [each for each in found if isinstance(each, Outlier)],
        [Note("not_evaluated", "detector", each) for each in found if isinstance(each, Text)],
    )


def _time(seconds: int | None) -> str | None:
    return None if seconds is None else str(np.datetime64(seconds, "s"))


def summary(health: Health, forecasts: list[Forecast], notes: list[Note]) -> dict[str, Any]:
    """What `vocqa health --json` prints."""
    scores, worst = {each.gauge.column: each for each in health.scores}, health.worst
    return {
        "time": _time(health.time),
        "index": health.index,
        "grade": health.grade,
        "worst": worst and score_row(worst),
        "parameters": list(map(score_row, health.scores)),
        "components": [
            {"id": each.id, "name": str(COMPONENTS[each.id]), "index": each.index, "grade": each.grade}
            | {"weight": each.weight, "pull": sum(score.pull for score in each.scores)}
            for each in health.components
        ],
        "forecasts": [
            {
                "id": own.parameter.id,
                "column": None if own.method == "life" else own.column,
                "name": str(title_of(own)),
                "basis": each.basis,
                "limit": None if own.method == "life" else next((at for at in own.limits if at is not None), None),
                "unit": own.parameter.unit,
                "per_day": each.rate,
                **{name: _time(getattr(each, name)) for name in ("time", "earliest", "latest")},
            }
            for each in forecasts
            if each.subject in scores and (own := scores[each.subject].gauge)
        ],
        **{
            kind: [
                {"topic": note.topic, "column": note.subject, "text": str(note.text)}
                for note in [*health.notes, *notes]
                if note.kind == kind
            ]
            for kind in ("warnings", "ignored", "assumed", "not_evaluated")
        },
    }
