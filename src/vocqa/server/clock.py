"""A station's times are stored as whole seconds, hours or days from 1970, in its own standard time."""

from datetime import UTC, date, datetime, timedelta

EPOCH = datetime(1970, 1, 1)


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
