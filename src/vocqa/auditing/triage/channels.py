"""Loss of a whole channel. Its compounds still agree with one another, so group is judged against group."""

from collections.abc import Sequence

import numpy as np

from vocqa.arrays import Floats, Ints, Mask, divide, mean, median, quantile
from vocqa.auditing.triage.fault import Fault
from vocqa.auditing.triage.model import Model
from vocqa.auditing.triage.scan import LENGTHS, Scanner, Seed, best_span
from vocqa.chemistry.compounds import Compound

_EASE = 0.6  # a seed need not be strong, since each is verified compound by compound
_MOST_KEPT = 0.55


def _groups(compounds: Sequence[Compound], is_telling: Mask) -> list[tuple[str, Ints]]:
    """The sets of compounds that a trap, a column or a detector can lose together."""
    carbons = np.array([entry.carbons for entry in compounds])
    classes = np.array([entry.group for entry in compounds])
    by_fid = np.array([entry.detector == "FID" for entry in compounds])
    candidates = [("light", by_fid), ("heavy", ~by_fid), ("oxygenated", classes == "ovoc")]
    for most in (2, 3, 4, 5):
        is_light = carbons <= most
        candidates += [
            ("light", is_light & np.isin(classes, ("alkane", "alkene", "alkyne"))),
            ("light", is_light),
        ]
    candidates += [("heavy", carbons >= least) for least in (5, 6, 7, 8, 9)]
    distinct = {
        members.tobytes(): (name, np.flatnonzero(members))
        for name, members in candidates
        if members.sum() > 1 and (members & is_telling).any() and (~members & is_telling).any()
    }
    return list(distinct.values())


def channel_losses(model: Model, compounds: Sequence[Compound]) -> list[Fault]:
    usual = np.nan_to_num(median(np.where(model.hidden, np.nan, model.values)))
    groups = _groups(compounds, usual > model.floor / 2)
    if not groups:
        return []
    # In sigmas: how far each group lies along the direction in which a loss would move it, and each compound alone.
    evidence, alone = np.empty((len(model.values), len(groups))), np.empty(model.values.shape)
    weights = np.empty(evidence.shape)
    is_member = np.transpose([np.bincount(members, minlength=model.count) for _, members in groups]).astype(float)
    for rows, pull, precision in model.pulls(slice(0, len(model.values))):
        alone[rows] = pull / np.sqrt(np.diag(precision))
        level = np.where(model.hidden[rows], 0, np.maximum(model.values[rows], usual / 2))
        response = level / (level + model.floor)
        for number, (_, members) in enumerate(groups):
            along = response.take(members, 1)
            weights[rows, number] = np.einsum("ij,ij->i", along @ precision.take(members, 0).take(members, 1), along)
        evidence[rows] = (response * pull) @ is_member
    evidence = divide(evidence, np.sqrt(weights))
    scores = evidence / np.fmax(quantile(np.abs(evidence), 0.8) / 1.28, 0.3)
    faults: list[Fault] = []
    taken = np.zeros(len(scores), bool)
    for seed in Scanner(scores, np.ones(scores.shape), LENGTHS[:8]).seeds(scores, _EASE):
        if seed.sign > 0 or taken[seed.rows].any():
            continue
        # One faulty compound shifts its group too, but then that compound alone explains more.
        rival = 0.8 * (alone[seed.rows] ** 2).sum(axis=0).max()
        for number in np.argsort(np.nan_to_num(mean(evidence[seed.rows])))[:3].tolist():
            is_group = np.nansum(evidence[seed.rows, number] ** 2) >= rival
            fault = _verify(model, seed, scores[:, number], alone, *groups[number]) if is_group else None
            # A weak seed beside a known loss would grow into it, and drag sound hours along.
            if fault and taken[fault.rows].mean() < 0.5:
                faults.append(fault)
                taken[fault.rows] = True
                break
    return faults


def _verify(model: Model, seed: Seed, scores: Floats, alone: Floats, name: str, members: Ints) -> Fault | None:
    depth = float(median(scores[seed.rows]))
    if not depth < 0:
        return None
    first, stop = best_span(np.abs(scores) - np.abs(scores - depth), seed.first, seed.stop)
    rows, floor = slice(first, stop), model.floor[members]
    observed = np.where(model.hidden[rows, members], np.nan, model.values[rows, members])
    # One compound outside the group that reads high would raise what is expected of all of them.
    outside = np.setdiff1d(np.arange(model.count), members)
    rivals = outside[np.argsort(-mean(alone[rows, outside]))[: min(len(outside) // 4, 1)]]
    expected = np.exp(model.without(rows, np.append(members, rivals))[:, : len(members)]) - floor
    expected = np.where(np.isnan(observed), np.nan, expected).clip(1e-9)
    is_telling = median(expected) > floor * (0.3 + 1 / (stop - first) ** 0.5)
    ratios = median(observed / expected)[is_telling]
    if len(ratios) < 2 or np.median(ratios) > _MOST_KEPT or np.mean(ratios < 0.75) < 0.7:
        return None
    # A plume of the other compounds opens the same gap. In a loss, it is these that fall.
    start = max(first - 240, 0)
    level = mean(model.logs[start : stop + 240, members[is_telling]], 1)
    before, inside, after = np.split(level, [first - start, stop - start])
    gap = mean(inside) - mean(mean(np.log(expected + floor)[:, is_telling], 1))
    falls = [
        mean(inside[:3]) - mean(before[-3:]),
        mean(inside[-3:]) - mean(after[:3]),
        mean(inside) - median(level),
    ]
    if not mean(np.array(falls)) < 0.2 * gap:
        return None
    lead = int(np.argmax(np.where(is_telling, median(expected - observed), 0)))
    columns = [int(members[lead]), *np.delete(members, lead).tolist()]
    facts = {"channel": name, "percent": 100 * float(np.median(ratios))}
    levels = float(median(observed[:, lead])), float(median(expected[:, lead]))
    return Fault("channel-loss", first, stop, columns, seed.score, *levels, facts)
