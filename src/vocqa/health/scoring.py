"""Scores one moment: parameters, then components, then the system (T/SHAEPI 028 6.2.3.3)."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vocqa.health import weights
from vocqa.health.gauges import Gauge, gauge, own_limits, unit_gauge
from vocqa.health.indices import grade, index
from vocqa.health.readings import RAISED, Usual
from vocqa.i18n import Text
from vocqa.observations import Note
from vocqa.settings import Settings
from vocqa.standards import data
from vocqa.standards.parameters import COMPONENTS, PARTS, Parameter, conversion, heading, parameters

Latest = Mapping[str, Sequence[float]]  # by column: the time in seconds, and the value
_NOTHING_USUAL, _ATMOSPHERE_KPA = Usual(), 101.325
_UNKNOWN_INTERVAL = 3600


@dataclass(frozen=True)
class Baseline:
    """What history says. It is plain data, so that it can be stored."""

    usual: Mapping[str, Usual] = field(default_factory=dict)
    diversity: Mapping[str, float] = field(default_factory=dict)  # by column, and by "@" and a component
    used: Mapping[str, float] = field(default_factory=dict)  # by part, the share of its life


@dataclass(eq=False, slots=True)
class Score:
    """`pull` is how many points it takes from the system's index."""

    gauge: Gauge
    time: int | None
    value: float | None
    index: float | None = None
    is_silent: bool = False
    problem: Text | None = None
    weight: float = 0.0  # within its component
    pull: float = 0.0

    @property
    def grade(self) -> str:
        # 6.2.3.2 B counts 3σ itself as a fault.
        return "fault" if self.gauge.method == "sigma" and (self.index or 100) < 60 + 1e-6 else grade(self.index)

    @property
    def is_impossible(self) -> bool:
        low, high = self.gauge.parameter.possible
        return self.value is not None and not self.gauge.has_wrong_unit and not low <= self.value <= high

    @property
    def is_failed_event(self) -> bool:
        return self.gauge.method == "event" and self.index is not None and self.index < 100


@dataclass(eq=False, slots=True)
class Component:
    id: str
    scores: list[Score]
    index: float | None = None
    weight: float = 0.0

    @property
    def grade(self) -> str:
        return grade(self.index)


@dataclass(frozen=True, eq=False)
class Health:
    time: int
    index: float | None
    components: list[Component]
    notes: list[Note]

    @property
    def grade(self) -> str:
        return grade(self.index)

    @property
    def scores(self) -> list[Score]:
        return [score for component in self.components for score in component.scores]

    @property
    def worst(self) -> Score | None:
        known = (score for score in self.scores if score.index is not None)
        return min(known, key=lambda score: score.index or 0, default=None)


def gauges(latest: Latest, baseline: Baseline, settings: Settings, notes: list[Note]) -> Iterator[Gauge]:
    plain, setpoints, atmosphere = [], dict[str, float](), _ATMOSPHERE_KPA
    for column, (_time, value) in latest.items():
        own, usual = own_limits(column, settings), baseline.usual.get(column, _NOTHING_USUAL)
        if own.ignore:
            continue
        found = unit_gauge(column, own, usual.median if usual.count else value)
        if not found or (column.startswith(RAISED) and value != value):
            text = Text("“{column}” is not a known parameter, and was not scored.", column=column.removeprefix(RAISED))
            notes.append(Note("ignored", "unknown-parameter", text, column.removeprefix(RAISED)))
            continue
        amount, (low, high) = value * found.factor + found.offset, found.parameter.possible
        is_usable = low <= amount <= high and not found.problem
        if heading(column).is_setpoint:
            setpoints |= dict.fromkeys((found.parameter.id, heading(column).stem), amount) if is_usable else {}
            continue
        atmosphere = amount if is_usable and found.parameter.id == "air-pressure" else atmosphere
        plain.append((found, own, usual))
    for found, own, usual in plain:
        setpoint = setpoints.get(heading(found.column).stem, setpoints.get(found.parameter.id))
        if setpoint is None and (around := found.parameter.around):
            setpoint = atmosphere * (conversion(parameters()[around].unit, found.parameter.unit) or (1, 0))[0]
        yield gauge(found, own, usual, setpoint, settings.health.k)


def _score(own: Gauge, reading: Sequence[float], is_silent: bool) -> Score:
    time, raw = reading
    if raw != raw:
        return Score(own, None, None, is_silent=True, problem=Text("“{column}” has no reading.", column=own.title))
    score = Score(own, int(time), round(raw * own.factor + own.offset, 9), None, is_silent, own.problem)
    if is_silent:
        score.problem = Text("“{column}” has gone silent.", column=own.title)
    elif score.is_impossible:
        text = Text("“{column}” reads {value} {unit}, which is impossible. Check the sensor and its unit.")
        score.problem = text.fill(column=own.title, value=score.value, unit=own.parameter.unit)
    return score


def part_gauge(id: str, k: float) -> Gauge:
    return Gauge(id, Parameter(id, "parts", unit="%"), method="life", centre=0, above=100, k=k)


