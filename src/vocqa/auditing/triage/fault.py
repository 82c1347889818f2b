"""A diagnosed fault, before it is put into words."""

from dataclasses import dataclass, field

import numpy as np

from vocqa.arrays import Floats, median


@dataclass(eq=False)
class Fault:
    kind: str
    first: int
    stop: int
    columns: list[int]  # the leading compound first
    strength: float  # 1 at the threshold of detection
    observed: float = np.nan  # of the leading compound, in nmol/mol
    expected: float = np.nan
    facts: dict[str, object] = field(default_factory=dict)  # for its sentence

    @property
    def rows(self) -> slice:
        return slice(self.first, self.stop)


def whole_sample(kind: str, values: Floats, first: int, stop: int, strength: float, **facts: object) -> Fault:
    """A fault of every compound, led by the most abundant one."""
    usual = np.nan_to_num(median(values[max(first - 360, 0) : stop + 360]))
    observed = median(values[first:stop])
    columns = [at for at in np.argsort(-usual, kind="stable").tolist() if not np.isnan(observed[at])]
    return Fault(kind, first, stop, columns, strength, float(observed[columns[0]]), float(usual[columns[0]]), facts)
