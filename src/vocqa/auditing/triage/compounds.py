"""Faults of one compound, or of two whose peaks were swapped."""

import numpy as np

from vocqa.arrays import Floats, Mask, divide, mean, median, quantile
from vocqa.auditing.triage.fault import Fault
from vocqa.auditing.triage.model import Model
from vocqa.auditing.triage.scan import Scanner, Seed, best_span, edge_seeds
from vocqa.auditing.triage.shapes import Stretch, name_shape

_ROUNDS = 4
_REACH_HOURS = 400
_DOUBT_BOOST = 1.7


def compound_faults(model: Model, can_swap: Mask, doubted: Mask) -> list[Fault]:
    """The strongest fault of each time is hidden before looking again, so that it cannot blame its relatives.

    Where other evidence has `doubted` a value, less is needed.
    """
    expected = model.expected()
    # A gain shows best where the compound is well above the floor.
    scores = _scores(model)
    scanner = Scanner(scores, (0.1 + expected / (expected + model.floor)) ** 2)
    faults: list[Fault] = []
    tried = set()
    for _ in range(_ROUNDS):
        residuals, changed = model.residuals(), np.zeros(len(expected), bool)
        scores[doubted] *= _DOUBT_BOOST
        for seed in scanner.seeds(scores):
            if changed[seed.rows].any() or (key := (seed.column, seed.first, seed.stop)) in tried:
                continue
            tried.add(key)
            if abs(mean(residuals[seed.rows, seed.column])) < 0.12:
                continue
            column = _culprit(model, seed)
            if fault := _swap(model, seed, column, can_swap[column]) or _alone(model, seed, column):
                model.hide(fault.rows, fault.columns)
                changed[fault.rows] = True
                faults.append(fault)
        if not changed.any():
            break
        scores = _scores(model)
    changed = np.zeros(len(expected), bool)
    for seed in edge_seeds(model.residuals()):
        if not changed[seed.rows].any() and (fault := _alone(model, seed, seed.column)):
            model.hide(fault.rows, fault.columns)
            changed[fault.rows] = True
            faults.append(fault)
    return faults


def _scores(model: Model) -> Floats:
    """Residuals in sigmas. In a plume of an unusual make-up nothing is predicted well, and none stands out."""
    scores = model.residuals() / model.noise()
    if model.count < 10:
        return scores
    unrest = quantile(np.abs(scores), 0.7, 1)
    return np.asarray(scores / np.fmax(unrest / (1.3 * median(unrest) + 1e-9), 1)[:, None] ** 0.7)


def _culprit(model: Model, seed: Seed) -> int:
    """The compound whose removal mends the seed's samples best. A quiet relative may have raised the alarm."""
    mended = np.zeros(model.count)
    for rows, pull, precision in model.pulls(seed.rows):
        mended += np.where(model.hidden[rows], 0, pull / np.sqrt(np.diag(precision))).sum(axis=0)
    best, own = int(np.argmax(np.abs(mended))), seed.column
    link = abs(precision[best, own]) / np.sqrt(precision[best, best] * precision[own, own])
    return best if link * abs(mended[best]) > 0.5 * abs(mended[own]) else own


def _around(model: Model, seed: Seed) -> slice:
    reach = max(_REACH_HOURS, 2 * (seed.stop - seed.first))
    return slice(max(seed.first - reach, 0), min(seed.stop + reach, len(model.values)))


def _savings(model: Model, rows: slice, column: int) -> Floats:
    """By hour and partner, the misfit saved by a swap, by freeing both compounds, and by freeing the one."""
    parts = []
    for part, pull, precision in model.pulls(rows):
        own, theirs, link, mine = (
            precision[column, column],
            np.diag(precision),
            precision[column],
            pull[:, [column]],
        )
        change = np.where(model.hidden[part], np.nan, model.logs[part])
        change -= change[:, [column]]
        swapped = -2 * change * (mine - pull) - change**2 * (own + theirs - 2 * link)
        both = divide(mine**2 * theirs + pull**2 * own - 2 * mine * pull * link, own * theirs - link**2)
        parts.append(np.array([swapped, both, np.broadcast_to(mine**2 / own, both.shape)]))
    return np.concatenate(parts, axis=1)


def _swap(model: Model, seed: Seed, column: int, can_swap: Mask) -> Fault | None:
    """A swap has nothing to fit, and yet must mend the samples about as well as freeing both compounds does."""
    savings = _savings(model, seed.rows, column)
    known = ~np.isnan(savings[0]) & can_swap
    swapped, both, alone = np.where(known, savings, 0).sum(axis=1)
    partner = int(np.argmax(swapped))
    hours = known[:, partner].sum()
    # Of two close relatives, freeing one mends nearly all, so a clear gain each hour is enough.
    better = alone[partner] + min(0.1 * alone[partner], 5 * hours)
    if swapped[partner] <= max(better, 0.8 * both[partner] - 2 * hours, 6 * hours + 30):
        return None
    rows, pair = _around(model, seed), [column, partner]
    saved = np.clip(_savings(model, rows, column)[0, :, partner], -20, 20)
    first, stop = best_span(saved - 1, seed.first - rows.start, seed.stop - rows.start)
    span = slice(rows.start + first, rows.start + stop)
    observed = median(model.values[span, pair])
    apart = median(np.abs(model.logs[span, column] - model.logs[span, partner]))
    if not apart >= 0.2 + 0.3 / (stop - first) ** 0.5 or observed.max() < model.floor[column]:
        return None
    expected = median(np.exp(model.without(span, pair)) - model.floor[pair]).clip(0)
    return Fault("swap", span.start, span.stop, pair, seed.score, float(observed[0]), float(expected[0]))


def _alone(model: Model, seed: Seed, column: int) -> Fault | None:
    rows, floor = _around(model, seed), float(model.floor[column])
    observed = np.where(model.hidden[rows, column], np.nan, model.values[rows, column])
    stretch = Stretch(rows.start, observed, model.expected(rows, column), floor, model.noise(rows, column))
    return name_shape(stretch, seed, column)
