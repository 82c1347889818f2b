"""Faults of a methane and NMHC analyser. It has no relatives, but methane is a natural standard."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vocqa.arrays import Floats, Mask, long_runs, median, nearest, quantile, shift, spans, spread, windows
from vocqa.auditing.context import Context
from vocqa.auditing.triage.fault import Fault
from vocqa.auditing.triage.frozen import frozen_values
from vocqa.chemistry.compounds import METHANE, NMHC, THC
from vocqa.i18n import Listing, Text
from vocqa.standards.causes import FIRST_INVALID

_OTHER_ANALYSERS = ("CO", "NOx", "NO2", "SO2", "O3", "PM10", "PM2.5")
_ENOUGH, _ENOUGH_ALONE = (
    4.1,
    3.8,
)  # the sum of weights that makes an hour suspect, with and without other analysers


@dataclass(frozen=True, eq=False)
class Sign:
    text: Text
    weight: float  # a log of odds, at a station where the sign is rare
    present: Floats | Mask

    def weights(self, hours: int) -> Floats:
        """A sign that is common at this station, such as a daily gap, tells little."""
        rarity = np.log(0.25 * max(hours, 2000) / max(int(np.sum(self.present >= 1)), 1))
        return np.asarray(np.nan_to_num(self.present * 1.0) * np.clip(rarity, 0, self.weight))


def diagnose_totals(context: Context, usable: Floats) -> Iterator[Fault]:
    columns = context.columns(METHANE, NMHC, THC)
    values = usable[:, columns]
    for fault in frozen_values(values):
        values[fault.rows, fault.columns] = np.nan
        fault.columns = columns[fault.columns].tolist()
        yield fault
    taken = np.zeros(len(values), bool)
    for fault in [*_unbalanced(context, values), *_high_methane(context, usable)]:
        taken[fault.rows] = True
        yield fault
    yield from _disturbed(context, np.where(taken[:, None], np.nan, usable))


def _series(context: Context, values: Floats, id: str) -> Floats:
    columns = context.columns(id)
    return values[:, columns[0]] if len(columns) else np.full(len(values), np.nan)


def _of_analyser(
    context: Context, kind: str, lead: str, first: int, stop: int, strength: float, expected: float
) -> Fault:
    columns = list(dict.fromkeys(context.columns(lead, METHANE, NMHC, THC).tolist()))
    return Fault(
        kind,
        first,
        stop,
        columns,
        strength,
        float(median(context.hours.values[first:stop, columns[0]])),
        expected,
    )


def _unbalanced(context: Context, values: Floats) -> Iterator[Fault]:
    """The rule allows any analyser's error. This one may balance far better than that."""
    if values.shape[1] < 3:
        return
    methane, nmhc, thc = values.T
    gap = thc - methane - nmhc
    gap -= median(gap)
    limit = (
        max(4 * float(quantile(np.abs(gap), 0.8)), 30)
        + context.hours.resolution[context.columns(METHANE, NMHC, THC)].sum() / 2
    )
    for first, stop in spans(np.abs(gap) > limit, bridge=3):
        fault = _of_analyser(
            context, "balance", THC, first, stop, float(np.nanmax(np.abs(gap[first:stop])) / limit), np.nan
        )
        fault.expected = float(median((methane + nmhc)[first:stop]))
        yield fault


def _high_methane(context: Context, values: Floats) -> Iterator[Fault]:
    """Every day's wind brings methane back near its background. A span gas or a raised gain does not."""
    methane = _series(context, values, METHANE)
    lowest = np.where(
        np.isnan(windows(methane, 0, 23)).sum(axis=1) <= 6, quantile(windows(methane, 0, 23), 0, 1), np.nan
    )
    usual = float(median(lowest))
    limit = max(1.25 * usual, usual + 8 * float(median(np.abs(lowest - usual))))
    for first, stop in spans(spread(lowest > limit, after=23) & (methane > limit), bridge=3):
        fault = _of_analyser(context, "gain-step", METHANE, first, stop, 2.0, float(median(methane)))
        fault.facts["factor"] = fault.observed / fault.expected
        yield fault


