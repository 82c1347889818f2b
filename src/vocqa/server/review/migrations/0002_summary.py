import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("review", "0001_initial")]

    operations = [
        migrations.CreateModel(
            name="Summary",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("name", models.CharField(max_length=16)),
                ("key", models.TextField()),
                ("content", models.BinaryField()),
                (
                    "station",
                    models.ForeignKey(
                        db_index=False, on_delete=django.db.models.deletion.PROTECT, to="stations.station"
                    ),
                ),
            ],
            options={"constraints": [models.UniqueConstraint(fields=("station", "name"), name="one_summary")]},
        ),
    ]
