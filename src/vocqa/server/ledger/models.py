from typing import ClassVar

from django.db import models


class Entry(models.Model):
    number = models.BigIntegerField(primary_key=True)
    at = models.CharField(max_length=25, db_index=True)
    by = models.TextField()
    action = models.CharField(max_length=32, db_index=True)
    station = models.CharField(max_length=32, db_index=True)
    subject = models.TextField()
    details = models.JSONField()
    hash = models.CharField(max_length=64)
    covers = models.JSONField()  # by table and row id, the digest of each row that was written with it


class Head(models.Model):
    """One row: the chain's last entry."""

    number = models.BigIntegerField()
    hash = models.CharField(max_length=64)


class Sealed(models.Model):
    """A row that only `chain.record` writes, and that is never deleted.

    Its digest leaves out nulls, so a column that a later release adds must be null in the rows before it.
    """

    is_final: ClassVar[bool] = True  # or else each change has its own entry, and the last one counts

    entry = models.BigIntegerField(db_index=True)

    class Meta:
        abstract = True


class Signed(Sealed):
    by = models.TextField()
    at = models.CharField(max_length=25)

    class Meta:
        abstract = True
