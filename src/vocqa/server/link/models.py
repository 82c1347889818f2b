import zlib
from collections.abc import Collection
from datetime import timedelta
from functools import cached_property

from django.db import models

from vocqa.hj212.dialect import Dialect
from vocqa.hj212.exchanges import Party
from vocqa.hj212.frames import unpacked
from vocqa.hj212.packets import Edition, Packet
from vocqa.server.clock import stamp
from vocqa.server.ledger.models import Sealed, Signed
from vocqa.server.stations.models import Station

PULSE = timedelta(seconds=10)  # a receiver says this often that its connections stand


class End(Sealed):
    """What both ends of a connection must agree on."""

    is_final = False

    mn = models.CharField(max_length=64)
    options = models.JSONField(default=dict)  # of a Dialect
    # password and key, next_password and next_key while they change, and a salt that keeps the row's digest from
    # giving them away. HJ 212 sends the password itself, so a hash would not do.
    secrets = models.JSONField(default=dict)
    is_enabled = models.BooleanField(default=True)

    class Meta:
        abstract = True

    @cached_property
    def dialect(self) -> Dialect:
        return Dialect.model_validate(self.options)

    @property
    def encrypts(self) -> bool:
        return "key" in self.secrets

    def party(self, seen: Edition | None = None, st: str = "") -> Party:
        edition = self.dialect.edition or seen or ("2025" if self.encrypts else "2017")
        return Party(self.mn, self.secrets["password"], edition, self.dialect.crc, self.secrets.get("key"), st or "22")


class Link(End):
    station = models.OneToOneField(Station, models.PROTECT)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["mn"], name="one_mn")]


class Destination(End):
    station = models.ForeignKey(Station, models.PROTECT)
    name = models.TextField()
    host = models.TextField()
    port = models.IntegerField()
    sends_cas = models.BooleanField(default=False)  # as the code of a compound that has none

    def queue(self, days: Collection[int], *, is_signed: bool = True) -> None:
        """A day is sent from its start each time that it is signed off, and not while it is open."""
        Outgoing.objects.filter(destination=self, day__in=days).delete()
        Outgoing.objects.bulk_create(Outgoing(destination=self, day=day) for day in sorted(days) if is_signed)


class Frame(Sealed):
    """An upload as it came, but decrypted. Samples are made from these."""

    station = models.ForeignKey(Station, models.PROTECT)
    kind = models.CharField(max_length=16)
    label = models.BigIntegerField()  # its DataTime, or else the time of arrival
    received = models.BigIntegerField()  # Unix time
    is_back_fill = models.BooleanField()
    digest = models.CharField(max_length=32)  # of its command and data area, and of its QN if it takes a change back
    content = models.BinaryField()  # deflated

    class Meta:
        constraints = [models.UniqueConstraint(fields=["station", "label", "digest"], name="one_frame")]
        indexes = [models.Index(fields=["station", "kind", "label"], name="frame_kind")]

    @cached_property
    def packet(self) -> Packet:
        return unpacked(zlib.decompress(self.content))


class Command(Signed):
    is_final = False

    station = models.ForeignKey(Station, models.PROTECT)
    name = models.CharField(max_length=32)
    arguments = models.JSONField()
    outcome = models.CharField(max_length=16, default="", db_index=True)
    tries = models.IntegerField(default=0)
    answer = models.JSONField(default=dict)
    finished = models.BigIntegerField(null=True)  # Unix time


class Presence(models.Model):
    """What was last heard from a station. Like a problem, it is news and no record."""

    station = models.OneToOneField(Station, models.PROTECT, primary_key=True)
    receiver = models.CharField(max_length=16, default="")  # that holds its connection
    checked = models.CharField(max_length=25, default="")
    heard = models.CharField(max_length=25, default="")
    peer = models.TextField(default="")
    edition = models.CharField(max_length=4, default="")
    clock_offset = models.BigIntegerField(null=True)  # seconds that it is ahead
    command = models.BigIntegerField(default=0)  # the last one that was sent
    latest = models.JSONField(default=dict)  # by code: its value, its flag and its time

    @property
    def is_online(self) -> bool:
        return bool(self.receiver) and self.checked > stamp(3 * PULSE)


class Problem(models.Model):
    """One row for each kind, so that no sender can fill the store with them."""

    station = models.ForeignKey(Station, models.PROTECT, null=True)
    kind = models.CharField(max_length=16)
    subject = models.TextField()  # for a sender that is no station: its address, or its MN
    text = models.JSONField()  # the latest, in both languages
    count = models.BigIntegerField(default=0)
    at = models.CharField(max_length=25)


class Outgoing(models.Model):
    """A day that is owed to a destination. It is deleted when its last hour is acknowledged."""

    destination = models.ForeignKey(Destination, models.PROTECT)
    day = models.BigIntegerField()
    sent = models.IntegerField(default=0)  # hours
    due = models.CharField(max_length=25, default="")
    error = models.JSONField(null=True)  # in both languages
