"""What each value should be, given the other compounds of the same sample."""

from collections.abc import Iterator

import numpy as np

from vocqa.arrays import Floats, Ints, Mask, median, quantile
from vocqa.auditing.triage.covariance import Block, fit_blocks, lasting_departures, predict
from vocqa.auditing.triage.scan import SHORT_HOURS

_LEVEL_BINS = np.array([0.1, 0.3, 0.5, 0.7, 0.9, 0.97])
_LEAST_SPREAD = 0.025


def _sigma(ordered: Floats, hours: int) -> Floats:
    """From rows of sorted absolute residuals."""
    sigma = ordered[:, int(0.8 * ordered.shape[1])] / 1.28
    if hours < SHORT_HOURS:
        sigma = np.minimum(sigma, 1.2 * ordered[:, ordered.shape[1] // 2] / 0.67)
    return np.maximum(sigma, _LEAST_SPREAD)


class Model:
    """Amounts are compared as log(x + floor), so that noise near the detection limit counts for little.

    `covariates` help to predict and are never judged. A value that is found faulty is hidden: it no longer
    blames its relatives, nor teaches the next fit.
    """

    def __init__(self, values: Floats, floor: Floats, covariates: Floats) -> None:
        self.values, self.floor, self.count = values, floor, values.shape[1]
        self._all = np.column_stack([np.log(values + floor), covariates])
        self._hidden: Mask = np.isnan(self._all)
        self._expected = np.tile(np.nan_to_num(median(self._all)), (len(values), 1))
        self._inflation = np.ones(self._all.shape)
        self._weights = np.ones(len(values))
        self.blocks: list[Block] = []
        self.spread = np.ones(values.shape)

    @property
    def logs(self) -> Floats:
        return self._all[:, : self.count]

    @property
    def hidden(self) -> Mask:
        return self._hidden[:, : self.count]

    @property
    def expected_logs(self) -> Floats:
        return self._expected[:, : self.count]

    def expected(self, rows: slice = slice(None), columns: Ints | int | slice = slice(None)) -> Floats:
        return np.maximum(np.exp(self.expected_logs[rows, columns]) - self.floor[columns], 0)

    def residuals(self, rows: slice = slice(None)) -> Floats:
        """Observed minus expected log, NaN where hidden."""
        return np.where(self.hidden[rows], np.nan, self.logs[rows] - self.expected_logs[rows])

    def noise(self, rows: slice = slice(None), columns: int | slice = slice(None)) -> Floats:
        """The usual size of a residual, at this compound's expected level and with these relatives present."""
        return self.spread[rows, columns] * self._inflation[rows, : self.count][:, columns]

    def fit(self, rounds: int) -> None:
        """Samples that fit badly weigh less in each round, and gaps are filled with what is expected."""
        least = np.full(self._all.shape[1], _LEAST_SPREAD**2 / 4)
        seen = (~self.hidden).mean(axis=1)
        taught = self._all.copy()
        if len(taught) < SHORT_HOURS:
            taught[:, : self.count] -= lasting_departures(np.where(self.hidden, np.nan, self.logs))
        for _ in range(rounds):
            filled = np.where(self._hidden, self._expected, taught)
            # Filled gaps lie exactly on the model, and would make it too sure of a compound that has many.
            unsure = np.zeros(self._all.shape[1])
            if self.blocks:
                gaps = np.average(self._hidden, axis=0, weights=self._weights * seen**4 + 1e-12)
                unsure = gaps * np.mean([1 / np.diag(block.precision) for block in self.blocks], axis=0)
            self.blocks = fit_blocks(filled, self._weights * seen**4, least + unsure)
            self._predict(slice(0, len(self.values)))
            sizes = np.abs(self.residuals())
            scaled = np.nan_to_num(
                sizes
                / np.fmax(
                    quantile(sizes[:: len(sizes) // 3000 + 1], 0.75 if len(sizes) > SHORT_HOURS else 0.6),
                    _LEAST_SPREAD,
                )
            )
            misfit = np.maximum((scaled**2).mean(axis=1) / 3, (scaled.max(axis=1) / 5) ** 2)
            self._weights = 1 / np.maximum(misfit, 1) ** 1.5
        self._fit_spread()

    def _fit_spread(self) -> None:
        residuals = (np.abs(self.residuals()) / self._inflation[:, : self.count]).T.copy()
        spread = np.full(residuals.shape, np.inf)
        for at, expected in enumerate(self.expected_logs.T.copy()):
            known = np.flatnonzero(~np.isnan(residuals[at]))
            if len(known) < 12:
                continue
            known = known[:: len(known) // 4000 + 1]
            known = known[np.argsort(expected[known])]
            width = max(len(known) // 6, min(len(known), 60))
            starts = np.clip((_LEVEL_BINS * len(known)).astype(int) - width // 2, 0, len(known) - width)
            bins = known[starts[:, None] + np.arange(width)]
            sizes = _sigma(np.sort(residuals[at, bins]), len(known))
            spread[at] = np.interp(expected, expected[bins[:, width // 2]], sizes)
        self.spread = spread.T.copy()

    def _parts(self, rows: slice) -> Iterator[tuple[Block, slice]]:
        length = self.blocks[0].rows.stop if self.blocks else 1
        for block in self.blocks[rows.start // length : -(-rows.stop // length)]:
            yield block, slice(max(rows.start, block.rows.start), min(rows.stop, block.rows.stop))

    def _predict(self, rows: slice) -> None:
        for block, part in self._parts(rows):
            self._expected[part], self._inflation[part] = predict(block, self._all[part], self._hidden[part])

    def hide(self, rows: slice, columns: list[int]) -> None:
        self._hidden[rows, columns] = True
        self._predict(rows)

    def without(self, rows: slice, columns: Ints | list[int]) -> Floats:
        """The expected logs of these compounds, from the others alone."""
        parts = []
        for block, part in self._parts(rows):
            hidden = self._hidden[part].copy()
            hidden[:, columns] = True
            parts.append(predict(block, self._all[part], hidden)[0][:, columns])
        return np.concatenate(parts)

    def pulls(self, rows: slice) -> Iterator[tuple[slice, Floats, Floats]]:
        """Block by block: the rows, the misfit's gradient in each compound's log, and the precision matrix."""
        for block, part in self._parts(rows):
            deviations = np.where(self._hidden[part], self._expected[part], self._all[part]) - block.centre
            yield (
                part,
                deviations @ block.precision[:, : self.count],
                block.precision[: self.count, : self.count],
            )

    def misfit(self, rows: Ints, factors: Floats) -> float:
        """The typical squared Mahalanobis distance of these samples, had their amounts been so many times larger."""
        distances = []
        for block, part in self._parts(slice(int(rows[0]), int(rows[-1]) + 1)):
            own = rows[(rows >= part.start) & (rows < part.stop)]
            logs = self._all[own]
            logs[:, : self.count] = np.log(self.values[own] * factors + self.floor)
            deviations = np.where(self._hidden[own], predict(block, logs, self._hidden[own])[0], logs) - block.centre
            distances.append((deviations @ block.precision * deviations).sum(axis=1))
        return float(median(np.concatenate(distances)))

    def relatives(self, column: int, row: int) -> Ints:
        """The compounds that move with this one, the closest first."""
        block, _ = next(self._parts(slice(row, row + 1)))
        likeness = block.correlation[column, : self.count]
        order = np.argsort(-likeness, kind="stable")
        return np.asarray(order[(likeness[order] > 0.5) & (order != column)])
