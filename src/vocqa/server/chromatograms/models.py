from django.db import models

from vocqa.server.ledger.models import Signed
from vocqa.server.stations.models import Station, Upload


class Chromatogram(Signed):
    """One channel of a file. Its trace is read from the file when it is needed."""

    station = models.ForeignKey(Station, models.PROTECT, db_index=False)
    upload = models.ForeignKey(Upload, models.PROTECT)
    place = models.IntegerField()  # among the file's channels
    channel = models.TextField()
    sample = models.TextField()
    acquired = models.BigIntegerField()  # the station's time
    is_standard = models.BooleanField()
    is_sound = models.BooleanField()  # no check failed
    peaks = models.BinaryField()  # the record: the vendor's, or vocqa's if it gave none
    checks = models.JSONField()
    co2 = models.FloatField(null=True)

    class Meta:
        indexes = [models.Index(fields=["station", "acquired"], name="chromatogram_time")]


class Integration(Signed):
    """A person's version of a chromatogram's peaks. The last one counts."""

    chromatogram = models.ForeignKey(Chromatogram, models.PROTECT)
    reason = models.TextField()
    peaks = models.BinaryField()
    checks = models.JSONField()
    changes = models.JSONField()  # by compound, the amount before and after


class Seen(models.Model):
    """A file of the watched folder as it was last read. It is no record."""

    station = models.ForeignKey(Station, models.PROTECT)
    name = models.TextField()
    state = models.TextField()  # its size and time
    error = models.JSONField(null=True)  # in both languages
