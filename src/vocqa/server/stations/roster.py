"""Mends the list of compounds that a station owes, after values were withdrawn."""

from collections.abc import Collection

import numpy as np
from django.db import transaction

from vocqa.server.ledger.chain import SYSTEM, record
from vocqa.server.stations.models import Job, Measurand, Sample, Station
from vocqa.server.stations.packing import current, layers
from vocqa.standards.causes import CODE

_NEVER, _MONTH = 2**21, 30 * 24  # hours


def restart(station: Station, compounds: Collection[str]) -> None:
    """Each is owed from its first value that remains, so that one read under a wrong code is not owed for ever."""
    rows = list(Measurand.objects.filter(station=station, compound__in=compounds))
    if not rows or not (extent := station.extent()):
        return
    firsts: dict[str, int] = {}
    for hour in range(earliest := min(row.first for row in rows), extent[1], _MONTH):
        series = current(layers(Sample, station, 3600 * hour, 3600 * (hour + _MONTH)))[0]
        remains = series.is_set & (series.marks != CODE["not-measured"])
        for at in np.flatnonzero(remains.any(axis=0)):
            firsts.setdefault(series.columns[at], (int(series.end[remains[:, at]][0]) - 1) // 3600)
        if firsts.keys() >= set(compounds):
            break
    if moved := [row for row in rows if firsts.get(row.compound, _NEVER) > row.first]:
        for row in moved:
            row.first = firsts.get(row.compound, _NEVER)
        with transaction.atomic():
            stop = min(max(row.first for row in moved), extent[1])
            Job.objects.create(station=station, kind="audit", first=earliest, stop=stop)
            record(SYSTEM, "unpack", moved, station=station.code, compounds=[row.compound for row in moved])
