"""Finds the hours that a station owes, and asks for them (T/SHAEPI 028 8.5.4)."""

import time
from collections import Counter
from datetime import datetime, timedelta

from django.db.models import F

from vocqa.hj212.commands import Arguments
from vocqa.server.clock import moment, seconds_of, stamp
from vocqa.server.ledger.chain import SYSTEM
from vocqa.server.link import commands
from vocqa.server.link.models import Command, Frame, Link
from vocqa.server.stations.models import OUTAGE, Sample

_DAYS, _MOST_HOURS, _MOST_ASKS, _PAUSE_SECONDS = 30, 24, 3, 1800


def _settled(link: Link) -> set[int]:
    """Hours that were answered, are being asked for, or were asked for often or lately."""
    asks: Counter[int] = Counter()
    recent = Command.objects.filter(station=link.station, at__gt=stamp(timedelta(days=_DAYS + 1)), by=SYSTEM)
    for command in recent.filter(name__in=("hours", "minutes")).exclude(outcome="expired"):
        first, stop = (seconds_of(datetime.fromisoformat(command.arguments[end])) // 3600 for end in ("start", "end"))
        may_repeat = (
            command.outcome not in ("", "done", "no-data") and (command.finished or 0) < time.time() - _PAUSE_SECONDS
        )
        asks.update(dict.fromkeys(range(first, stop), 1 if may_repeat else _MOST_ASKS))
    return {hour for hour, count in asks.items() if count >= _MOST_ASKS}


def ask(link: Link, incomplete: set[int]) -> None:
    """For the hours before its latest that have no sample, or lack a part. The newest come first."""
    station = link.station
    kinds = (name for name in ("hour", "minute") if Frame.objects.filter(station=station, kind=name).exists())
    if not (link.dialect.back_fill and (extent := station.extent()) and (kind := next(kinds, None))):
        return
    first, stop = max(extent[0], extent[1] - 24 * _DAYS), extent[1]
    samples = Sample.objects.filter(station=station, end__gt=3600 * first).exclude(reason=OUTAGE)
    present = set(samples.annotate(hour=(F("end") - 1) / 3600).values_list("hour", flat=True).distinct())
    if not (owed := set(range(first, stop)) - (present - incomplete)):
        return
    spans: list[list[int]] = []
    for hour in sorted(owed - _settled(link), reverse=True):
        if not spans or spans[-1][0] > hour + 1 or spans[-1][1] - hour > _MOST_HOURS:
            spans.append([hour, hour + 1])
        spans[-1][0] = hour
    # Half the queue is left for people's commands. The other gaps follow with the next hour.
    room = commands.MOST_WAITING // 2 - Command.objects.filter(station=station, outcome="").count()
    for start, end in spans[: max(room, 0)]:
        commands.issue(SYSTEM, station, f"{kind}s", Arguments(start=moment(3600 * start), end=moment(3600 * end)))
