"""Values that repeat for longer than chance allows, however coarse or low they are."""

from collections.abc import Iterator

import numpy as np

from vocqa.arrays import Floats, Ints, Mask, nearest, runs, spans
from vocqa.auditing.triage.fault import Fault

_LEAST_REPEATS = 3
_LEAST_LEVEL = 0.02  # nmol/mol. Lower values have too few digits to change.
_LEAST_SURPRISE = 20.0  # nats: far beyond one in a year's values
_BURSTINESS = 0.3  # nats a repeat, since calm air repeats itself in bursts


def _surprise(values: Floats, repeats: Mask, first: Ints, stop: Ints) -> Floats:
    """For one compound's runs, how unlikely each repeat is, by how often that value repeats outside the run."""
    known = ~np.isnan(values)
    distinct, which = np.unique(values[known], return_inverse=True)
    seen, repeated = (np.convolve(np.bincount(which, among), [0.5, 1, 0.5])[1:-1] for among in (None, repeats[known]))
    usual = max((repeats.sum() - (stop - first).max() + 1) / known.sum(), 0.003)
    surprise = np.zeros(len(values))
    for start, end in zip(first.tolist(), stop.tolist(), strict=True):
        if own := repeats[start:end].sum():
            place = np.searchsorted(distinct, np.nanmax(values[start:end]))
            chance = (repeated[place] - own + 10 * usual) / (seen[place] - own + 10)
            surprise[start:end] = max(-np.log(chance) - _BURSTINESS, 0) * repeats[start:end]
    return surprise


def frozen_values(values: Floats) -> Iterator[Fault]:
    """A fault begins with the first repeat: the value before it is the last one measured."""
    previous, missing = nearest(values, 1, 3), np.isnan(values)
    repeats = (values == previous) & (values >= _LEAST_LEVEL)
    stuck = repeats | (missing & (previous >= _LEAST_LEVEL) & (previous == nearest(values, -1, 3)))
    # A logger that hangs repeats every compound at once.
    hung = (repeats.sum(axis=1) >= 2) & ((values == previous) | missing).all(axis=1)
    column, first, stop = runs(stuck)
    column, first, stop = (field[(stop - first >= _LEAST_REPEATS) | hung[first]] for field in (column, first, stop))
    surprise = np.zeros(values.shape)
    for at in np.unique(column).tolist():
        surprise[:, at] = _surprise(values[:, at], repeats[:, at], first[column == at], stop[column == at])

    def fault(start: int, end: int, columns: list[int], total: float) -> Fault:
        observed, facts = float(previous[start, columns[0]]), {"hours": end - start + 1}
        return Fault("frozen", start, end, columns, total / _LEAST_SURPRISE, observed, facts=dict(facts))

    for start, end in spans(hung | (missing.all(axis=1) & stuck.any(axis=1))):
        if (total := surprise[start:end].sum()) > 1.5 * _LEAST_SURPRISE:
            columns = [at for at in np.argsort(-previous[start]).tolist() if not np.isnan(previous[start, at])]
            yield fault(start, end, columns, total)
            surprise[start:end] = 0
    for at, start, end in zip(column.tolist(), first.tolist(), stop.tolist(), strict=True):
        if end - start >= _LEAST_REPEATS and (total := surprise[start:end, at].sum()) > _LEAST_SURPRISE:
            yield fault(start, end, [at], total)
