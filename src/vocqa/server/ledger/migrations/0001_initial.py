from django.db import migrations, models


class Migration(migrations.Migration):
    initial = True

    dependencies = []

    operations = [
        migrations.CreateModel(
            name="Entry",
            fields=[
                ("number", models.BigIntegerField(primary_key=True, serialize=False)),
                ("at", models.CharField(db_index=True, max_length=25)),
                ("by", models.TextField()),
                ("action", models.CharField(db_index=True, max_length=32)),
                ("station", models.CharField(db_index=True, max_length=32)),
                ("subject", models.TextField()),
                ("details", models.JSONField()),
                ("hash", models.CharField(max_length=64)),
                ("covers", models.JSONField()),
            ],
        ),
        migrations.CreateModel(
            name="Head",
            fields=[
                ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID")),
                ("number", models.BigIntegerField()),
                ("hash", models.CharField(max_length=64)),
            ],
        ),
    ]
