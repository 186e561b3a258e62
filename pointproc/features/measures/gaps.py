"""The gaps between successive events on a line: their distribution, and how they depend on each other."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from pointproc._support.types import Array
from pointproc.features.measure import Aspect, Batch, Feature, Measure, Reference
from pointproc.features.statistics.pattern import PatternStatistic, SortedPattern
from pointproc.features.statistics.summaries import QUANTILES, quantiles_of


@dataclass(frozen=True)
class Gaps(Measure, PatternStatistic):
    """A *log gap* is log(gap / mean gap + `offset`), so the rate plays no part and a gap may be 0.

    Attributes:
        lags: How many gaps apart are those that are compared.
        least_gaps: With fewer, nothing is defined.
        variance_floor, spread_floor, median_floor: Keep ratios and logarithms finite for even gaps.
    """

    aspect = Aspect.SPACING
    quick = True

    quantiles: tuple[float, ...] = QUANTILES
    lags: tuple[int, ...] = (1, 2, 3, 5, 8, 16)
    offset: float = 0.01
    least_gaps: int = 3
    variance_floor: float = 1e-8
    spread_floor: float = 1e-4
    median_floor: float = 1e-3

    @classmethod
    def fit(cls, reference: Reference) -> Self | None:
        return cls() if reference.on_line else None

    def of(self, pattern: SortedPattern) -> Array:
        """The mean gap, and then the values in the order in which `features` takes them."""
        gaps = np.diff(pattern.given[:, 0])
        if len(gaps) < self.least_gaps or not gaps.any():
            return np.full(8 + len(self.quantiles) + 2 * len(self.lags), np.nan)
        relative = gaps / gaps.mean()
        logs = np.log(relative + self.offset)
        centred = logs - logs.mean()
        n = len(logs)
        variance = centred @ centred / (n - 1) + self.variance_floor
        steps = np.diff(logs)
        serial = np.full(len(self.lags), np.nan)
        change = np.full(len(self.lags), np.nan)
        for k, lag in enumerate(self.lags):
            if lag < n - 1:
                bias = 1 / n  # from centring on the sample's own mean
                serial[k] = centred[lag:] @ centred[:-lag] / ((n - lag) * variance) + bias
                change[k] = np.abs(logs[lag:] - logs[:-lag]).mean()
        moments = [logs.mean(), variance, relative.std(ddof=1), (centred**3).mean() / variance**1.5]
        sizes = np.abs(steps)
        successive = [sizes.mean(), np.median(sizes), (steps * sizes).mean() / variance]
        quantiles = quantiles_of(logs, self.quantiles)
        return np.concatenate([[gaps.mean()], moments, quantiles, successive, serial, change])

    def features(self, batch: Batch) -> Iterator[Feature]:
        mean_gap, mean, variance, variation, skew, *rest = np.transpose(batch.results)
        columns = iter(rest)
        spread = "the spread of the gaps"
        yield Feature("the mean log gap", mean, words="short gaps", leading=True)
        yield Feature("the spread of the log gaps", np.sqrt(variance), 0.5 * np.log(variance), spread)
        yield _logged("the gaps' coefficient of variation", variation, self.spread_floor, spread)
        yield Feature("the skew of the log gaps", skew, words="the skew of the gaps")
        for share in self.quantiles:
            logs = next(columns)
            lengths = np.maximum(np.exp(logs) - self.offset, 0)
            name = f"the {share:.0%} quantile of the gaps"
            yield Feature(name, lengths * mean_gap, logs, relative=(lengths, ", in mean gaps"))
        step = "change from one gap to the next"
        yield _logged("the mean change from one log gap to the next", next(columns), self.spread_floor, step)
        yield _logged(
            "the median change from one log gap to the next", next(columns), self.median_floor, step
        )
        yield Feature("speeding up against slowing down", next(columns))
        for lag in self.lags:
            yield Feature(f"correlation of gaps {lag} apart", next(columns))
        for lag in self.lags:
            words = f"change between gaps {lag} apart"
            yield _logged(
                f"the mean change between log gaps {lag} apart", next(columns), self.spread_floor, words
            )


def _logged(name: str, values: Array, floor: float, words: str) -> Feature:
    return Feature(name, values, np.log(values + floor), words)
