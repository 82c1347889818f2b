import json
import time
import zlib
from collections.abc import Iterable
from datetime import timedelta
from functools import cached_property
from typing import Any

from django.db import models

from vocqa.server.clock import BEIJING, stamp
from vocqa.server.ledger.models import Sealed, Signed
from vocqa.settings import Settings

OUTAGE = "outage"  # the reason of an empty sample that only carries the record to the end of an outage


def pack(value: object) -> bytes:
    return zlib.compress(json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode())


def unpack(blob: bytes | memoryview) -> Any:
    return json.loads(zlib.decompress(blob))


class Station(Sealed):
    is_final = False

    code = models.CharField(max_length=32, unique=True)
    name = models.TextField()
    options = models.JSONField(default=dict)  # the keys of station.toml

    @cached_property
    def settings(self) -> Settings:
        return Settings().override(**self.options)

    def time_at(self, unix: float) -> int:
        return int(unix + 3600 * self.options.get("utc_offset", BEIJING))

    def now(self) -> int:
        return self.time_at(time.time())

    @staticmethod
    def latest_ends(stations: Iterable["Station"]) -> dict[int, int]:
        """By id, of those that have a sample."""
        samples = Sample.objects.filter(station=models.OuterRef("pk")).exclude(reason=OUTAGE)
        last = samples.order_by("-end").values("end")[:1]
        found = Station.objects.filter(pk__in=[each.pk for each in stations]).annotate(end=models.Subquery(last))
        return {id: end for id, end in found.values_list("pk", "end") if end is not None}

    def extent(self) -> tuple[int, int] | None:
        """The first hour with a sample, and the hour after the last."""
        ends = Sample.objects.filter(station=self).order_by("end").values_list("end", flat=True)
        first, last = ends.first(), ends.last()
        return None if first is None or last is None else ((first - 1) // 3600, (last - 1) // 3600 + 1)


class Instrument(Sealed):
    is_final = False

    station = models.ForeignKey(Station, models.PROTECT)
    name = models.TextField()
    model = models.TextField()
    serial = models.TextField()
    manufacturer = models.TextField()
    in_service = models.BooleanField(default=True)


class Upload(Sealed):
    """A file, as it came."""

    station = models.ForeignKey(Station, models.PROTECT)
    name = models.TextField()
    digest = models.CharField(max_length=64, db_index=True)
    size = models.BigIntegerField()
    content = models.BinaryField()  # deflated


class Import(Signed):
    station = models.ForeignKey(Station, models.PROTECT)
    kind = models.CharField(max_length=16)
    reason = models.CharField(max_length=16)
    files = models.JSONField()  # the id and the name of each upload
    options = models.JSONField()  # that they were read with
    named_station = models.TextField()
    counts = models.JSONField()
    first = models.BigIntegerField()  # hours
    stop = models.BigIntegerField()


class Layout(Sealed):
    """What the columns and codes of packed rows mean. Many rows share one."""

    digest = models.CharField(max_length=64, unique=True)
    content = models.BinaryField()


class Measurand(Sealed):
    """A compound that a station has reported. From then on it is owed, so that its loss shows."""

    is_final = False

    station = models.ForeignKey(Station, models.PROTECT)
    compound = models.TextField()
    first = models.BigIntegerField()  # the hour
    about = models.JSONField()  # as in its first layout


class Packed(Sealed):
    """One version of one sample. It holds the values that it adds or changes; the others stay as they were."""

    station = models.ForeignKey(Station, models.PROTECT, db_index=False)
    end = models.BigIntegerField()
    seconds = models.IntegerField()
    version = models.IntegerField()
    reason = models.CharField(max_length=16)
    source = models.ForeignKey(Import, models.PROTECT, null=True, db_index=False)
    layout = models.ForeignKey(Layout, models.PROTECT, db_index=False)
    values = models.BinaryField()  # deflated decimal text, with commas
    marks = models.BinaryField()  # a deflated byte for each value, or nothing

    class Meta:
        abstract = True
        constraints = [models.UniqueConstraint(fields=["station", "end", "seconds", "version"], name="one_%(class)s")]


class Sample(Packed):
    pass


class StatusReading(Packed):
    pass


class Maintenance(Signed):
    """Declared work at a station. It marks the samples that it touches, and keeps alarms quiet."""

    is_final = False

    station = models.ForeignKey(Station, models.PROTECT)
    start = models.BigIntegerField()
    end = models.BigIntegerField()  # equal to the start once it is withdrawn
    reason = models.TextField()
    order = models.BigIntegerField(null=True)


class Job(models.Model):
    """Work that is owed. It is written with its cause and deleted when done, so a crash loses none."""

    station = models.ForeignKey(Station, models.PROTECT)
    kind = models.CharField(max_length=16)
    first = models.BigIntegerField(default=0)  # hours
    stop = models.BigIntegerField(default=0)
    due = models.CharField(max_length=25, default="")
    error = models.TextField(default="")

    class Meta:
        indexes = [models.Index(fields=["due"], name="job_due")]

    @classmethod
    def audits_at_hand(cls) -> models.QuerySet["Job"]:
        """Running, failed or about to run. A stream of minutes always has one waiting."""
        is_near = models.Q(due__lte=stamp(-timedelta(seconds=30)))
        return cls.objects.filter(is_near | ~models.Q(error=""), kind="audit").order_by("error")
