"""How one column is scored: by the station's own limits, else by the standard's, else by its own history."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from vocqa.arrays import Floats
from vocqa.health.readings import LEAST_READINGS, RAISED, Usual
from vocqa.i18n import Text
from vocqa.settings import Settings
from vocqa.standards.parameters import TITLES, Parameter, conversion, heading, parameters
from vocqa.watching import Limits

METHODS = {
    "range": Text("Between limits (G.1)"),
    "high": Text("Upper limit (G.2)"),
    "low": Text("Lower limit (G.3)"),
    "sigma": Text("Own history (3σ)"),
    "event": Text("Event"),
    "life": Text("Life (formula 5)"),
    "none": Text("Not scored"),
}
_INF = math.inf
_EVENT_SPAN = 1e-9  # so that any other state has the index 0


@dataclass(frozen=True, slots=True)
class Gauge:
    """`centre`, `below` and `above` are those of `indices.index`, in the parameter's unit."""

    column: str
    parameter: Parameter
    factor: float = 1.0
    offset: float = 0.0
    method: str = "none"
    centre: float = math.nan
    below: float = _INF
    above: float = _INF
    k: float = 1.0
    problem: Text | None = None  # why it cannot be scored
    assumed: Text | None = None
    has_wrong_unit: bool = False

    @property
    def title(self) -> object:
        """An id is translated. Any other heading says more as it is: which of two cylinders, say."""
        name = self.column.removeprefix(RAISED)
        return TITLES.get(name, name)

    @property
    def limits(self) -> tuple[float | None, float | None]:
        if self.method in ("event", "none"):
            return None, None
        low, high = (round(self.centre + each, 9) for each in (-self.below, self.above))
        return (low if math.isfinite(low) else None), (high if math.isfinite(high) else None)

    def converted(self, values: Floats) -> Floats:
        """NaN where impossible."""
        low, high = (_INF, _INF) if self.has_wrong_unit else self.parameter.possible
        amounts = np.round(values * self.factor + self.offset, 9)
        return np.where((amounts >= low) & (amounts <= high), amounts, np.nan)


@lru_cache(maxsize=8192)
def _parameter(column: str, own: Limits) -> Parameter | None:
    found = heading(column)
    if column.startswith(RAISED):
        # A sensor that is logged in words is still that sensor.
        state, known = parameters()["instrument-alarm"], parameters().get(found.id or "")
        return replace(state, id=known.id, component=known.component, is_danger=known.is_danger) if known else state
    if id := own.parameter or found.id:
        known = parameters()[id]
        return replace(known, component=own.component or known.component, importance=own.importance or known.importance)
    if own.component:
        return Parameter(found.stem, own.component, unit=own.unit or found.unit, importance=own.importance or 3)
    return None


def own_limits(column: str, settings: Settings) -> Limits:
    own = settings.health.limits_of(column.removeprefix(RAISED))
    if own.low is None and own.high is None and settings.thresholds:
        low, high = settings.thresholds_of(column)
        factor, offset = _stated(column, own)
        given = {name: each * factor + offset for name, each in (("low", low), ("high", high)) if each == each}
        return own.model_copy(update=given)
    return own


def _stated(column: str, own: Limits) -> tuple[float, float]:
    parameter = _parameter(column, own)
    return (parameter and conversion(heading(column).unit or own.unit or parameter.unit, parameter.unit)) or (1, 0)


def unit_gauge(column: str, own: Limits, typical: float) -> Gauge | None:
    """Knows the column's parameter and unit, and no more. None if it is no parameter."""
    if not (parameter := _parameter(column, own)):
        return None
    if not parameter.unit or not (unit := heading(column).unit or own.unit):
        low, high = parameter.possible
        for other in () if low <= typical <= high else parameter.or_units:
            factor, offset = conversion(other, parameter.unit) or (1, 0)
            if low <= typical * factor <= high:
                text = Text("“{column}” names no unit, and by its size is in {unit}.", column=column, unit=other)
                return Gauge(column, parameter, factor, offset, assumed=text)
        return Gauge(column, parameter)
    scale = conversion(unit, parameter.unit)
    if not scale or (unit in ("ppm", "%LEL") and parameter.unit != unit and parameter.id != "hydrogen-leak"):
        text = Text("“{column}” is in {unit}, which cannot be converted to {wanted}.")
        return Gauge(
            column, parameter, problem=text.fill(column=column, unit=unit, wanted=parameter.unit), has_wrong_unit=True
        )
    return Gauge(column, parameter, *scale)


