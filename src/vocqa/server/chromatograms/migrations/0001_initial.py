import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = [
        ("stations", "0002_maintenance"),
    ]

    operations = [
        migrations.CreateModel(
            name="Chromatogram",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("by", models.TextField()),
                ("at", models.CharField(max_length=25)),
                ("place", models.IntegerField()),
                ("channel", models.TextField()),
                ("sample", models.TextField()),
                ("acquired", models.BigIntegerField()),
                ("is_standard", models.BooleanField()),
                ("is_sound", models.BooleanField()),
                ("peaks", models.BinaryField()),
                ("checks", models.JSONField()),
                ("co2", models.FloatField(null=True)),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.PROTECT, to="stations.station"
                    ),
                ),
                ("upload", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.upload")),
            ],
        ),
        migrations.CreateModel(
            name="Integration",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("by", models.TextField()),
                ("at", models.CharField(max_length=25)),
                ("reason", models.TextField()),
                ("peaks", models.BinaryField()),
                ("checks", models.JSONField()),
                ("changes", models.JSONField()),
                (
                    "chromatogram",
                    models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="chromatograms.chromatogram"),
                ),
            ],
            options={
                "abstract": False,
            },
        ),
        migrations.CreateModel(
            name="Seen",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.TextField()),
                ("state", models.TextField()),
                ("error", models.JSONField(null=True)),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
        ),
        migrations.AddIndex(
            model_name="chromatogram",
            index=models.Index(fields=["station", "acquired"], name="chromatogram_time"),
        ),
    ]
