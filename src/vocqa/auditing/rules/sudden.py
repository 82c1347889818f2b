"""Sudden changes: spikes, carry-over after quality control, and the first samples after a restart."""

import numpy as np

from vocqa.arrays import Mask, long_runs, shift
from vocqa.auditing.context import Context
from vocqa.auditing.rules.base import Hits, Outcomes, rule
from vocqa.chemistry.reactivity import top_ozone_formers
from vocqa.i18n import Text


def samples_after(context: Context, event: Mask, samples: int) -> Mask:
    """Each compound's first samples after an event, across the hours that give none."""
    columns = np.flatnonzero(event.any(axis=0))
    after = np.zeros(event.shape, bool)
    if len(columns):
        present = context.present[:, columns] & ~event[:, columns]
        count = np.cumsum(present, axis=0, dtype=np.int32)
        at_event = np.maximum.accumulate(np.where(event[:, columns], count, np.int32(-samples - 1)), axis=0)
        after[:, columns] = present & (count - at_event <= samples)
    return after


@rule("spike", "peak", Text("The value jumps or drops threefold"))
def spike(context: Context, *, factor: float, usual_level: float, floor: float) -> Outcomes:
    """For key compounds (by default the top ten in OFP), and for those usually above 1 nmol/mol."""
    values, usual, ids = context.values, context.usual, context.hours.compounds
    key = context.settings.key_compounds or [id for id, _ in top_ozone_formers(context.daily, ids)]
    applies = np.isin(ids, key) | (usual > usual_level)
    high = np.fmin(np.maximum(context.previous, context.following), usual)
    high = np.maximum(high, floor, out=high) * factor
    low = np.minimum(context.previous, context.following) / factor
    text = Text("{compound} rose to {observed} nmol/mol; the limit from its neighbours and usual level is {limit}.")
    yield Hits(applies & (values > high), text, values, high)
    text = Text("{compound} fell to {observed} nmol/mol; the limit from its neighbours is {limit}.")
    yield Hits(applies & (values < low) & (low >= floor), text, values, low)


@rule("carry-over", "residue", Text("The first samples after quality control are high"))
def carry_over(context: Context, *, samples: int, floor: float, factor: float) -> Outcomes:
    gas = context.gas_runs
    if not gas.any():
        yield Text("no quality-control run is marked in the data")
        return
    limit = np.where(context.usual <= floor, floor, context.usual * factor)
    text = Text("After quality control {compound} reads {observed} nmol/mol, above the limit of {limit}.")
    yield Hits(samples_after(context, gas, samples) & (context.values > limit), text, context.values, limit)


@rule("restart", "restart", Text("The first samples after a power cut or an outage are abnormal"))
def restart(context: Context, *, samples: int, factor: float, gap_hours: int, floor: float) -> Outcomes:
    """Few exports mark power cuts, so an unexplained outage of every compound counts as one."""
    unexplained = np.isnan(context.hours.values).all(axis=1) & ~context.hours.marks.any(axis=1)
    begun = np.maximum.accumulate(~unexplained)
    outage = long_runs((unexplained & begun)[:, None], gap_hours) | context.power_cut[:, None]
    first = samples_after(context, np.broadcast_to(outage, context.values.shape), samples)
    if not first.any():
        return
    # Abnormal means far from the usual level and from where the signal then settles.
    values, usual = context.values, context.usual
    settled = shift(values, -samples)
    high = np.maximum(np.fmax(usual, settled) * factor, floor)
    low = np.fmin(usual, settled) / factor
    hit = first & ((values > high) | ((values < low) & (low >= floor)))
    text = Text("After a restart {compound} reads {observed} nmol/mol, past the limit of {limit}.")
    yield Hits(hit, text, values, np.where(values > high, high, low))
