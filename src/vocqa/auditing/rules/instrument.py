"""The instrument's own status: power, alarms, parameters and chromatograms."""

import numpy as np

from vocqa.arrays import HOUR, Mask, median
from vocqa.auditing.context import Context
from vocqa.auditing.detectors import DETECTORS, Series
from vocqa.auditing.rules.base import Hits, Outcomes, rule
from vocqa.i18n import Text
from vocqa.standards.causes import Status

_NO_STATUS = Text("no status readings are given with --status")


@rule("instrument-alarm", "alarm", Text("The power was off, or the instrument raised an alarm"))
def instrument_alarm(context: Context) -> Outcomes:
    if context.status is None:
        yield _NO_STATUS
        return
    text = Text("The power was off in these hours. Check whether the samples were completed.")
    yield Hits(
        context.status.power_off[:, None] & context.present,
        text,
        context.values,
        np.nan,
        status=Status.SUSPECT,
    )
    for name, raised in context.status.alarms.items():
        text = Text(
            "The status “{name}” shows a fault, or work on the instrument, in these hours. Check the instrument's log.",
            name=name,
        )
        yield Hits(raised[:, None] & context.present, text, context.values, np.nan, status=Status.SUSPECT)


@rule("status-parameter", "evidence", Text("A status parameter is unusual"))
def status_parameter(context: Context, *, least_change: float) -> Outcomes:
    """Outside the station's own thresholds, the values are suspect. What a detector finds only adds doubt."""
    if context.status is None or not context.status.parameters:
        yield _NO_STATUS
        return
    names, settings = list(context.status.parameters), context.settings
    values = np.column_stack(list(context.status.parameters.values()))
    series = Series.of(values, context.hours.time, [settings.thresholds_of(name) for name in names])
    usual = median(values)
    # A regulated temperature is so steady that its last digit would be an outlier.
    is_material = np.abs(values - usual) > least_change * np.abs(usual)
    text = Text("The status “{name}” reads {observed}, against a usual {limit} ({method}).")
    for id in dict.fromkeys(["fixed", *settings.status_detectors]):
        limits = settings.limits_of(id)
        scores = DETECTORS[id].score(series, **{name: value for name, value in limits.items() if name != "threshold"})
        for at, name in enumerate(names):
            hit = (scores[:, at] > limits["threshold"]) & (is_material[:, at] | (id == "fixed"))
            status = Status.SUSPECT if id == "fixed" else Status.VALID
            sentence = text.fill(name=name, method=DETECTORS[id].title)
            yield Hits(
                hit[:, None] & context.present,
                sentence,
                values[:, [at]],
                float(usual[at]),
                measure="",
                status=status,
            )


@rule("chromatogram", "evidence", Text("A check of the chromatogram failed"))
def chromatogram(context: Context) -> Outcomes:
    """Like an unusual parameter, it adds doubt. Each sort of failure is told in the words of its first run."""
    if context.chromatograms is None:
        yield Text("there are no chromatograms of these hours")
        return
    found: dict[str, tuple[Text, Mask]] = {}
    for doubt in context.chromatograms:
        if 0 <= (row := (doubt.time - context.hours.start[0]) // HOUR) < len(context.values):
            _text, mask = found.setdefault(
                str(doubt.text.fields["title"]), (doubt.text, np.zeros(context.values.shape, bool))
            )
            mask[row, context.columns(*doubt.compounds)] = True
    yield from (Hits(mask, text, context.values, np.nan) for text, mask in found.values())
