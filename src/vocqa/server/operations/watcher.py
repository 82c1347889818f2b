"""Watches all stations: reads status frames as they are stored, and turns what is wrong into alarms.

It never waits for an audit. What needs a history is left to the rounds, which it asks for.
"""

import gc
import logging
import math
import threading
import time
from collections import defaultdict
from collections.abc import Iterable
from datetime import timedelta
from functools import partial
from itertools import groupby
from typing import NoReturn

from django.db import transaction
from django.db.models import F, Max

from vocqa.health.readings import POWER_OFF, columns_of
from vocqa.hj212.readings import Reader
from vocqa.hj212.records import records_of
from vocqa.operations.conditions import LINK
from vocqa.server.clock import seconds_of, stamp
from vocqa.server.ledger.chain import SYSTEM, head
from vocqa.server.ledger.models import Entry
from vocqa.server.link.clocks import NOTICEABLE
from vocqa.server.link.models import Frame, Link, Presence
from vocqa.server.locks import lock
from vocqa.server.logs import surviving
from vocqa.server.operations import actions, alarms, orders, outbox, responses
from vocqa.server.operations.models import Alarm, Cursor, Watch
from vocqa.server.operations.present import present
from vocqa.server.review.models import Decision
from vocqa.server.stations.models import Job, Maintenance, Station

_TICK_SECONDS, _SWEEP_SECONDS, _ROUNDS_SECONDS, _REFIT_SECONDS = 0.2, 30, 3600, 900
_GRACE_SECONDS = 300  # for the stations to connect again after a restart
_RECENT_SECONDS = 900  # each reading as new as this is judged, though a later one is there already
_STATIONS_AT_ONCE, _FRAMES_AT_ONCE = 100, 5000
_NEEDS_ROUNDS = (
    "import",
    "evaluation",
    "station",
    "register",
    "inspection",
    "sign-off",
    "reopen",
    "chromatogram",
    "re-integration",
)
_NEEDS_A_LOOK = ("alarm", "maintenance", "link")


def _cursor(name: str, default: int) -> int:
    return Cursor.objects.get_or_create(name=name, defaults={"value": default})[0].value


