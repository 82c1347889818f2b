"""A station's health and conditions at this moment, from its watch alone."""

from dataclasses import dataclass
from datetime import datetime

from vocqa.health.forecasts import DAY, Forecast
from vocqa.health.scoring import Health, assess
from vocqa.i18n import Text
from vocqa.operations import conditions
from vocqa.operations.conditions import Condition
from vocqa.server.clock import moment
from vocqa.server.link.models import Presence
from vocqa.server.operations.models import Watch
from vocqa.server.operations.rounds import baseline_of, conditions_of, forecasts_of
from vocqa.server.stations.models import Station
from vocqa.standards.parameters import heading

_PATIENCE = 3  # intervals until a sensor is silent
_FRESH_FILE = 3 * DAY  # an older status log raises no alarms
_FORGOTTEN = 30 * DAY  # a sensor that has been silent so long is gone


@dataclass(frozen=True, eq=False)
class Present:
    health: Health
    forecasts: list[Forecast]
    conditions: list[Condition]
    undecided: set[str]


def present(station: Station, watch: Watch, presence: Presence | None, unix: float) -> Present:
    """`presence` is None for a station without a live link, whose health is that of its last reading."""
    fitted, now = watch.outlook.get("latest", {}), station.time_at(unix)
    latest = fitted | {name: each for name, each in watch.latest.items() if each[0] >= fitted.get(name, each)[0]}
    last = max((each[0] for each in latest.values()), default=now)
    latest = {name: each for name, each in latest.items() if each[0] > last - _FORGOTTEN}
    # What a file once gave under another heading, and the link gives now, has not gone silent.
    linked = {heading(name).id for name in watch.latest} - {None} if latest.keys() - watch.latest.keys() else set()
    latest = {name: each for name, each in latest.items() if name in watch.latest or heading(name).id not in linked}
    baseline, settings = baseline_of(watch), station.settings
    heard = station.time_at(datetime.fromisoformat(presence.heard).timestamp()) if presence and presence.heard else None
    is_live = heard is not None or now - last < _FRESH_FILE
    health = assess(latest, last if heard is None else now, baseline, settings, _PATIENCE)
    scores, values = (
        {each.gauge.column: each for each in health.scores},
        {name: each[1] for name, each in fitted.items()},
    )
    forecasts = [
        each
        for each in forecasts_of(watch)
        if each.subject in scores and conditions.holds_for(each, scores[each.subject], values)
    ]
    # While the logger says nothing, that is no fault of its sensors.
    is_quiet = heard is not None and now > heard + 60 and any(each.is_silent for each in scores.values())
    judged = assess(latest, heard or now, baseline, settings, _PATIENCE) if is_quiet else health
    found = [
        each
        for each in (*conditions.of_health(judged, forecasts, settings), *conditions_of(watch))
        if is_live or not (each.cause.startswith("status:") or each.kind in ("power", "sensor", "health"))
    ]
    pace = min((each.interval for each in baseline.usual.values() if each.interval), default=3600)
    if heard is not None and now - heard > max(60 * settings.operations.offline_minutes, 1.25 * min(pace, 3600)):
        text = Text("Nothing has come from the station since {time}.", time=f"{moment(heard):%Y-%m-%d %H:%M}")
        found.append(Condition(conditions.LINK, "link", "fault", text))
    return Present(health, forecasts, found, conditions.undecided(judged) if is_live else set())
