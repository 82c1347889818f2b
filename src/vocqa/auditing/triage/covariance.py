"""The joint distribution of the compounds' logs, and each one's prediction from the others.

It is estimated for each block of days from the other blocks, the nearer ones weighing more, so that a fault
never vouches for itself and seasons may differ.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from vocqa.arrays import Floats, Ints, Mask, median, windows

_MOST_BLOCKS = 36
_LEAST_BLOCK_HOURS = 12
_MEMORY_HOURS = 600
_DISTANT_WEIGHT = 0.1
_RIDGE, _SHRINKAGE = 0.001, 0.05


@dataclass(frozen=True, eq=False)
class Block:
    rows: slice
    centre: Floats
    precision: Floats
    correlation: Floats


def fit_blocks(logs: Floats, weights: Floats, noise: Floats) -> list[Block]:
    """`logs` has no gaps. `noise` is the variance that each compound has at least."""
    blind = min(len(logs) / 7, 120)  # a fault that outlasts a block must not vouch for itself either
    length = int(np.clip(max(len(logs) // _MOST_BLOCKS, blind // 3), _LEAST_BLOCK_HOURS, 240))
    edges = [*range(0, len(logs), length), len(logs)]
    parts = [slice(*pair) for pair in pairwise(edges)]
    origin = np.average(logs, axis=0, weights=weights + 1e-12)
    centred = logs - origin
    counts = np.array([weights[part].sum() for part in parts])
    sums = np.array([weights[part] @ centred[part] for part in parts])
    squares = np.array([(centred[part].T * weights[part]) @ centred[part] for part in parts])
    middles = np.array([(part.start + part.stop) / 2 for part in parts])
    ahead = middles - middles[:, None]
    shares = (np.exp(-np.abs(ahead) / _MEMORY_HOURS) + _DISTANT_WEIGHT) * np.where(np.abs(ahead) <= blind, 1e-6, 1)
    shares *= (ahead >= -8784) & (ahead < 8784)
    blocks = []
    for part, share, square in zip(parts, shares, np.tensordot(shares, squares, 1), strict=True):
        total = share @ counts + 1e-9
        centre = share @ sums / total
        covariance = square / total - np.outer(centre, centre)
        # Few samples for many compounds would fit noise: hold the diagonal up in proportion.
        samples = total**2 / (share**2 @ counts + 1e-9)
        ridge = np.diag(covariance) * (_RIDGE + _SHRINKAGE * logs.shape[1] / (samples + 1)) + noise
        covariance += np.diag(ridge)
        sizes = np.sqrt(np.diag(covariance))
        blocks.append(Block(part, origin + centre, np.linalg.inv(covariance), covariance / np.outer(sizes, sizes)))
    return blocks


def lasting_departures(logs: Floats) -> Floats:
    """How far single compounds lie off their relations for hours on end; zero elsewhere.

    The relations are learnt from hour-to-hour changes, which a wrong gain leaves as they were. A short record
    needs this, since it has too few sound hours to outvote a day's fault.
    """
    changes = np.diff(logs, axis=0)
    changes = changes[np.isnan(changes).mean(axis=1) < 0.5]
    departures = np.zeros(logs.shape)
    if len(changes) < 24:
        return departures
    changes = np.nan_to_num(changes)
    covariance = changes.T @ changes / len(changes)
    precision = np.linalg.inv(covariance + np.diag(0.02 * np.diag(covariance) + 1e-3))
    for _ in range(2):
        residuals = np.nan_to_num(logs - departures - median(logs)) @ precision / np.diag(precision)
        residuals[np.isnan(logs)] = np.nan
        residuals -= median(residuals)
        lasting = np.nan_to_num(median(windows(residuals, 3, 3), -1))
        sizes = np.abs(lasting) * np.sqrt(np.diag(precision))
        is_far = np.abs(lasting) > np.maximum(5 * median(np.abs(residuals)), 0.35)
        departures += np.where(is_far & (sizes == sizes.max(axis=1, keepdims=True)), lasting, 0)
    return departures


def predict(block: Block, logs: Floats, hidden: Mask) -> tuple[Floats, Floats]:
    """Each cell's expected log from the row's other visible cells, and how much less sure that is than usual."""
    precision, usual = block.precision, np.diag(block.precision)
    deviations = np.where(hidden, 0, logs - block.centre)
    pull = deviations @ precision
    expected = deviations - pull / usual
    inflation = np.ones(logs.shape)
    counts = hidden.sum(axis=1)
    for count in np.unique(counts[counts > 0]):
        rows = np.flatnonzero(counts == count)
        if count == logs.shape[1]:
            expected[rows], inflation[rows] = 0, np.inf
            continue
        packed = np.packbits(hidden[rows], axis=1)
        _, examples, pattern = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), True, True)
        lost: Ints = np.nonzero(hidden[rows[examples]])[1].reshape(-1, count)
        spread = np.linalg.inv(precision[lost[:, :, None], lost[:, None, :]])
        links = precision[lost]
        remaining = (usual - (links * (spread @ links)).sum(axis=1))[pattern]
        where = rows[:, None], lost[pattern]
        filled = -(spread[pattern] @ pull[where][:, :, None])[:, :, 0]
        deviations[where] = filled
        np.put_along_axis(remaining, lost[pattern], 1 / np.diagonal(spread, axis1=1, axis2=2)[pattern], 1)
        expected[rows] = deviations[rows] - deviations[rows] @ precision / remaining
        inflation[rows] = np.sqrt(usual / remaining)
    return expected + block.centre, inflation
