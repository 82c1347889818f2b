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


class Run(Sealed):
    """One test at one time, with a row for each compound packed."""

    station = models.ForeignKey(Station, models.PROTECT, db_index=False)
    evaluation = models.ForeignKey(Evaluation, models.PROTECT)
    time = models.BigIntegerField()
    test = models.CharField(max_length=32)
    rows = models.BinaryField()

    class Meta:
        indexes = [models.Index(fields=["station", "time"], name="run_time")]
