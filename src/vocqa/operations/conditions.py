"""What is wrong now. A condition becomes an alarm, one for each cause."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from vocqa.health.forecasts import DAY, Forecast
from vocqa.health.gauges import range_text
from vocqa.health.readings import POWER_OFF, RAISED
from vocqa.health.scoring import Health, Score, title_of
from vocqa.i18n import Listing, Sentences, Text
from vocqa.operations.plans import RANK
from vocqa.settings import Settings
from vocqa.standards.parameters import parameters

LINK, SENSORS, SYSTEM_HEALTH = "link", "sensors", "health"
_KINDS = {
    "smoke": "smoke",
    "hydrogen-leak": "hydrogen",
    "oxygen": "oxygen",
    "flood": "flood",
    "intruder": "intruder",
    "camera": "intruder",
    "room-voltage": "power",
    POWER_OFF: "power",
    "carrier-pressure": "gas",
    "standard-pressure": "gas",
    "water-level": "water",
    "flame": "flame",
}
_OF_THE_ANALYSER = ("pretreatment", "gc", "ms", "fid")
_DEAD_BAND = 62  # the index that a parameter must regain for its alarm to clear


@dataclass(frozen=True)
class Condition:
    cause: str  # one alarm is open for each
    kind: str
    level: str
    text: object
    subject: str = ""  # the id of the parameter or the part
    must_last: bool = False  # noise could give it, so it is raised only after `hold_minutes`
    is_forecast: bool = False  # too early to act on by itself

    @property
    def gravity(self) -> tuple[int, bool]:
        return RANK[self.level], not self.is_forecast


def cause_of(score: Score) -> str:
    own = score.gauge
    return (
        f"part:{own.column}" if own.method == "life" else "power" if _kind(score) == "power" else f"status:{own.column}"
    )


def _kind(score: Score) -> str:
    parameter = score.gauge.parameter
    if parameter.component == "parts":
        return "part"
    is_instrument = parameter.component in _OF_THE_ANALYSER or parameter.id == "instrument-alarm"
    return _KINDS.get(parameter.id, "instrument" if is_instrument else "facility")


def _breach(score: Score, least_change: float) -> Condition | None:
    own, value = score.gauge, score.value or 0.0
    fields = {"name": title_of(own), "value": f"{value:.5g} {own.parameter.unit}".strip()}
    if own.method == "sigma":
        if own.parameter.is_weather or abs(value - own.centre) <= least_change * abs(own.centre):
            return None
        text = Text("{name} reads {value}, more than 3σ from its usual {usual}.", usual=own.centre, **fields)
    elif own.method == "event":
        text = Text("The flame is out.") if own.parameter.id == "flame" else Text("{name}: raised.", **fields)
    elif own.method == "life":
        text = Text("{name} has used {value} of its life.", name=fields["name"], value=f"{value:.0f} %")
    else:
        text = Text("{name} reads {value}; its limits are {limits}.", limits=range_text(*own.limits), **fields)
    level = "emergency" if own.parameter.is_danger else "warning" if own.method == "life" else "fault"
    subject = POWER_OFF if own.parameter.id == "room-voltage" and value < 50 else own.parameter.id
    return Condition(cause_of(score), _kind(score), level, text, subject, own.method == "sigma")


def _forecast(score: Score, forecast: Forecast) -> Condition:
    dates = {name: str(np.datetime64(getattr(forecast, name), "s"))[:10] for name in ("time", "earliest")}
    text = Text("{name} will reach its limit about {time}, and at the earliest {earliest}.", **dates)
    text = text.fill(name=title_of(score.gauge))
    return Condition(cause_of(score), _kind(score), "warning", text, score.gauge.parameter.id, is_forecast=True)


def holds_for(forecast: Forecast, score: Score, fitted: Mapping[str, float]) -> bool:
    """False once a cylinder reads well above what the forecast began from."""
    if forecast.basis != "trend" or score.value is None or (then := fitted.get(forecast.subject)) is None:
        return True
    own, limit = score.gauge, next((each for each in score.gauge.limits if each is not None), 0.0)
    room, before = abs(score.value - limit), abs(then * own.factor + own.offset - limit)
    return score.grade != "fault" and room <= 1.5 * before + 0.1 * abs(own.centre - limit)


def _is_young(score: Score) -> bool:
    """A filter that lasts two weeks would otherwise warn for half of its life."""
    return score.gauge.method == "life" and (score.value or 0) < 80


def of_health(health: Health, forecasts: Iterable[Forecast], settings: Settings) -> Iterator[Condition]:
    soon = health.time + settings.operations.warning_days * DAY
    expected, has_breach = {each.subject: each for each in forecasts if each.earliest <= soon}, False
    for score in health.scores:
        own, grade = score.gauge, score.grade
        if grade == "fault" and (breach := _breach(score, settings.limits_of("status-parameter")["least_change"])):
            has_breach = True
            yield breach
        elif (
            grade == "degraded"
            and own.method in ("low", "high")
            and (own.parameter.runs_out or own.parameter.is_danger)
        ):
            text = Text("{name} reads {value}, and nears its limit of {limits}.", name=own.title)
            value = f"{score.value:.5g} {own.parameter.unit}"
            text = text.fill(value=value, limits=range_text(*own.limits))
            yield Condition(cause_of(score), _kind(score), "warning", text, own.parameter.id)
        elif (forecast := expected.get(own.column)) and score.index is not None and not _is_young(score):
            yield _forecast(score, forecast)
    lost = [each for each in health.scores if each.gauge.method != "none" and (each.is_silent or each.is_impossible)]
    if lost := lost + [each for each in health.scores if each.gauge.has_wrong_unit]:
        text = Text("These are silent, impossible or in a wrong unit: {names}.")
        names = Listing(each.gauge.title for each in lost)
        yield Condition(SENSORS, "sensor", "warning", text.fill(names=names), must_last=True)
    if health.grade in ("degraded", "fault") and not has_breach:
        pulling = sorted(health.scores, key=lambda each: -each.pull)[:3]
        text = Text("The system's health index is {index}. These pull it down most: {names}.", index=health.index)
        level = "warning" if health.grade == "degraded" else "fault"
        yield Condition(
            SYSTEM_HEALTH,
            "health",
            level,
            text.fill(names=Listing(title_of(each.gauge) for each in pulling)),
            must_last=True,
        )


def undecided(health: Health) -> set[str]:
    """The causes of which nothing can be said, or that are just inside their limit. Their alarms stay as they are."""
    return {
        cause_of(each)
        for each in health.scores
        if each.problem or (each.gauge.method != "life" and each.index is not None and 60 <= each.index < _DEAD_BAND)
    }


def _explains(root: Condition, other: Condition) -> bool:
    if other.level == "emergency" or root.cause == other.cause:
        return False
    if root.kind == "link":
        return other.kind in ("sensor", "health")
    if root.level == "warning":
        return False
    if root.kind == "power":
        return root.subject == POWER_OFF and other.kind in (
            "instrument",
            "flame",
            "facility",
            "sensor",
            "link",
            "outlier",
        )
    if root.kind in ("smoke", "hydrogen"):  # the fuel gas is cut
        return other.subject in ("hydrogen-flow", "flame", "fid-temperature")
    is_general = other.cause.startswith(f"status:{RAISED}analyser") and root.kind in ("flame", "instrument", "gas")
    if is_general:
        return not root.cause.startswith(f"status:{RAISED}") or root.cause < other.cause
    return root.subject in parameters() and other.subject in parameters()[root.subject].explains


def folded(conditions: Iterable[Condition]) -> tuple[dict[str, Condition], set[str]]:
    """The gravest condition of each cause, naming those that it explains; and the causes of those."""
    by_cause: dict[str, Condition] = {}
    for each in sorted(conditions, key=lambda each: (not each.must_last, each.gravity, each.subject == POWER_OFF)):
        by_cause[each.cause] = each
    every = list(by_cause.values())
    children = {root.cause: [other for other in every if _explains(root, other)] for root in every}
    explained = {other.cause for own in children.values() for other in own}
    roots = {}
    for root in (each for each in every if each.cause not in explained):
        own = {each.cause: each for child in children[root.cause] for each in (child, *children[child.cause])}
        also = [Text("It also explains:"), *(each.text for each in list(own.values())[:4])] if own else []
        # A flame that is out is certain, though the flow that explains it might be noise.
        must_last = root.must_last and all(each.must_last for each in own.values())
        roots[root.cause] = replace(root, text=Sentences(root.text, *also), must_last=must_last) if own else root
    return roots, explained
