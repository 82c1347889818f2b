"""Does the work that the store says is owed. As a module it goes on until its parent's pipe closes."""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from django.db.models import Max

from vocqa.server.clock import stamp
from vocqa.server.store import lock, open_store

if TYPE_CHECKING:
    from vocqa.server.stations.models import Station

_POLL_SECONDS, _RETRY = 0.5, timedelta(minutes=5)
_NEAR_HOURS = 30 * 24  # two audits this close would read the same data


def _doers() -> dict[str, Callable[["Station", int, int], object]]:
    """By kind of job, in the order in which they are done."""
    from vocqa.server.link.unpacking import MODES, unpack
    from vocqa.server.operations.rounds import do_rounds
    from vocqa.server.review.auditing import audit_hours
    from vocqa.server.review.learning import learn_from_decisions

    return {mode: partial(unpack, mode=mode) for mode in MODES} | {
        "audit": audit_hours,
        "rounds": lambda station, first, stop: do_rounds(station),
        "learn": lambda station, first, stop: learn_from_decisions(station),
    }


def _do(station_id: int, kind: str, insists: bool) -> None:
    from vocqa.server.stations.models import Job, Station

    every = Job.objects.filter(station_id=station_id, kind=kind).order_by("first")
    owed = every if insists else every.filter(due__lte=stamp())
    if not owed.exists():
        return
    with lock(f"station-{station_id}"):
        spans: list[list[int]] = []
        for first, stop in owed.values_list("first", "stop"):
            # Frames are read again only where somebody asked for it.
            if not spans or first > spans[-1][1] + _NEAR_HOURS * (kind == "audit"):
                spans.append([first, stop])
            spans[-1][1] = max(spans[-1][1], stop)
        for first, stop in spans:
            within = every.filter(first__gte=first, stop__lte=stop)
            done = within.filter(id__lte=within.aggregate(last=Max("id"))["last"] or 0)
            station = Station.objects.get(id=station_id)
            # Put off first, so that a job that kills the process cannot starve the others.
            done.update(due=stamp(-timedelta(seconds=20)))
            try:
                _doers()[kind](station, first, stop)
            except Exception as error:
                done.update(due=stamp(-_RETRY), error=str(error) or type(error).__name__)
                if insists:
                    raise
                logging.getLogger(__name__).exception("%s of %s failed", kind, station.code)
            else:
                done.delete()


def work_for(station_id: int) -> None:
    """Brings the station's data and its audit up to date now. A failure is raised."""
    for kind in (kind for kind in _doers() if kind not in ("rounds", "learn")):
        _do(station_id, kind, True)


def work() -> None:
    """The jobs that are due. Frames that arrive meanwhile do not wait for a whole network's audits."""
    from vocqa.server.stations.models import Job

    due = Job.objects.order_by("due", "id").values_list("station_id", "kind")
    while job := due.filter(due__lte=stamp(), kind="unpack").first() or due.filter(due__lte=stamp()).first():
        _do(*job, False)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    open_store(Path(sys.argv[1]))
    if sys.argv[2] == "watch":
        from vocqa.server.operations.watcher import watch_forever

        watch_forever()
    from vocqa.server.chromatograms.folders import scan_forever
    from vocqa.server.link.forwarding import forward_forever

    for forever in (forward_forever, scan_forever):
        threading.Thread(target=forever, daemon=True).start()
    while True:
        work()
        time.sleep(_POLL_SECONDS)
