"""Audits stored history again. Workers import this before they have a store, so it imports models late."""

import threading
import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from django.db import connection, transaction

from vocqa.errors import InputError
from vocqa.i18n import Text
from vocqa.server.locks import lock
from vocqa.server.store import data_folder, database_url, open_store, store_name
from vocqa.spreading import spread

_KIND, _NEVER = "reaudit", "9999"  # as `due`: the server's own processes keep to the hourly work
_OPENING = threading.Lock()


def owe(codes: Sequence[str], days: range) -> tuple[dict[str, int], bool]:
    """By station, its job; and whether they are what an interrupted run of the same stations and days left."""
    from vocqa.server.stations.models import Job, Station
    from vocqa.server.stations.registry import station_named

    stations = {station_named(code) for code in codes} or set(Station.objects.all())
    if not stations:
        raise InputError(Text("this store is empty. Check VOCQA_DATA and VOCQA_DATABASE_URL."), store_name())
    if not days:
        raise InputError(Text("the end must be after the start"))
    # `due` also tells whose run it is, so that one for other stations is not taken for its remainder.
    asked = zlib.crc32(str(sorted(each.pk for each in stations)).encode())
    wanted = {"kind": _KIND, "first": 24 * days.start, "stop": 24 * days.stop, "due": f"{_NEVER}-{asked}"}
    own = Job.objects.filter(station__in=stations, **wanted).order_by("station__code")
    with transaction.atomic():
        if not (is_resumed := own.exists()):
            Job.objects.bulk_create(Job(station=each, **wanted) for each in stations)
        return dict(own.values_list("station__code", "id")), is_resumed


@lru_cache(maxsize=1)
def _open(folder: Path, url: str, run: str) -> None:
    """Once for each `run`, since a cluster's workers outlive it."""
    open_store(folder, url=url)


def _audit(folder: Path, url: str, run: str, id: int) -> None:
    with _OPENING:
        _open(folder, url, run)
    from vocqa.server.review.auditing import audit_hours
    from vocqa.server.stations.models import Job

    try:
        for job in Job.objects.filter(id=id, kind=_KIND):
            with lock(f"station-{job.station_id}"):
                if Job.objects.filter(id=id).exists():
                    audit_hours(job.station, job.first, job.stop)
                    job.delete()
    finally:
        connection.close()


def run(owed: Mapping[str, int], scheduler: str | None, processes: int | None) -> Iterator[dict[str, Any]]:
    from vocqa.server.stations.models import Job

    store = data_folder(), database_url(), str(list(owed.values()))
    for code, error in spread(_audit, ((code, (*store, id)) for code, id in owed.items()), scheduler, processes):
        # A failure is reported now, and is not left for the next run to go on with.
        if Job.objects.filter(id=owed[code]).delete()[0] and not error:
            error = InputError(Text("the worker does not reach this store. Other machines need PostgreSQL."))
        yield {"station": code, "state": "failed" if error else "audited", "error": error and str(error)}