def assess(latest: Latest, now: int, baseline: Baseline, settings: Settings, patience: float = 1) -> Health:
    """A sensor is silent once `patience` of its usual intervals have passed since its last reading."""
    notes: list[Note] = []
    scores = []
    for own in gauges(latest, baseline, settings, notes):
        reading = latest[own.column]
        interval = baseline.usual.get(own.column, _NOTHING_USUAL).interval or _UNKNOWN_INTERVAL
        # Loggers send a state when it changes, and each column at its own pace.
        allowed = patience * interval + 60 * (patience > 1)
        is_silent = now - reading[0] >= 0.95 * allowed and not (patience > 1 and own.column.startswith(RAISED))
        scores.append(_score(own, reading, is_silent))
    scores += [Score(part_gauge(id, settings.health.k), now, 100 * used) for id, used in baseline.used.items()]
    scored = [each for each in scores if not each.problem and each.gauge.method != "none"]
    rows = [(each.value, each.gauge.centre, each.gauge.below, each.gauge.above, each.gauge.k) for each in scored]
    for each, found in zip(scored, index(*np.array(rows, float).reshape(-1, 5).T).tolist(), strict=True):
        each.index = found
    for each in scores:
        if each.problem:
            topic = "silent" if each.is_silent else "not-scored"
            notes.append(Note("warnings", topic, each.problem, each.gauge.column))
        elif each.gauge.assumed:
            notes.append(Note("assumed", "parameter", each.gauge.assumed, each.gauge.column))
    components = [
        Component(id, members)
        for id in COMPONENTS
        if (members := [each for each in scores if each.gauge.parameter.component == id])
    ]
    return Health(now, _weigh(components, baseline, settings), components, notes)


def weights_of(
    members: Iterable[tuple[str, str, int]], diversity: Mapping[str, float], settings: Settings
) -> list[float]:
    """Each member has its key in `diversity`, its id and its importance."""
    keys, ids, importances = zip(*members, strict=True)
    judged = weights.judged_weights(tuple(zip(ids, importances, strict=True)), settings.health.judgements)
    return weights.combined(judged, [diversity.get(key, 0) for key in keys], settings.health.entropy_share)


def of_parameters(own: Iterable[Gauge]) -> Iterator[tuple[str, str, int]]:
    return ((each.column, each.parameter.id, each.parameter.importance) for each in own)


def of_components(ids: Iterable[str]) -> Iterator[tuple[str, str, int]]:
    return ((f"@{id}", id, data("health")["components"][id]) for id in ids)


def _weigh(components: list[Component], baseline: Baseline, settings: Settings) -> float | None:
    """Formula (6) sums the measured parameters. An event, once it happens, makes all above it a fault."""
    summed, has_failed = [], False
    for component in components:
        known = [each for each in component.scores if each.index is not None]
        if measured := [each for each in known if each.gauge.method != "event"]:
            shares = weights_of(of_parameters(each.gauge for each in measured), baseline.diversity, settings)
            for each, share in zip(measured, shares, strict=True):
                each.weight = share
            component.index = round(sum(each.weight * (each.index or 0) for each in measured), 9)
            summed.append(component)
        elif known:
            component.index = 100.0
    shares = weights_of(of_components(each.id for each in summed), baseline.diversity, settings) if summed else []
    for component, share in zip(summed, shares, strict=True):
        component.weight = share
        for each in component.scores:
            each.pull = share * each.weight * (100 - (each.index or 0))
    total = round(sum(each.weight * (each.index or 0) for each in summed), 9) if summed else 100.0
    failed = [(component, each) for component in components for each in component.scores if each.is_failed_event]
    for component, each in failed:
        component.index, each.pull, has_failed = 0.0, total / len(failed), True
    return 0.0 if has_failed else total if any(each.index is not None for each in components) else None


def check_judgements(settings: Settings) -> None:
    """Each set of judgements is checked among those that it names."""
    ranks = {id: each.importance for id, each in parameters().items()} | data("health")["components"]
    homes = {id: each.component for id, each in parameters().items()} | dict.fromkeys(PARTS, "parts")
    for home in {homes.get(first) for first, _second, _share in settings.health.judgements}:
        own = [each for each in settings.health.judgements if homes.get(each[0]) == home]
        named = dict.fromkeys(id for each in own for id in each[:2])
        weights.check_consistency([(id, ranks.get(id, 3)) for id in named], own)


def finite(value: float | None) -> float | None:
    return value if value is not None and math.isfinite(value) else None


def title_of(own: Gauge) -> object:
    return PARTS[own.column] if own.method == "life" else own.title


def score_row(score: Score) -> dict[str, Any]:
    own = score.gauge
    low, high = own.limits
    return {
        "id": own.parameter.id,
        "column": None if own.method == "life" else own.column.removeprefix(RAISED),
        "value": finite(score.value),
        "index": score.index,
        "grade": score.grade,
        "name": str(title_of(own)),
        "component": own.parameter.component,
        "unit": heading(own.column).unit if own.has_wrong_unit else own.parameter.unit,
        "method": own.method,
        "low": low,
        "high": high,
        "weight": score.weight,
        "pull": score.pull,
        "time": None if score.time is None else str(np.datetime64(score.time, "s")),
        "problem": score.problem and str(score.problem),
    }
