"""Health as the API and the pages show it."""

import time
from collections import Counter
from typing import Any

from django.db.models import Count, QuerySet

from vocqa.health.history import Course
from vocqa.health.indices import grade
from vocqa.health.report import summary
from vocqa.health.scoring import finite, title_of
from vocqa.i18n import Translated
from vocqa.observations import Note
from vocqa.server.clock import moment
from vocqa.server.link.models import Presence
from vocqa.server.operations.models import Alarm, Watch
from vocqa.server.operations.present import present
from vocqa.server.operations.rounds import baseline_of, readings_of, watch_of
from vocqa.server.stations.models import Station


def _present(station: Station, watch: Watch) -> Any:
    presence = Presence.objects.filter(station=station, station__link__is_enabled=True).first()
    return present(station, watch, presence, time.time())


def health_of(station: Station) -> dict[str, Any]:
    found = _present(station, watch := watch_of(station))
    notes = [Note("not_evaluated", "detector", Translated(each)) for each in watch.outlook.get("notes", ())]
    return summary(found.health, found.forecasts, notes)


def course_of(station: Station, days: int) -> dict[str, Any]:
    watch, readings = watch_of(station), readings_of(station, 24 * days)
    if not len(readings.time):
        return {"time": [], "index": [], "components": {}, "parameters": []}
    latest = {column: (0, own[1]) for column, own in watch.outlook.get("latest", {}).items()}
    end, baseline = int(readings.time[-1]), baseline_of(watch)
    pace = min((each.interval for each in baseline.usual.values() if each.interval), default=3600)
    step = max(600 if days == 1 else 3600, int(pace))
    course = Course(
        readings, latest, baseline, station.settings, max(end - 86400 * days, int(readings.time[0]) - 1), end, step
    )

    def series(values: Any) -> list[float | None]:
        return list(map(finite, values.round(4).tolist()))

    return {
        "time": [moment(each) for each in course.time.tolist()],
        "index": series(course.system(baseline.diversity)),
        "components": {id: series(own) for id, own in course.components(baseline.diversity).items()},
        "parameters": [
            {
                "id": own.parameter.id,
                "column": own.column.lstrip("!"),
                "name": str(title_of(own)),
                "unit": own.parameter.unit,
            }
            | {"limits": own.limits, "value": series(course.values[:, at]), "index": series(course.indices[:, at])}
            for at, own in enumerate(course.gauges)
        ],
    }


def overview(stations: QuerySet[Station]) -> dict[str, dict[str, Any]]:
    """By code: the health, and the open alarms by level."""
    watches = Watch.objects.filter(station__in=stations).values_list("station__code", "index", "unknown")
    found: dict[str, dict[str, Any]] = {
        code: {"index": index, "grade": grade(index), "unknown": unknown, "alarms": Counter()}
        for code, index, unknown in watches
    }
    among = Alarm.objects.filter(station__in=stations, ended=None).exclude(answer="dismissed")
    for code, level, count in among.values_list("station__code", "level").annotate(Count("id")):
        own = found.setdefault(code, {"index": None, "grade": "unknown", "unknown": 0, "alarms": Counter()})
        own["alarms"][level] = count
    return found
