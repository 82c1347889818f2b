"""Samples that are not air: standard gas, zero air, and what a standard leaves behind."""

from collections.abc import Iterator, Sequence

import numpy as np

from vocqa.arrays import Floats, Mask, divide, median, nearest, quantile, spans, weighted_median
from vocqa.auditing.triage.fault import Fault, whole_sample
from vocqa.chemistry.compounds import Compound

_STICKY_FROM = (0, 6, 8, 10)  # carbon numbers: the heavier a compound, the longer it lingers


def _scatter(logs: Floats) -> tuple[Floats, Floats]:
    """Each row's median, and how far from it the bulk of its compounds lies."""
    centre = median(logs, 1)
    return centre, quantile(np.abs(logs - centre[:, None]), 0.75 if logs.shape[1] > 5 else 1, 1)


def standards(values: Floats, compounds: Sequence[Compound]) -> Iterator[Fault]:
    """In air, amounts span decades. In a standard they are all alike, by mole or by carbon."""
    logs = np.log(values + 1e-3)
    carbons = np.log([entry.carbons for entry in compounds])
    is_pams = np.array(["pams" in entry.lists for entry in compounds])
    flatness, level = np.zeros(len(values)), np.full(len(values), np.nan)
    highest = np.nan_to_num(logs, nan=-np.inf).max(axis=1)
    # The two cylinders are often run apart.
    for members in [is_pams, ~is_pams] if min(is_pams.sum(), (~is_pams).sum()) >= 12 else [is_pams | True]:
        count = (~np.isnan(logs[:, members])).sum(axis=1)
        centre, by_mole = _scatter(logs[:, members])
        for scatter in (by_mole, _scatter((logs + carbons)[:, members])[1]):
            limit = np.minimum(median(scatter) * np.where(count > 15, 0.36, 0.28), np.where(count > 15, 0.6, 0.25))
            is_flat = (scatter < limit) & (centre > np.log(0.2)) & (count >= 3)
            # A little of everything on top of ordinary air is carry-over.
            is_flat &= (centre > np.log(0.7)) | (highest < centre + 1.5)
            if members.sum() < 8:  # a few compounds are alike by chance, but not all at once
                is_flat &= _stands_apart(logs, is_flat)
            flatness = np.fmax(flatness, np.where(is_flat, limit / (scatter + 0.02), 0))
            level = np.where(is_flat, np.exp(centre), level)
    for first, stop in spans(flatness > 0):
        yield whole_sample(
            "standard",
            values,
            first,
            stop,
            1 + flatness[first:stop].max(),
            level=float(median(level[first:stop])),
        )


def _stands_apart(logs: Floats, rows: Mask) -> Mask:
    air = np.where(rows[:, None], np.nan, logs)
    jumps = np.fmin(*(np.abs(logs - nearest(air, way, 6)) for way in (1, -1)))
    return np.asarray(quantile(jumps, 1, 1) > np.log(4))


def zero_air(values: Floats, floor: Floats) -> Iterator[Fault]:
    """The compounds that are always there fall far below what the cleanest air has of them."""
    clean = quantile(values, 0.1)
    always = np.flatnonzero(clean > floor / 2)
    if len(always) < 2:
        return
    left = weighted_median(values[:, always] / clean[always], np.log1p(clean / floor)[always])
    few = (~np.isnan(values[:, always])).sum(axis=1) < min(len(always), 3)
    # If others are at their usual level, a channel was lost instead.
    usual = median(values)
    others = quantile(divide(values, usual)[:, (usual > 2.5 * floor) | (clean > floor)], 0.8, 1)
    for first, stop in spans((left < 0.2) & (others < 0.5) & ~few):
        yield whole_sample("zero-air", values, first, stop, float(min(0.2 / (left[first:stop].min() + 0.01), 5)))


def carry_over(values: Floats, floor: Floats, compounds: Sequence[Compound], gas: Mask) -> Iterator[Fault]:
    """After a standard, the compounds that air has little of linger above their level before and after."""
    carbons = np.array([entry.carbons for entry in compounds])
    sampled = np.flatnonzero(~np.isnan(values).all(axis=1) & ~gas)
    for _, end in spans(gas):
        place = int(np.searchsorted(sampled, end))
        before, rows, after = (
            sampled[max(place - 2, 0) : place],
            sampled[place : place + 4],
            sampled[place + 4 :][:2],
        )
        if not len(rows) or rows[0] - end > 6:
            continue
        air = np.fmax(median(values[before]), median(values[after]))
        excess, is_telling = values[rows] - air, air < 6 * floor
        lingers = (excess > np.maximum(air, 0.4 * floor)) & is_telling
        for least in _STICKY_FROM:
            sticky = is_telling & (carbons >= least)
            lightest = sticky & (carbons < max(least + 2, 6))
            shares = divide(lingers[:, sticky].sum(axis=1), sticky.sum())
            if lingers[0, sticky].sum() < 2 or shares[0] < 0.5 or lingers[0, lightest].sum() < 0.4 * lightest.sum():
                continue
            lead = int(np.argmax(np.where(lingers[0] & sticky, excess[0], 0)))
            if excess[0, lead] > 2 * floor[lead]:
                last = rows[np.argmin(np.append(shares >= 0.4, False)) - 1]
                columns = [lead, *(at for at in np.flatnonzero(carbons >= least).tolist() if at != lead)]
                levels, count = (float(values[rows[0], lead]), float(air[lead])), int(lingers[0].sum())
                yield Fault("carry-over", int(rows[0]), int(last) + 1, columns, 2.0, *levels, {"count": count})
            break


def residues(values: Floats, floor: Floats, compounds: Sequence[Compound]) -> Iterator[Fault]:
    """Carry-over from a standard that the file does not show: the scarce compounds all rise by one amount."""
    carbons = np.array([entry.carbons for entry in compounds])
    air = nearest(values, 1, 4)
    excess = np.where(air < 2 * floor, values - air, np.nan)
    for row in np.flatnonzero((excess > 2 * floor).sum(axis=1) >= 6).tolist():
        for least in _STICKY_FROM[:3]:
            added = excess[row, (carbons >= least) & ~np.isnan(excess[row])]
            amount = float(median(added))
            if len(added) >= 8 and amount > 2 * floor.max() and np.mean(np.abs(added / amount - 1) < 0.35) >= 0.85:
                left = median((values[row : row + 6] - air[row])[:, (carbons >= least) & (air[row] < 2 * floor)], 1)
                stop = row + int(np.argmin(np.append(left > 0.5 * floor.max(), False)))
                columns = np.flatnonzero(carbons >= least)
                columns = columns[np.argsort(np.nan_to_num(air[row, columns], nan=np.inf), kind="stable")].tolist()
                levels = float(values[row, columns[0]]), float(air[row, columns[0]])
                yield Fault("carry-over", row, stop, columns, 2.0, *levels, {"count": len(added)})
                break
