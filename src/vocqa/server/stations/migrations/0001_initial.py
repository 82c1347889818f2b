import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Layout",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("digest", models.CharField(max_length=64, unique=True)),
                ("content", models.BinaryField()),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Station",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("code", models.CharField(max_length=32, unique=True)),
                ("name", models.TextField()),
                ("options", models.JSONField(default=dict)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Measurand",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("compound", models.TextField()),
                ("first", models.BigIntegerField()),
                ("about", models.JSONField()),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Instrument",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("name", models.TextField()),
                ("model", models.TextField()),
                ("serial", models.TextField()),
                ("manufacturer", models.TextField()),
                ("in_service", models.BooleanField(default=True)),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Import",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("by", models.TextField()),
                ("at", models.CharField(max_length=25)),
                ("kind", models.CharField(max_length=16)),
                ("reason", models.CharField(max_length=16)),
                ("files", models.JSONField()),
                ("options", models.JSONField()),
                ("named_station", models.TextField()),
                ("counts", models.JSONField()),
                ("first", models.BigIntegerField()),
                ("stop", models.BigIntegerField()),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Upload",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("name", models.TextField()),
                ("digest", models.CharField(db_index=True, max_length=64)),
                ("size", models.BigIntegerField()),
                ("content", models.BinaryField()),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Sample",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("end", models.BigIntegerField()),
                ("seconds", models.IntegerField()),
                ("version", models.IntegerField()),
                ("reason", models.CharField(max_length=16)),
                ("values", models.BinaryField()),
                ("marks", models.BinaryField()),
                (
                    "layout",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.PROTECT, to="stations.layout"
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, to="stations.import"
                    ),
                ),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.PROTECT, to="stations.station"
                    ),
                ),
            ],
            options={
                "abstract": False,
                "constraints": [
                    models.UniqueConstraint(fields=("station", "end", "seconds", "version"), name="one_sample")
                ],
            },
        ),
        migrations.CreateModel(
            name="Job",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=16)),
                ("first", models.BigIntegerField(default=0)),
                ("stop", models.BigIntegerField(default=0)),
                ("due", models.CharField(default="", max_length=25)),
                ("error", models.TextField(default="")),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "indexes": [models.Index(fields=["due"], name="job_due")],
            },
        ),
        migrations.CreateModel(
            name="StatusReading",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("end", models.BigIntegerField()),
                ("seconds", models.IntegerField()),
                ("version", models.IntegerField()),
                ("reason", models.CharField(max_length=16)),
                ("values", models.BinaryField()),
                ("marks", models.BinaryField()),
                (
                    "layout",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.PROTECT, to="stations.layout"
                    ),
                ),
                (
                    "source",
                    models.ForeignKey(
                        db_index=False, null=True, on_delete=django.db.models.deletion.PROTECT, to="stations.import"
                    ),
                ),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.PROTECT, to="stations.station"
                    ),
                ),
            ],
            options={
                "abstract": False,
                "constraints": [
                    models.UniqueConstraint(fields=("station", "end", "seconds", "version"), name="one_statusreading")
                ],
            },
        ),
    ]
