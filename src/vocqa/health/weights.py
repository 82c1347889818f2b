"""Weights by fuzzy AHP and by entropy (T/SHAEPI 028 6.2.3). docs/health.md gives the formulas."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from vocqa.arrays import Floats, divide
from vocqa.errors import InputError
from vocqa.i18n import Listing, Text

Judgement = tuple[str, str, float]  # the first matters more than the second above 0.5
MOST_INCOMPATIBILITY = 0.1
_LEAST_DIVERSITY = 1e-9


def judgement_matrix(importances: Sequence[tuple[str, int]], judgements: Sequence[Judgement] = ()) -> Floats:
    """Fuzzy and complementary, on the scale 0.1 to 0.9: a step of importance is 0.1."""
    ids, ranks = np.array([id for id, _rank in importances]), np.array([rank for _id, rank in importances], float)
    matrix: Floats = 0.5 + 0.1 * (ranks[:, None] - ranks)
    for first, second, share in judgements:
        matrix[np.ix_(ids == first, ids == second)] = share
        matrix[np.ix_(ids == second, ids == first)] = 1 - share
    return matrix


def fuzzy_weights(matrix: Floats) -> Floats:
    count = len(matrix)
    return np.asarray((matrix.sum(axis=1) + count / 2 - 1) / (count * (count - 1))) if count > 1 else np.ones(count)


def incompatibility(matrix: Floats) -> float:
    """The mean distance between the judgements and those that their weights imply."""
    weights = fuzzy_weights(matrix)
    return float(np.abs(matrix - weights[:, None] / (weights[:, None] + weights)).mean())


def check_consistency(importances: Sequence[tuple[str, int]], judgements: Sequence[Judgement]) -> None:
    if (found := incompatibility(judgement_matrix(importances, judgements))) > MOST_INCOMPATIBILITY + 1e-12:
        text = Text("the judgements among {names} are not consistent: their index is {index}, above {most}")
        names = Listing(dict.fromkeys(id for judgement in judgements for id in judgement[:2]))
        raise InputError(text.fill(names=names, index=found, most=MOST_INCOMPATIBILITY), "health.judgements")


@lru_cache(maxsize=4096)
def judged_weights(importances: tuple[tuple[str, int], ...], judgements: tuple[Judgement, ...]) -> tuple[float, ...]:
    return tuple(fuzzy_weights(judgement_matrix(importances, judgements)).tolist())


def diversities(indices: Floats) -> Floats:
    """1 − entropy of each column of a history of indices, which share one scale. 0 for one that never varies."""
    counts = np.isfinite(indices).sum(axis=0)
    shares = np.nan_to_num(divide(indices, np.nansum(indices, axis=0)))
    entropy = divide(-(shares * np.log(np.where(shares > 0, shares, 1))).sum(axis=0), np.log(np.maximum(counts, 1)))
    return np.where((counts > 1) & shares.any(axis=0), 1 - entropy, 0).clip(0)


def combined(judged: Sequence[float], diversity: Sequence[float], entropy_share: float) -> list[float]:
    """A mean of the two, since a product would give no weight to a part that has been steady so far."""
    if (total := sum(diversity)) < _LEAST_DIVERSITY:
        return list(judged)
    return [
        (1 - entropy_share) * own + entropy_share * each / total for own, each in zip(judged, diversity, strict=True)
    ]
