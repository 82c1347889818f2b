import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("stations", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Evaluation",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("by", models.TextField()),
                ("at", models.CharField(max_length=25)),
                ("protocol", models.CharField(max_length=32)),
                ("verdict", models.CharField(max_length=16)),
                ("day", models.BigIntegerField()),
                ("files", models.JSONField()),
                ("result", models.BinaryField()),
                ("documents", models.BinaryField()),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Run",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("time", models.BigIntegerField()),
                ("test", models.CharField(max_length=32)),
                ("rows", models.BinaryField()),
                ("evaluation", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="quality.evaluation")),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.PROTECT, to="stations.station"
                    ),
                ),
            ],
            options={
                "indexes": [models.Index(fields=["station", "time"], name="run_time")],
            },
        ),
    ]
