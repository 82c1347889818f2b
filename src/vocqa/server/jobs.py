"""Does the work that the store says is owed. Any number of processes may: one at a time holds a station."""

import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial

from django.db.models import Max

from vocqa.server.clock import stamp
from vocqa.server.link.unpacking import MODES, unpack
from vocqa.server.locks import lock
from vocqa.server.logs import STORE_ERRORS, log, log_failure
from vocqa.server.operations.rounds import do_rounds
from vocqa.server.review.auditing import audit_hours
from vocqa.server.review.learning import learn_from_decisions
from vocqa.server.stations.models import Job, Station

_RETRY = timedelta(minutes=5)
_NEAR_HOURS = 30 * 24  # two audits this close would read the same data
# By kind of job, in the order in which they are done.
_DOERS: dict[str, Callable[[Station, int, int], object]] = {mode: partial(unpack, mode=mode) for mode in MODES} | {
    "audit": audit_hours,
    "rounds": lambda station, first, stop: do_rounds(station),
    "learn": lambda station, first, stop: learn_from_decisions(station),
}


def _do(station_id: int, kind: str, insists: bool) -> bool:
    """False if another process holds the station."""
    every = Job.objects.filter(station_id=station_id, kind=kind).order_by("first")
    owed = every if insists else every.filter(due__lte=stamp())
    if not owed.exists():
        return True
    with lock(f"station-{station_id}", wait=insists) as is_ours:
        spans: list[list[int]] = []
        for first, stop in owed.values_list("first", "stop") if is_ours else ():
            # Frames are read again only where somebody asked for it.
            if not spans or first > spans[-1][1] + _NEAR_HOURS * (kind == "audit"):
                spans.append([first, stop])
            spans[-1][1] = max(spans[-1][1], stop)
        for first, stop in spans:
            within = every.filter(first__gte=first, stop__lte=stop)
            done = within.filter(id__lte=within.aggregate(last=Max("id"))["last"] or 0)
            station, began = Station.objects.get(id=station_id), time.perf_counter()
            # Put off first, so that a job that kills the process cannot starve the others.
            done.update(due=stamp(-timedelta(seconds=20)))
            try:
                _DOERS[kind](station, first, stop)
            except STORE_ERRORS:
                raise
            except Exception as error:
                done.update(due=stamp(-_RETRY), error=str(error) or type(error).__name__)
                if insists:
                    raise
                log_failure(kind, error, station=station.code)
            else:
                done.delete()
                log("job", kind=kind, station=station.code, seconds=round(time.perf_counter() - began, 3))
    return is_ours


def work_for(station_id: int) -> None:
    """Brings the station's data and its audit up to date now. A failure is raised."""
    for kind in (kind for kind in _DOERS if kind not in ("rounds", "learn")):
        _do(station_id, kind, True)


def work() -> None:
    """The jobs that are due. Frames that arrive meanwhile do not wait for a whole network's audits."""
    owed, held = Job.objects.order_by("due", "id").values_list("station_id", "kind"), set[int]()
    while True:
        due = owed.filter(due__lte=stamp()).exclude(station__in=held)
        if not (job := due.filter(kind="unpack").first() or due.first()):
            return
        if not _do(*job, False):
            held.add(job[0])
