"""A station's times are stored as whole seconds, hours or days from 1970, in its own standard time."""

from datetime import UTC, date, datetime, timedelta

from vocqa.i18n import Text

EPOCH = datetime(1970, 1, 1)
BEIJING = 8  # hours from UTC


def moment(seconds: float) -> datetime:
    return EPOCH + timedelta(seconds=seconds)


def seconds_of(time: datetime) -> int:
    return (time - EPOCH) // timedelta(seconds=1)


def date_of(day: int) -> date:
    return EPOCH.date() + timedelta(days=day)


def day_of(given: date) -> int:
    return (given - EPOCH.date()).days


def stamp(ago: timedelta = timedelta()) -> str:
    """The time at which something is done, in UTC. As text it sorts, and hashes the same everywhere."""
    return (datetime.now(UTC) - ago).isoformat(timespec="seconds")


def duration(seconds: int) -> Text:
    """Roughly, and without its sign."""
    units = ((86400, Text("{count} d")), (3600, Text("{count} h")), (60, Text("{count} min")))
    size, text = next((each for each in units if abs(seconds) >= 3 * each[0]), (1, Text("{count} s")))
    return text.fill(count=round(abs(seconds) / size))
