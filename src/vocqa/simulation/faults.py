"""Plants instrument faults in hourly observations, at random places and of varied size and length.

Planted faults are not field faults: they have clean edges, and only the shapes that are written here.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from vocqa.arrays import Codes, Floats, Ints, Mask, median
from vocqa.chemistry.compounds import compound
from vocqa.observations import Observations
from vocqa.standards.causes import CODE

_LEAST_LEVEL = 0.05  # half the detection limit that T/SHAEPI 028 allows: under it, a fault changes nothing
_MARGIN_HOURS = 12
_TRACE = 1e-13


@dataclass(frozen=True, eq=False)
class Planted:
    kind: str
    first: int
    covered: Mask  # from the hour `first` on, the values that it was applied to
    changed: Mask  # of those, the ones that now differ: a zero times ten does not

    @property
    def hours(self) -> slice:
        return slice(self.first, self.first + len(self.changed))


@dataclass(frozen=True)
class _Site:
    """The hours that a fault is written into, and what it needs to know of the station."""

    rng: np.random.Generator
    block: Floats
    marks: Codes
    carbons: Floats
    common: Ints  # the compounds that are detected here, in their order of elution

    def between(self, low: float, high: float) -> float:
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def either_way(self, low: float, high: float) -> float:
        return float(self.between(low, high) ** self.rng.choice([-1, 1]))

    def one(self) -> int:
        return int(self.rng.choice(self.common))

    def noise(self, size: float) -> Floats:
        return np.exp(size * self.rng.standard_normal(self.block.shape))


def _spike(site: _Site) -> None:
    site.block[:, site.one()] *= site.between(4, 30)


def _missed_peak(site: _Site) -> None:
    site.block[:, site.one()] = 0


def _frozen(site: _Site) -> None:
    at = site.one() if site.rng.random() < 0.7 else slice(None)
    site.block[:, at] = site.block[0, at]


def _swap(site: _Site) -> None:
    levels = median(site.block)
    pairs = zip(site.common, site.common[1:], strict=False)
    unlike = [[a, b] for a, b in pairs if b - a <= 2 and max(levels[[a, b]]) > 1.5 * min(levels[[a, b]])]
    if unlike:
        pair = unlike[site.rng.integers(len(unlike))]
        site.block[:, pair] = site.block[:, pair[::-1]]


def _gain_step(site: _Site) -> None:
    site.block[:, site.one()] *= site.either_way(2, 5)


def _drift(site: _Site) -> None:
    site.block[:, site.one()] *= np.linspace(1, site.either_way(2.5, 5), len(site.block) + 1)[1:]


def _channel_loss(site: _Site) -> None:
    light, cut = site.rng.random() < 0.5, site.rng.choice([0, 1, 2], p=[0.25, 0.25, 0.5])
    lost = site.carbons <= (2, 3, 5)[cut] if light else site.carbons >= (8, 7, 6)[cut]
    if lost[site.common].any() and not lost[site.common].all():
        site.block[:, lost] *= site.between(0.03, 0.4)


def _standard(site: _Site) -> None:
    # Gases are blended either to one mole fraction or to one amount of carbon.
    level = site.between(1, 10) * (1 if site.rng.random() < 0.75 else 6 / site.carbons)
    site.block[:] = level * site.noise(0.08)


def _zero_air(site: _Site) -> None:
    residue = site.block * site.between(0.005, 0.05) if site.rng.random() < 0.5 else site.between(0.003, 0.03)
    site.block[:] = residue * site.noise(0.4)


def _carry_over(site: _Site) -> None:
    """A marked standard, and then a fading share of it, most of all in the heavy compounds."""
    level = site.between(2, 10)
    site.block[0], site.marks[0] = level, CODE["standard"]
    sticky = site.carbons >= site.rng.choice([0, 6, 8])
    fading = 0.4 ** np.arange(len(site.block) - 1)[:, None]
    site.block[1:] += level * site.between(0.05, 0.25) * fading * sticky * site.noise(0.1)[1:]


def _unit_slip(site: _Site) -> None:
    if site.rng.random() < 0.5:
        site.block[:, site.one()] *= site.rng.choice([0.001, 0.1, 10, 100, 1000])
    else:
        site.block[:] *= site.carbons if site.rng.random() < 0.25 else site.rng.choice([0.001, 0.1, 10, 1000])


# What each does, and its shortest and longest length in hours.
FAULTS: dict[str, tuple[Callable[[_Site], None], int, int]] = {
    "spike": (_spike, 1, 2),
    "missed-peak": (_missed_peak, 1, 12),
    "frozen": (_frozen, 6, 36),
    "swap": (_swap, 4, 96),
    "gain-step": (_gain_step, 24, 168),
    "drift": (_drift, 96, 336),
    "channel-loss": (_channel_loss, 3, 48),
    "standard": (_standard, 1, 3),
    "zero-air": (_zero_air, 1, 4),
    "carry-over": (_carry_over, 2, 4),
    "unit-slip": (_unit_slip, 1, 48),
}


def planted_in(
    observations: Observations, rows: slice, kinds: Sequence[str], seed: int = 0
) -> tuple[Observations, list[Planted]]:
    """As `plant`, within these rows."""
    part, planted = plant(observations.part(rows), kinds, seed)
    values, marks = observations.values.copy(), observations.marks.copy()
    values[rows], marks[rows] = part.values, part.marks
    return replace(observations, values=values, marks=marks), planted


def plant(observations: Observations, kinds: Sequence[str], seed: int = 0) -> tuple[Observations, list[Planted]]:
    """A copy with one fault for each of `kinds`, none touching another. One that finds no room is left out."""
    rng = np.random.default_rng(seed)
    values, marks = observations.values.copy(), observations.marks.copy()
    carbons = np.array([compound(id).carbons for id in observations.compounds])
    present = ~np.isnan(values)
    taken = np.asarray((marks > 0).any(axis=1) & present.any(axis=1))
    touched = np.zeros(len(values), bool)
    planted = []
    for kind in sorted(kinds, key=lambda kind: -FAULTS[kind][2]):
        write, shortest, longest = FAULTS[kind]
        # A fault that fills much of a record is the record's normal state.
        shortest, longest = min(shortest, len(values) // 6 + 1), min(longest, len(values) // 4 + 1)
        for _attempt in range(200):
            length = int(np.exp(rng.uniform(np.log(shortest), np.log(longest + 1))))
            first = int(rng.integers(0, max(len(values) - length, 1)))
            hours = slice(first, first + length)
            true = observations.values[hours]
            common = np.flatnonzero((median(true) >= _LEAST_LEVEL) & ((true > 0).mean(axis=0) >= 0.75))
            is_free = not touched[max(first - _MARGIN_HOURS, 0) : hours.stop + _MARGIN_HOURS].any()
            if not is_free or not len(common) or taken[hours].mean() > 0.1 or not present[first].any():
                continue
            # The trace added here shows which zeros the fault was applied to.
            traced = true + _TRACE * np.arange(1, len(true) + 1)[:, None]
            site = _Site(rng, traced.copy(), marks[hours].copy(), carbons, common)
            write(site)
            is_air = present[hours] & ~taken[hours, None]
            step = observations.resolution
            covered = is_air & (site.block != traced)
            block = np.where(covered, (np.round(site.block / step) * step).round(9), true)
            changed = is_air & (block != true) & (site.marks == 0)
            if changed.any():
                values[hours], marks[hours], touched[hours] = block, site.marks, True
                planted.append(Planted(kind, first, covered, changed))
                break
    return replace(observations, values=values, marks=marks), planted
