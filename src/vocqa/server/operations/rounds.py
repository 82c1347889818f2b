"""A station's hourly job: all that needs its history. It leaves the result for the watcher."""

import math
import time
from collections.abc import Iterator
from datetime import date
from typing import Any

import numpy as np
from django.db.models import F, Max, Min

from vocqa.chromatography.checks import doubt_of
from vocqa.health.forecasts import Forecast, Installed
from vocqa.health.readings import Readings, Usual
from vocqa.health.report import outlook
from vocqa.health.scoring import Baseline
from vocqa.i18n import Text, Translated, in_both
from vocqa.operations import duties, registers
from vocqa.operations.conditions import Condition
from vocqa.server.chromatograms.keeping import check_of, current_checks
from vocqa.server.chromatograms.models import Chromatogram
from vocqa.server.clock import date_of
from vocqa.server.ledger.chain import snapshot
from vocqa.server.operations.calendar import calendar_of, digest, packed
from vocqa.server.operations.models import Watch
from vocqa.server.operations.records import rows_of, today_at
from vocqa.server.review.models import Tally
from vocqa.server.review.overviews import REVIEW_HOURS
from vocqa.server.stations.models import Station, StatusReading
from vocqa.server.stations.series import stored_status

_HISTORY_HOURS, _REVIEW_NOTICE_HOURS = 30 * 24, 24
_CHROMATOGRAM_SECONDS = 3 * 86400
_FINDING_DAYS = 100  # an older failure is history that was imported


def watch_of(station: Station) -> Watch:
    """A new one is not saved yet."""
    return Watch.objects.filter(station=station).first() or Watch(station=station, since=station.now() // 86400)


def last_status(station: Station) -> int | None:
    ends = StatusReading.objects.filter(station=station, end__lte=station.now() + 3600).order_by("end")
    return ends.values_list("end", flat=True).last()


def readings_of(station: Station, hours: int = _HISTORY_HOURS) -> Readings:
    """Up to the station's last reading."""
    stop = (last_status(station) or 0) // 3600 + 1
    status = stored_status(station, stop - hours - 1, stop)
    return Readings.of(status) if status else Readings(np.zeros(0, np.int64), {})


def _review_conditions(station: Station) -> Iterator[Condition]:
    oldest = Tally.objects.filter(station=station, is_signed__in=[False]).aggregate(day=Min("day"))["day"]
    if oldest is not None and (left := 24 * (oldest + 1) + REVIEW_HOURS - station.now() / 3600) < _REVIEW_NOTICE_HOURS:
        late, soon = Text("The review of {day} is overdue."), Text("The review of {day} is due within a day.")
        yield Condition(
            "review",
            "review",
            "fault" if left < 0 else "warning",
            (late if left < 0 else soon).fill(day=date_of(oldest)),
        )


def _chromatogram_conditions(station: Station) -> Iterator[Condition]:
    """What the last three runs of a channel all show, if they are recent. One bad run is the reviewer's matter."""
    recent = Chromatogram.objects.filter(station=station, acquired__gt=station.now() - _CHROMATOGRAM_SECONDS)
    for channel in recent.values_list("channel", flat=True).distinct():
        last = recent.filter(channel=channel).order_by("-acquired").values_list("id", flat=True)[:3]
        runs = [own for _time, own in current_checks(recent.filter(id__in=list(last)).order_by("acquired"))]
        failed = [
            {each["id"]: check_of(each) for each in own if each["state"] in ("warning", "failed")} for own in runs
        ]
        for id in set(failed[-1]).intersection(*failed) if len(runs) == 3 else ():
            check, is_drift = failed[-1][id], id == "retention"
            cause, kind = ("quality:retention", "retention") if is_drift else (f"chromatogram:{id}", "chromatogram")
            yield Condition(cause, kind, "fault" if check.state == "failed" else "warning", doubt_of(check), id)


def _with_co2(station: Station, readings: Readings) -> Readings:
    """The chromatograms' CO₂ signal joins the status readings, for the trap's forecast."""
    among = Chromatogram.objects.filter(
        station=station, acquired__gt=station.now() - 3600 * _HISTORY_HOURS, is_standard=False
    )
    if not (signals := dict(among.exclude(co2=None).values_list("acquired").annotate(Max("co2")))):
        return readings
    time = np.union1d(readings.time, list(signals))
    columns = {name: np.full(len(time), np.nan) for name in (*readings.columns, "co2-signal")}
    for name, values in readings.columns.items():
        columns[name][np.searchsorted(time, readings.time)] = values
    columns["co2-signal"][np.searchsorted(time, list(signals))] = list(signals.values())
    return Readings(time, columns)


def _storable(values: Any) -> list[Any]:
    return [None if isinstance(each, float) and not math.isfinite(each) else each for each in values]


def do_rounds(station: Station) -> None:
    watch, began = watch_of(station), int(time.time())
    with snapshot():
        readings, rows = readings_of(station), list(rows_of(station))
        known = digest(station, watch.quality)
        conditions = [*duties.conditions(calendar_of(station, watch, known)), *_review_conditions(station)]
        conditions += _chromatogram_conditions(station)
        with_signal = _with_co2(station, readings)
    parts = sorted((each.fields for each in rows if each.register == "part"), key=lambda fields: fields["day"])
    installed: dict[str, Installed] = {}
    for each in parts:  # a life that was given once holds for the part's successors
        earlier = installed.get(each["part"])
        life = each.get("life_days") or (earlier and earlier.life_days) or None
        installed[each["part"]] = Installed(date.fromisoformat(each["day"]), life)
    found = outlook(with_signal, station.settings, station.now(), installed)
    for id in registers.REGISTERS:
        conditions += registers.conditions(
            id, {row.pk: row.fields for row in rows if row.register == id}, today_at(station)
        )
    conditions += [
        Condition(f"status:{each.gauge.column}", "outlier", "warning", each.text, each.gauge.parameter.id)
        for each in found.outliers
    ]
    recent = station.now() // 86400 - _FINDING_DAYS
    stored = {
        "usual": {column: _storable(each) for column, each in found.baseline.usual.items()},
        "diversity": found.baseline.diversity,
        "used": found.baseline.used,
        "latest": {column: each for column, each in found.latest.items() if math.isfinite(each[1])},
        "forecasts": found.forecasts,
        "notes": [in_both(note.text.__str__) for note in found.notes],
        "conditions": [packed(each, in_both(each.text.__str__)) for each in conditions]
        + [each for day, each in known["findings"].values() if each and day >= recent],
    }
    Watch.objects.get_or_create(station=station, defaults={"since": watch.since})
    Watch.objects.filter(station=station).update(outlook=stored, quality=known, fitted=began, version=F("version") + 1)


def baseline_of(watch: Watch) -> Baseline:
    usual = {
        column: Usual._make(each if None not in each else (math.nan if one is None else one for one in each))
        for column, each in watch.outlook.get("usual", {}).items()
    }
    return Baseline(usual, watch.outlook.get("diversity", {}), watch.outlook.get("used", {}))


def forecasts_of(watch: Watch) -> list[Forecast]:
    return list(map(Forecast._make, watch.outlook.get("forecasts", ())))


def conditions_of(watch: Watch) -> list[Condition]:
    stored = watch.outlook.get("conditions", ())
    return [Condition(cause, kind, level, Translated(text), subject) for cause, kind, level, text, subject in stored]
