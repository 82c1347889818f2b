import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("link", "0001_initial"),
        ("quality", "0002_grade"),
        ("stations", "0002_maintenance"),
    ]

    operations = [
        migrations.CreateModel(
            name="Channel",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("name", models.TextField()),
                ("kind", models.CharField(max_length=16)),
                ("options", models.JSONField(default=dict)),
                ("secrets", models.JSONField(default=dict)),
                ("is_enabled", models.BooleanField(default=True)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Cursor",
            fields=[
                ("name", models.CharField(max_length=16, primary_key=True, serialize=False)),
                ("value", models.BigIntegerField()),
            ],
        ),
        migrations.CreateModel(
            name="Plan",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("kind", models.CharField(max_length=32, unique=True)),
                ("steps", models.JSONField(null=True)),
                ("counts", models.JSONField(default=dict)),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Watch",
            fields=[
                (
                    "station",
                    models.OneToOneField(
                        on_delete=django.db.models.deletion.PROTECT,
                        primary_key=True,
                        serialize=False,
                        to="stations.station",
                    ),
                ),
                ("since", models.BigIntegerField()),
                ("outlook", models.JSONField(default=dict)),
                ("quality", models.JSONField(default=dict)),
                ("fitted", models.BigIntegerField(default=0)),
                ("version", models.IntegerField(default=0)),
                ("latest", models.JSONField(default=dict)),
                ("held", models.JSONField(default=dict)),
                ("judged", models.IntegerField(default=0)),
                ("index", models.FloatField(null=True)),
                ("unknown", models.IntegerField(default=0)),
            ],
        ),
        migrations.CreateModel(
            name="Alarm",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("cause", models.TextField()),
                ("kind", models.CharField(max_length=32)),
                ("subject", models.TextField()),
                ("level", models.CharField(max_length=16)),
                ("is_forecast", models.BooleanField()),
                ("text", models.JSONField()),
                ("raised", models.BigIntegerField()),
                ("ended", models.BigIntegerField(db_index=True, null=True)),
                ("answer", models.CharField(default="", max_length=16)),
                ("answered_by", models.TextField(default="")),
                ("told", models.BigIntegerField()),
                ("escalations", models.IntegerField(default=0)),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Action",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("by", models.TextField()),
                ("at", models.CharField(max_length=25)),
                ("name", models.CharField(max_length=32)),
                ("origin", models.CharField(max_length=16)),
                ("state", models.CharField(db_index=True, max_length=16)),
                ("proposed", models.BigIntegerField()),
                ("changed", models.BigIntegerField()),
                ("authorised_by", models.TextField(default="")),
                ("is_standing", models.BooleanField(default=False)),
                ("since", models.BigIntegerField(null=True)),
                ("runs", models.IntegerField(default=0)),
                (
                    "command",
                    models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, to="link.command"),
                ),
                (
                    "evaluation",
                    models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, to="quality.evaluation"),
                ),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
                (
                    "alarm",
                    models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, to="operations.alarm"),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Inspection",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("by", models.TextField()),
                ("at", models.CharField(max_length=25)),
                ("form", models.CharField(max_length=32)),
                ("day", models.BigIntegerField()),
                ("answers", models.JSONField()),
                ("remark", models.TextField()),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Notice",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("message", models.JSONField()),
                ("due", models.BigIntegerField(default=0)),
                ("tries", models.IntegerField(default=0)),
                ("error", models.JSONField(null=True)),
                ("channel", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="operations.channel")),
            ],
        ),
        migrations.CreateModel(
            name="Order",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("by", models.TextField()),
                ("at", models.CharField(max_length=25)),
                ("kind", models.CharField(max_length=32)),
                ("level", models.CharField(max_length=16)),
                ("text", models.JSONField()),
                ("assignee", models.TextField()),
                ("opened", models.BigIntegerField()),
                ("started", models.BigIntegerField(null=True)),
                ("finished", models.BigIntegerField(db_index=True, null=True)),
                ("is_escalated", models.BooleanField(default=False)),
                ("result", models.CharField(default="", max_length=16)),
                ("steps", models.JSONField(default=list)),
                ("measures", models.TextField(default="")),
                ("parts", models.JSONField(default=list)),
                ("readings", models.JSONField(default=dict)),
                ("score", models.IntegerField(null=True)),
                (
                    "alarm",
                    models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, to="operations.alarm"),
                ),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Record",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("by", models.TextField()),
                ("at", models.CharField(max_length=25)),
                ("register", models.CharField(max_length=32)),
                ("fields", models.JSONField()),
                ("is_withdrawn", models.BooleanField(default=False)),
                (
                    "station",
                    models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, to="stations.station"),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Routine",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("name", models.CharField(max_length=32)),
                ("first", models.BigIntegerField(null=True)),
                ("every_days", models.IntegerField(null=True)),
                ("saved", models.BigIntegerField()),
                ("authorised_by", models.TextField()),
                ("until", models.BigIntegerField(null=True)),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("station", "name"), name="one_routine")],
            },
        ),
    ]
