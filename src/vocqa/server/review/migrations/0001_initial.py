import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("stations", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Decision",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("by", models.TextField()),
                ("at", models.CharField(max_length=25)),
                ("action", models.CharField(max_length=16)),
                ("status", models.CharField(max_length=16)),
                ("cause", models.CharField(max_length=32)),
                ("first", models.BigIntegerField()),
                ("stop", models.BigIntegerField()),
                ("reason", models.TextField()),
                ("spans", models.JSONField()),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.PROTECT, to="stations.station"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Event",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("group", models.CharField(max_length=16)),
                ("kind", models.CharField(max_length=32)),
                ("first", models.BigIntegerField()),
                ("stop", models.BigIntegerField()),
                ("score", models.FloatField()),
                ("content", models.BinaryField()),
                (
                    "decision",
                    models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, to="review.decision"),
                ),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.PROTECT, to="stations.station"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="LearnedModel",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("by", models.TextField()),
                ("at", models.CharField(max_length=25)),
                ("name", models.TextField()),
                ("content", models.TextField()),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="SignOff",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("by", models.TextField()),
                ("at", models.CharField(max_length=25)),
                ("day", models.BigIntegerField()),
                ("is_signed", models.BooleanField()),
                ("reason", models.TextField()),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.PROTECT, to="stations.station"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Tally",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.BigIntegerField()),
                ("is_signed", models.BooleanField(default=False)),
                ("hours", models.IntegerField()),
                ("gaps", models.JSONField()),
                ("valid", models.JSONField()),
                ("excused", models.JSONField()),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.PROTECT, to="stations.station"
                    ),
                ),
            ],
        ),
        migrations.CreateModel(
            name="AuditedDay",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("day", models.BigIntegerField()),
                ("seen", models.BigIntegerField()),
                ("content", models.BinaryField()),
                (
                    "layout",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.PROTECT, to="stations.layout"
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
                "constraints": [models.UniqueConstraint(fields=("station", "day"), name="one_audited_day")],
            },
        ),
        migrations.AddIndex(
            model_name="decision",
            index=models.Index(fields=["station", "stop"], name="decision_time"),
        ),
        migrations.AddIndex(
            model_name="event",
            index=models.Index(fields=["station", "group", "decision", "stop"], name="event_state"),
        ),
        migrations.AddIndex(
            model_name="signoff",
            index=models.Index(fields=["station", "day"], name="sign_off_day"),
        ),
        migrations.AddIndex(
            model_name="tally",
            index=models.Index(fields=["is_signed", "station", "day"], name="unsigned_days"),
        ),
        migrations.AddConstraint(
            model_name="tally",
            constraint=models.UniqueConstraint(fields=("station", "day"), name="one_tally"),
        ),
    ]
