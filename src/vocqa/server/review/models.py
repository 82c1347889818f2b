from functools import cached_property
from typing import Any

from django.db import models

from vocqa.server.ledger.models import Sealed, Signed
from vocqa.server.stations.models import Layout, Station, unpack


class AuditedDay(Sealed):
    """What the latest audit made of a day's values, before any decision."""

    is_final = False

    station = models.ForeignKey(Station, models.PROTECT, db_index=False)
    day = models.BigIntegerField()
    seen = models.BigIntegerField()  # the last entry before it read the data
    layout = models.ForeignKey(Layout, models.PROTECT, db_index=False)
    content = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["station", "day"], name="one_audited_day")]


class Decision(Signed):
    station = models.ForeignKey(Station, models.PROTECT, db_index=False)
    action = models.CharField(max_length=16)
    status = models.CharField(max_length=16)  # that it gives to the values in its spans
    cause = models.CharField(max_length=32)
    first = models.BigIntegerField()  # hours
    stop = models.BigIntegerField()
    reason = models.TextField()
    spans = models.JSONField()

    class Meta:
        indexes = [models.Index(fields=["station", "stop"], name="decision_time")]


class Event(Sealed):
    """With its findings. Audits may extend or withdraw it until a person has decided on it."""

    is_final = False

    station = models.ForeignKey(Station, models.PROTECT, db_index=False)
    group = models.CharField(max_length=16)  # review, explained, marked or withdrawn
    kind = models.CharField(max_length=32)
    first = models.BigIntegerField()  # hours
    stop = models.BigIntegerField()
    score = models.FloatField()
    decision = models.ForeignKey(Decision, models.PROTECT, null=True)
    content = models.BinaryField()

    class Meta:
        indexes = [models.Index(fields=["station", "group", "decision", "stop"], name="event_state")]

    @cached_property
    def detail(self) -> dict[str, Any]:
        return dict(unpack(self.content))


class SignOff(Signed):
    """The last one of a day says whether it is signed or open again."""

    station = models.ForeignKey(Station, models.PROTECT, db_index=False)
    day = models.BigIntegerField()
    is_signed = models.BooleanField()
    reason = models.TextField()

    class Meta:
        indexes = [models.Index(fields=["station", "day"], name="sign_off_day")]


class LearnedModel(Signed):
    station = models.ForeignKey(Station, models.PROTECT)
    name = models.TextField()
    content = models.TextField()  # as `vocqa learn` writes it


class Tally(models.Model):
    """A day's counts, for the overviews. It is only a cache: no export, report or sign-off reads it."""

    station = models.ForeignKey(Station, models.PROTECT, db_index=False)
    day = models.BigIntegerField()
    is_signed = models.BooleanField(default=False)
    hours = models.IntegerField()
    gaps = models.JSONField()  # the hours that have no value and no cause
    valid = models.JSONField()  # hours by compound
    excused = models.JSONField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["station", "day"], name="one_tally")]
        indexes = [models.Index(fields=["is_signed", "station", "day"], name="unsigned_days")]


class Summary(models.Model):
    """What would take long to work out from a station's days. It too is only a cache, and may be missing."""

    station = models.ForeignKey(Station, models.PROTECT, db_index=False)
    name = models.CharField(max_length=16)
    key = models.TextField()  # of what it was made from
    content = models.BinaryField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["station", "name"], name="one_summary")]

    def keep(self) -> None:
        fields = {"update_fields": ["key", "content"], "unique_fields": ["station", "name"]}
        Summary.objects.bulk_create([self], update_conflicts=True, **fields)  # type: ignore[arg-type]