class Watcher:
    def __init__(self) -> None:
        self._began, self._swept = time.time(), -math.inf
        self._stations: dict[int, Station] = {}
        self._links: dict[int, Link] = {}
        self._seen = 0

    def tick(self, now: float | None = None) -> None:
        now = now or time.time()
        if is_sweep := now >= self._swept + _SWEEP_SECONDS:
            self._swept = now
        after = _cursor("frames", Frame.objects.aggregate(last=Max("id"))["last"] or 0)
        frames = list(Frame.objects.filter(id__gt=after).order_by("id")[:_FRAMES_AT_ONCE])
        news = defaultdict(list)
        for frame in (each for each in frames if each.kind not in ("day", "check", "other")):
            news[frame.station_id].append(frame)
        waiting = {*Watch.objects.exclude(judged=F("version")).values_list("pk", flat=True), *self._follow_ledger(now)}
        waiting |= set(Station.objects.values_list("pk", flat=True)) if is_sweep else set()
        ids = [*news, *waiting - news.keys()]
        for at in range(0, len(ids), _STATIONS_AT_ONCE):
            self._judge(ids[at : at + _STATIONS_AT_ONCE], news, now)
        if frames:
            Cursor.objects.filter(name="frames").update(value=frames[-1].pk)
        actions.advance(now, with_proposals=is_sweep)
        if is_sweep:
            actions.propose_scheduled(now)
            orders.escalate_late(now)
            fresh = Watch.objects.filter(fitted__gt=now - _ROUNDS_SECONDS).values("pk")
            _owe("rounds", Station.objects.exclude(pk__in=fresh).values_list("pk", flat=True))
            _daily(now)

    def _follow_ledger(self, now: float) -> set[int]:
        """Asks for the rounds that people's changes call for. Returns the stations to look at now."""
        after, last = _cursor("ledger", head().number), head().number
        if after == last:
            return set()
        entries = Entry.objects.filter(number__gt=after, number__lte=last).exclude(station="")
        found = entries.filter(action__in=(*_NEEDS_ROUNDS, *_NEEDS_A_LOOK, "unpack"))
        at_once, later, looks = set[str](), set[str](), set[str]()
        for code, action, details, by in found.values_list("station", "action", "details", "by"):
            if action in _NEEDS_ROUNDS:
                at_once.add(code)
            elif action != "unpack":
                looks |= {code} if by != SYSTEM else set()
            elif details.get("kind") == "status":
                (at_once if details.get("samples", 0) > 5 else later).add(code)
        fresh = Watch.objects.filter(fitted__gt=now - _REFIT_SECONDS).values("pk")
        stations = Station.objects.values_list("pk", flat=True)
        with transaction.atomic():
            # One that is running has read the store already, so these get another.
            Job.objects.bulk_create(
                Job(station_id=id, kind="rounds", due=stamp()) for id in stations.filter(code__in=at_once)
            )
            _owe("rounds", stations.filter(code__in=later).exclude(pk__in=fresh))
            Cursor.objects.filter(name="ledger").update(value=last)
        return set(stations.filter(code__in=looks))

    @transaction.atomic
    def _judge(self, ids: list[int], news: dict[int, list[Frame]], now: float) -> None:
        # Kept between looks, since reading their settings takes longer than judging them.
        self._stations |= Station.objects.filter(entry__gt=self._seen).in_bulk()
        self._links |= {each.station_id: each for each in Link.objects.filter(entry__gt=self._seen)}
        self._seen, stations = head().number, {id: self._stations[id] for id in ids}
        links = {id: link for id in ids if (link := self._links.get(id)) and link.is_enabled}
        presences = Presence.objects.defer("latest").in_bulk(list(links))
        watches = Watch.objects.defer("quality").in_bulk(ids)
        open_alarms: dict[int, dict[str, Alarm]] = defaultdict(dict)
        for alarm in Alarm.objects.filter(station__in=ids, ended=None):
            alarm.station, open_alarms[alarm.station_id][alarm.cause] = stations[alarm.station_id], alarm
        declared = Maintenance.objects.filter(station__in=ids, end__gt=now - 86400).values_list(
            "station", "start", "end"
        )
        quiet = {id for id, start, end in declared if start <= stations[id].time_at(now) < end}
        changed = []
        for id, station in stations.items():
            watch = watches.get(id) or Watch.objects.create(station=station, since=station.time_at(now) // 86400)
            before = dict(watch.held), watch.judged, watch.index, watch.unknown
            presence = presences.get(id)
            if presence and id in news:  # the receiver notes what it heard a moment after it stores it
                presence.heard = max(presence.heard, stamp(timedelta(seconds=time.time() - news[id][-1].received)))
            try:
                steps = _readings(station, links[id], presence, news[id]) if id in news and id in links else []
                for readings, is_last in zip(steps or [{}], [False] * (len(steps) - 1) + [True], strict=True):
                    is_recent = _take(watch, readings) > station.time_at(now) - _RECENT_SECONDS
                    if is_last or is_recent:
                        self._judge_one(station, watch, presence, open_alarms[id], id in quiet, now)
            except (ArithmeticError, LookupError, TypeError, ValueError):  # one station must not blind the others
                logging.getLogger(__name__).exception("%s could not be watched", station.code)
            watch.judged = watch.version
            if id in news or before != (watch.held, watch.judged, watch.index, watch.unknown):
                changed.append(Watch(station_id=id, since=0, **{name: getattr(watch, name) for name in _WATCHERS}))
        Watch.objects.bulk_create(changed, update_conflicts=True, update_fields=_WATCHERS, unique_fields=["station"])

    def _judge_one(
        self,
        station: Station,
        watch: Watch,
        presence: Presence | None,
        own: dict[str, Alarm],
        is_quiet: bool,
        now: float,
    ) -> None:
        found = present(station, watch, presence, now)
        watch.index = found.health.index
        watch.unknown = sum(each.is_silent or each.is_impossible for each in found.health.scores)
        conditions, undecided = found.conditions, found.undecided
        if now < self._began + _GRACE_SECONDS and any(each.cause == LINK for each in conditions) and LINK not in own:
            conditions = [each for each in conditions if each.cause != LINK]
        alarms.reconcile(station, own, watch.held, conditions, undecided, is_quiet, now)


_WATCHERS = ["latest", "held", "judged", "index", "unknown"]


def _readings(
    station: Station, link: Link, presence: Presence | None, frames: list[Frame]
) -> list[dict[str, list[float]]]:
    """One for each time, by the server's clock."""
    reader, found = Reader(link.dialect, station.settings), []
    offset = presence.clock_offset if presence and abs(presence.clock_offset or 0) > NOTICEABLE else 0
    arrived = station.time_at(frames[-1].received)
    records = sorted(records_of(each.packet for each in frames), key=reader.end_of)
    for end, alike in groupby(records, reader.end_of):
        if status := reader.status(alike):
            columns = columns_of(status)
            columns |= {POWER_OFF: status.power_off} if "analyser" in status.alarms else {}
            time = min(seconds_of(end) - (offset or 0), arrived)
            values = ((name, value) for name, series in columns.items() for value in series.tolist())
            found.append({name: [time, value] for name, value in values if math.isfinite(value)})
    return found


def _take(watch: Watch, readings: dict[str, list[float]]) -> float:
    """Returns the time of the newest that was news."""
    known = watch.latest
    news = {name: each for name, each in readings.items() if each[0] >= known.get(name, each)[0]}
    if POWER_OFF in news and not (
        news[POWER_OFF][1] or POWER_OFF in known or POWER_OFF in watch.outlook.get("latest", ())
    ):
        del news[POWER_OFF]
    known |= news
    return max((each[0] for each in news.values()), default=-math.inf)


def _owe(kind: str, ids: Iterable[int]) -> None:
    owed = set(ids) - set(Job.objects.filter(kind=kind).values_list("station", flat=True))
    Job.objects.bulk_create(Job(station_id=id, kind=kind, due=stamp()) for id in owed)


def _daily(now: float) -> None:
    """T/SHAEPI 028 6.2.4.2: each day, outcomes rank the plans, and new decisions train the audit."""
    if _cursor("day", 0) < (today := Station().time_at(now) // 86400):
        with transaction.atomic():
            responses.rank_by_outcomes()
            decided = Decision.objects.filter(entry__gt=_cursor("decisions", 0), action__in=("confirm", "dismiss"))
            _owe("learn", decided.values_list("station", flat=True))
            Cursor.objects.filter(name="decisions").update(value=head().number)
            Cursor.objects.filter(name="day").update(value=today)


def watch_forever() -> NoReturn:
    """One process of a store watches at a time. Another takes over when it ends, or loses its connection."""
    running: dict[int, threading.Thread] = {}
    gc.freeze()  # or each collection would walk all the modules
    while True:
        with surviving("the watch"), lock("watch", wait=False) as is_ours:
            watcher = Watcher()
            while is_ours:
                for step in (partial(watcher.tick), partial(outbox.flush_all, running)):
                    with surviving("the watch"):
                        step()
                head()  # fails if the lock went with the connection
                time.sleep(_TICK_SECONDS)
        time.sleep(1)
