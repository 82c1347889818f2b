"""Does the work that the store says is owed. As a module it goes on until its parent's pipe closes."""

import logging
import os
import sys
import threading
import time
from datetime import timedelta
from pathlib import Path

from vocqa.server.clock import stamp
from vocqa.server.store import lock, open_store

_POLL_SECONDS, _RETRY = 0.5, timedelta(minutes=5)
_NEAR_HOURS = 30 * 24  # two audits this close would read the same data


def work_for(station_id: int, *, insists: bool = False) -> None:
    """The station's jobs that are due. If it `insists`, only audits, the failed ones too, and a failure is raised."""
    from vocqa.server.review.auditing import audit_hours
    from vocqa.server.review.learning import learn_from_decisions
    from vocqa.server.stations.models import Job, Station

    owed = Job.objects.filter(station_id=station_id).order_by("kind", "first")
    owed = owed.filter(kind="audit") if insists else owed.filter(due__lte=stamp())
    if not owed.exists():
        return
    with lock(f"station-{station_id}"):
        batches: list[list[Job]] = []
        for job in owed:
            last = batches[-1] if batches else None
            if last and last[0].kind == job.kind and job.first <= max(each.stop for each in last) + _NEAR_HOURS:
                last.append(job)
            else:
                batches.append([job])
        for batch in batches:
            station, done = Station.objects.get(id=station_id), Job.objects.filter(id__in=[job.id for job in batch])
            # Put off first, so that a job that kills the process cannot starve the others.
            done.update(due=stamp(-timedelta(seconds=20)))
            try:
                if batch[0].kind == "audit":
                    audit_hours(station, batch[0].first, max(job.stop for job in batch))
                else:
                    learn_from_decisions(station)
            except Exception as error:
                done.update(due=stamp(-_RETRY), error=str(error) or type(error).__name__)
                if insists:
                    raise
                logging.getLogger(__name__).exception("%s of %s failed", batch[0].kind, station.code)
            else:
                done.delete()


def work() -> None:
    from vocqa.server.stations.models import Job

    for id in dict.fromkeys(
        Job.objects.filter(due__lte=stamp()).order_by("due", "id").values_list("station_id", flat=True)
    ):
        work_for(id)


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    open_store(Path(sys.argv[1]))
    while True:
        work()
        time.sleep(_POLL_SECONDS)