def _disturbed(context: Context, values: Floats) -> Iterator[Fault]:
    """Hours in which someone worked on the analyser: part of the hour was zero air, span gas or warm-up.

    No one sign shows it. The weights are a logistic fit, rounded, to an agency's decisions (docs/triage.md).
    """
    methane, nmhc, raw = (
        _series(context, values, METHANE),
        _series(context, values, NMHC),
        context.hours.values,
    )
    columns, times = context.columns(METHANE, NMHC, THC), context.hours.start
    hour = (times - times.astype("datetime64[D]")).astype("timedelta64[h]").astype(int)
    is_working = np.is_busday(times.astype("datetime64[D]")) & (hour >= 8) & (hour < 18)
    is_marked = (context.hours.marks[:, columns] >= FIRST_INVALID).any(axis=1)
    read_methane, usual_methane = _series(context, raw, METHANE), median(methane)
    is_gross = (read_methane < 0.7 * usual_methane) | (read_methane > 3 * usual_methane)
    outage = (np.isnan(raw[:, columns]).any(axis=1) | is_gross) & ~is_marked
    after, before = shift(outage, 1), shift(outage, -1)

    step = {id: float(context.hours.resolution[context.columns(id)].sum()) for id in (METHANE, NMHC)}
    noise = quantile(np.abs(np.diff(methane)), 0.9) + step[METHANE] / 2 + 1e-9
    sides = nearest(methane, 1, 3), nearest(methane, -1, 3)
    beside = nearest(nmhc, 1, 3), nearest(nmhc, -1, 3)
    interrupted, odd = _other_analysers(context)
    signs = [
        Sign(Text("it follows an outage"), 3.3, after),
        Sign(Text("an outage follows"), 1.1, before),
        Sign(Text("an outage is near"), 0.8, spread(outage, 2, 3) & ~after & ~before),
        Sign(Text("NMHC is negative beside it"), 1.1, spread(_series(context, raw, NMHC) < 0, 1, 1)),
        Sign(Text("methane dips"), 0.7, np.clip((np.fmin(*sides) - methane) / noise, 0, 2)),
        Sign(Text("methane jumps"), 1.6, np.clip((methane - np.fmax(*sides)) / noise - 0.5, 0, 2)),
        Sign(Text("methane is several times its usual level"), 4.5, is_gross & (read_methane > usual_methane)),
        Sign(Text("NMHC dips"), 1.6, np.clip(np.log((np.fmin(*beside) + 20) / (nmhc + 20)), 0, 2.5)),
        Sign(Text("NMHC jumps"), 0.7, np.clip(np.log((nmhc + 30) / (np.fmax(*beside) + 30)), 0, 4)),
        # Coarse data rounds clean air to zero. In fine data, zero is a negative value that was cut off.
        Sign(Text("NMHC is zero"), 2.3, nmhc == 0),
        Sign(Text("NMHC is zero"), 2.3, (nmhc == 0) & (step[NMHC] < 5)),
        Sign(Text("other analysers were interrupted too"), 2.0, interrupted),
        Sign(Text("other analysers were disturbed around then"), 1.8, spread(interrupted | odd, 2, 2)),
    ]
    weights = np.array([sign.weights(len(values)) for sign in signs])
    enough = _ENOUGH if context.hours.parameters.keys() & set(_OTHER_ANALYSERS) else _ENOUGH_ALONE
    total = (weights.sum(axis=0) + 1.75 * is_working) * ~np.isnan(values[:, columns]).all(axis=1)
    expected = median(np.array(beside))
    for first, stop in spans(total >= enough):
        shown = weights[:, first:stop].max(axis=1)
        texts = {signs[at].text.template: signs[at].text for at in np.argsort(-shown) if shown[at] >= 0.6}
        fault = _of_analyser(
            context, "disturbed", NMHC, first, stop, total[first:stop].max() / enough, float(expected[first])
        )
        fault.facts["signs"] = Listing([*texts.values(), *[Text("it is in working hours")] * bool(is_working[first])])
        yield fault


def _other_analysers(context: Context) -> tuple[Mask, Mask]:
    """The hours in which another analyser has a short gap, and those in which one jumps: signs of a site visit."""
    interrupted, odd = np.zeros((2, len(context.values)), bool)
    for name in context.hours.parameters.keys() & set(_OTHER_ANALYSERS):
        series = context.hours.parameters[name]
        missing = np.isnan(series)
        interrupted |= missing & ~long_runs(missing[:, None], 8)[:, 0]
        logs = np.log(series.clip(0) + 0.2 * abs(median(series)) + 1e-9)
        sides = nearest(logs, 1, 3), nearest(logs, -1, 3)
        jump = np.fmax(logs - np.fmax(*sides), np.fmin(*sides) - logs)
        odd |= (jump > quantile(jump, 0.995)) | ((series <= 0) & (np.mean(series <= 0) < 0.005))
    return interrupted, odd