def gauge(plain: Gauge, own: Limits, usual: Usual, setpoint: float | None, k: float) -> Gauge:
    """`setpoint` is what another column gives, in the parameter's unit."""
    parameter, assumed = plain.parameter, plain.assumed

    def made(method: str, centre: float, below: float, above: float) -> Gauge:
        scale = plain.factor, plain.offset
        return Gauge(plain.column, parameter, *scale, method, centre, below, above, own.k or k, None, assumed)

    def lacking(text: Text) -> Gauge:
        return replace(plain, problem=text.fill(column=plain.column, least=LEAST_READINGS))

    has_own = any(each is not None for each in (own.low, own.high, own.within, own.within_percent))
    if plain.problem or not (parameter.is_scored or has_own):
        return plain
    if (normal := parameter.normal if own.normal is None else own.normal) is not None:
        return made("event", normal, _EVENT_SPAN, _EVENT_SPAN)
    source = own if has_own else parameter
    if source.within or source.within_percent:
        setpoint = setpoint if own.setpoint is None else own.setpoint
        if setpoint is None and usual.count < LEAST_READINGS:
            return lacking(Text("“{column}” needs its set point, or {least} earlier readings to find it from."))
        if setpoint is None:
            setpoint = usual.median * plain.factor + plain.offset
            text = Text("No set point is given for “{column}”, so its median, {value}, is used.")
            assumed = text.fill(column=plain.column, value=setpoint)
        span = source.within or abs(setpoint) * (source.within_percent or 0) / 100 or _EVENT_SPAN
        return made("range", setpoint, span, span)
    low, high = (parameter.low if own.low is None else own.low), (parameter.high if own.high is None else own.high)
    if low is not None and high is not None and low < high:
        return made("range", (low + high) / 2, (high - low) / 2, (high - low) / 2)
    if low is not None and (own.low is not None or own.high is None):
        centre = _expected(plain, own, usual, low, parameter.low, 1)
        return made("low", centre, centre - low, _INF)
    if high is not None:
        centre = _expected(plain, own, usual, high, parameter.high, -1)
        return made("high", centre, _INF, high - centre)
    if (setpoint := setpoint if own.setpoint is None else own.setpoint) is not None:
        assumed = Text("“{column}” has a set point and no limits, so ±5 % is used.", column=plain.column)
        return made("range", setpoint, span := 0.05 * abs(setpoint) or 1, span)
    if usual.count < LEAST_READINGS:
        return lacking(Text("“{column}” has no limits, and fewer than {least} earlier readings to judge it by."))
    span = 3 * usual.sigma * plain.factor
    return made("sigma", usual.mean * plain.factor + plain.offset, span, span)


def _expected(plain: Gauge, own: Limits, usual: Usual, limit: float, printed: float | None, safe: int) -> float:
    """The value in normal operation, which lies on the `safe` side of the limit."""
    default = plain.parameter.expected
    candidates = (
        own.expected,
        None if default is None or printed is None else limit + default - printed,
        usual.median * plain.factor + plain.offset,
    )
    fallback = limit + safe * (0.2 * abs(limit) or 1)
    return next((each for each in candidates if each is not None and safe * (each - limit) > 0), fallback)


def range_text(low: float | None, high: float | None) -> str:
    if low is not None and high is not None:
        return f"{low:.4g} ~ {high:.4g}"
    return f"> {low:.4g}" if low is not None else "" if high is None else f"< {high:.4g}"


def limits_text(parameter: Parameter) -> object:
    if span := parameter.within or parameter.within_percent:
        centre = TITLES[parameter.around] if parameter.around else Text("Set point")
        return f"{centre} ± {span:g}{' %' * bool(parameter.within_percent)}"
    method = "none" if not parameter.is_scored else "sigma" if parameter.normal is None else "event"
    return range_text(parameter.low, parameter.high) or METHODS[method]
