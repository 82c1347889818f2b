from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("quality", "0001_initial"),
    ]

    operations = [
        migrations.AddField(
            model_name="evaluation",
            name="grade",
            field=models.CharField(max_length=16, null=True),
        ),
        migrations.AddField(
            model_name="evaluation",
            name="used_expired",
            field=models.BooleanField(null=True),
        ),
    ]
