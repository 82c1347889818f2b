import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("stations", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Presence",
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
                ("receiver", models.CharField(default="", max_length=16)),
                ("checked", models.CharField(default="", max_length=25)),
                ("heard", models.CharField(default="", max_length=25)),
                ("peer", models.TextField(default="")),
                ("edition", models.CharField(default="", max_length=4)),
                ("clock_offset", models.BigIntegerField(null=True)),
                ("command", models.BigIntegerField(default=0)),
                ("latest", models.JSONField(default=dict)),
            ],
        ),
        migrations.CreateModel(
            name="Command",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("by", models.TextField()),
                ("at", models.CharField(max_length=25)),
                ("name", models.CharField(max_length=32)),
                ("arguments", models.JSONField()),
                ("outcome", models.CharField(db_index=True, default="", max_length=16)),
                ("tries", models.IntegerField(default=0)),
                ("answer", models.JSONField(default=dict)),
                ("finished", models.BigIntegerField(null=True)),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Destination",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("mn", models.CharField(max_length=64)),
                ("options", models.JSONField(default=dict)),
                ("secrets", models.JSONField(default=dict)),
                ("is_enabled", models.BooleanField(default=True)),
                ("name", models.TextField()),
                ("host", models.TextField()),
                ("port", models.IntegerField()),
                ("sends_cas", models.BooleanField(default=False)),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Outgoing",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("day", models.BigIntegerField()),
                ("sent", models.IntegerField(default=0)),
                ("due", models.CharField(default="", max_length=25)),
                ("error", models.JSONField(null=True)),
                ("destination", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="link.destination")),
            ],
        ),
        migrations.CreateModel(
            name="Problem",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("kind", models.CharField(max_length=16)),
                ("subject", models.TextField()),
                ("text", models.JSONField()),
                ("count", models.BigIntegerField(default=0)),
                ("at", models.CharField(max_length=25)),
                (
                    "station",
                    models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, to="stations.station"),
                ),
            ],
        ),
        migrations.CreateModel(
            name="Frame",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("kind", models.CharField(max_length=16)),
                ("label", models.BigIntegerField()),
                ("received", models.BigIntegerField()),
                ("is_back_fill", models.BooleanField()),
                ("digest", models.CharField(max_length=32)),
                ("content", models.BinaryField()),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "indexes": [models.Index(fields=["station", "kind", "label"], name="frame_kind")],
                "constraints": [models.UniqueConstraint(fields=("station", "label", "digest"), name="one_frame")],
            },
        ),
        migrations.CreateModel(
            name="Link",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("mn", models.CharField(max_length=64)),
                ("options", models.JSONField(default=dict)),
                ("secrets", models.JSONField(default=dict)),
                ("is_enabled", models.BooleanField(default=True)),
                ("station", models.OneToOneField(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "constraints": [models.UniqueConstraint(fields=("mn",), name="one_mn")],
            },
        ),
    ]
