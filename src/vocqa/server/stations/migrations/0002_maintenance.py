import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("stations", "0001_initial"),
    ]

    operations = [
        migrations.CreateModel(
            name="Maintenance",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("entry", models.BigIntegerField(db_index=True)),
                ("by", models.TextField()),
                ("at", models.CharField(max_length=25)),
                ("start", models.BigIntegerField()),
                ("end", models.BigIntegerField()),
                ("reason", models.TextField()),
                ("order", models.BigIntegerField(null=True)),
                ("station", models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, to="stations.station")),
            ],
            options={
                "abstract": False,
            },
        ),
    ]
