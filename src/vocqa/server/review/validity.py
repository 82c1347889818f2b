"""A station's validity over its last 30 days, which is worked out when they change and not for each page."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from ninja import Schema

from vocqa.chemistry.compounds import compound
from vocqa.server.review.models import Summary, Tally
from vocqa.server.stations.models import Station, pack, unpack
from vocqa.standards import data

VALIDITY_DAYS = 30


class Validity(Schema):
    percent: float
    lowest: float
    lowest_compound: str
    below_limit: int


def _figures(station: Station, last: int) -> dict[str, Any] | None:
    valid: Counter[str] = Counter()
    owed: Counter[str] = Counter()
    # Most days have the same compounds, and their counts add up fastest as columns.
    alike, recent = defaultdict(list), Tally.objects.filter(station=station, day__gt=last - VALIDITY_DAYS)
    for hours, own_valid, excused in recent.order_by("day").values_list("hours", "valid", "excused"):
        alike[tuple(own_valid)].append((hours, *own_valid.values()))
        owed.subtract(excused)
    for ids, days in alike.items():
        hours, *sums = map(sum, zip(*days, strict=True))
        valid.update(dict(zip(ids, sums, strict=True)))
        owed.update(dict.fromkeys(ids, hours))
    if not (percents := {id: 100 * own / owed[id] for id, own in valid.items() if owed[id] > 0}):
        return None
    lowest, limit = (
        min(percents, key=percents.__getitem__),
        data(station.settings.standard)["validity"]["least_percent"],
    )
    return {
        "percent": sum(percents.values()) / len(percents),
        "lowest": percents[lowest],
        "lowest_compound": lowest,
        "below_limit": sum(percent < limit for percent in percents.values()),
    }


def _last_day(end: int) -> int:
    return (end - 1) // 86400


def refresh(station: Station) -> None:
    """Call it with each change of the tallies."""
    for last in map(_last_day, Station.latest_ends([station]).values()):
        Summary(station=station, name="validity", content=pack(_figures(station, last))).keep()


def of_stations(stations: Iterable[Station], ends: Mapping[int, int]) -> dict[int, Validity]:
    """By id. `ends` are their latest samples'."""
    summaries = Summary.objects.filter(name="validity", station__in=list(ends))
    kept, found = dict(summaries.values_list("station", "content")), {}
    for station in (each for each in stations if each.pk in ends):
        content = kept.get(station.pk)
        if figures := unpack(content) if content else _figures(station, _last_day(ends[station.pk])):
            found[station.pk] = Validity(**figures | {"lowest_compound": str(compound(figures["lowest_compound"]))})
    return found
