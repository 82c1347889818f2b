"""Times are Unix seconds, and days are the station's."""

from django.db import models

from vocqa.server.ledger.models import Sealed, Signed
from vocqa.server.link.models import Command
from vocqa.server.quality.models import Evaluation
from vocqa.server.stations.models import Station


class Alarm(Sealed):
    is_final = False

    station = models.ForeignKey(Station, models.PROTECT)
    cause = models.TextField()
    kind = models.CharField(max_length=32)
    subject = models.TextField()
    level = models.CharField(max_length=16)  # the gravest that it reached
    is_forecast = models.BooleanField()
    text = models.JSONField()  # in both languages
    raised = models.BigIntegerField()
    ended = models.BigIntegerField(null=True, db_index=True)
    answer = models.CharField(max_length=16, default="")
    answered_by = models.TextField(default="")
    told = models.BigIntegerField()  # when people were last asked to answer
    escalations = models.IntegerField(default=0)


class Order(Signed):
    is_final = False

    station = models.ForeignKey(Station, models.PROTECT)
    alarm = models.ForeignKey(Alarm, models.PROTECT, null=True)
    kind = models.CharField(max_length=32)
    level = models.CharField(max_length=16)
    text = models.JSONField()
    assignee = models.TextField()
    opened = models.BigIntegerField()
    started = models.BigIntegerField(null=True)
    finished = models.BigIntegerField(null=True, db_index=True)
    is_escalated = models.BooleanField(default=False)
    result = models.CharField(max_length=16, default="")
    steps = models.JSONField(default=list)
    measures = models.TextField(default="")
    parts = models.JSONField(default=list)
    readings = models.JSONField(default=dict)  # of its parameter, before and after
    score = models.IntegerField(null=True)


class Action(Signed):
    is_final = False

    station = models.ForeignKey(Station, models.PROTECT)
    name = models.CharField(max_length=32)
    origin = models.CharField(max_length=16)
    alarm = models.ForeignKey(Alarm, models.PROTECT, null=True)
    state = models.CharField(max_length=16, db_index=True)
    proposed = models.BigIntegerField()
    changed = models.BigIntegerField()
    authorised_by = models.TextField(default="")
    is_standing = models.BooleanField(default=False)
    command = models.ForeignKey(Command, models.PROTECT, null=True)
    since = models.BigIntegerField(null=True)  # the entry that sent it: runs that come back are later
    runs = models.IntegerField(default=0)  # that a curve waits for
    evaluation = models.ForeignKey(Evaluation, models.PROTECT, null=True)


class Routine(Sealed):
    """An action's schedule, and its standing authorisation."""

    is_final = False

    station = models.ForeignKey(Station, models.PROTECT)
    name = models.CharField(max_length=32)
    first = models.BigIntegerField(null=True)  # the station's time
    every_days = models.IntegerField(null=True)
    saved = models.BigIntegerField()
    authorised_by = models.TextField()
    until = models.BigIntegerField(null=True)  # the last day

    class Meta:
        constraints = [models.UniqueConstraint(fields=["station", "name"], name="one_routine")]


class Plan(Sealed):
    is_final = False

    kind = models.CharField(max_length=32, unique=True)
    steps = models.JSONField(null=True)  # null for the default ones
    counts = models.JSONField(default=dict)


class Channel(Sealed):
    is_final = False

    name = models.TextField()
    kind = models.CharField(max_length=16)
    options = models.JSONField(default=dict)
    secrets = models.JSONField(default=dict)  # its address, which holds a token; its secret; and a salt
    is_enabled = models.BooleanField(default=True)


class Record(Signed):
    """An entry of a register."""

    is_final = False

    station = models.ForeignKey(Station, models.PROTECT, null=True)
    register = models.CharField(max_length=32)
    fields = models.JSONField()
    is_withdrawn = models.BooleanField(default=False)


class Inspection(Signed):
    station = models.ForeignKey(Station, models.PROTECT)
    form = models.CharField(max_length=32)
    day = models.BigIntegerField()
    answers = models.JSONField()
    remark = models.TextField()


class Notice(models.Model):
    """A message that is owed to a channel. It is written with its cause, and deleted when it is delivered."""

    channel = models.ForeignKey(Channel, models.PROTECT)
    message = models.JSONField()
    due = models.BigIntegerField(default=0)
    tries = models.IntegerField(default=0)
    error = models.JSONField(null=True)  # in both languages


class Watch(models.Model):
    """What is known of a station now. It is no record, and is made again if it is lost."""

    station = models.OneToOneField(Station, models.PROTECT, primary_key=True)
    since = models.BigIntegerField()  # the day from which a duty that was never done is counted
    # The rounds write these,
    outlook = models.JSONField(default=dict)
    quality = models.JSONField(default=dict)
    fitted = models.BigIntegerField(default=0)
    version = models.IntegerField(default=0)
    # and the watcher these.
    latest = models.JSONField(default=dict)
    held = models.JSONField(default=dict)  # by cause, since when it waits to be raised, or to be cleared
    judged = models.IntegerField(default=0)  # the version
    index = models.FloatField(null=True)
    unknown = models.IntegerField(default=0)  # sensors


class Cursor(models.Model):
    """How far the watcher has got."""

    name = models.CharField(max_length=16, primary_key=True)
    value = models.BigIntegerField()
