from django.db import models

from vocqa.server.ledger.models import Sealed, Signed
from vocqa.server.stations.models import Station


class Evaluation(Signed):
    """With its result and documents as they were that day, in both languages."""

    station = models.ForeignKey(Station, models.PROTECT)
    protocol = models.CharField(max_length=32)
    verdict = models.CharField(max_length=16)
    day = models.BigIntegerField()  # of its last run, or else of its upload
    files = models.JSONField()
    result = models.BinaryField()
    documents = models.BinaryField()
    grade = models.CharField(max_length=16, null=True)  # of T/SHAEPI 028 Table 4
    used_expired = models.BooleanField(null=True)  # a standard that its register shows as expired


class Run(Sealed):
    """One test at one time, with a row for each compound packed."""

    station = models.ForeignKey(Station, models.PROTECT, db_index=False)
    evaluation = models.ForeignKey(Evaluation, models.PROTECT)
    time = models.BigIntegerField()
    test = models.CharField(max_length=32)
    rows = models.BinaryField()

    class Meta:
        indexes = [models.Index(fields=["station", "time"], name="run_time")]
