"""From each replication's value of a statistic to its mean and error."""

import numpy as np

from pointproc._support.types import Array
from pointproc.evaluation.monte_carlo import count_known, critical_t, share_se
from pointproc.evaluation.uncertainty import wilson_interval
from pointproc.storage.results.series import Scored, ScoreSeries, SeriesVariable
from pointproc.storage.results.setbacks import Call, Setbacks


class Statistics:
    """The variables of a study that describes. A replication weighs as its share of usable patterns."""

    def __init__(self, scores: ScoreSeries, setbacks: Setbacks) -> None:
        self.scores = scores
        self.setbacks = setbacks
        shape = (len(scores), scores.groups, scores.layout.replications)
        self.values = np.full(shape, np.nan)
        self.exact = np.full(shape[:2], np.nan)
        self.weights = np.ones(shape)
        self.are_shares = np.ones(len(scores), dtype=bool)

    def add(self, new: Scored) -> None:
        values = new.column("values")
        self.values[new.series, :, new.replications] = values[..., 0]
        self.exact[new.series] = values[..., 1]
        self.are_shares[new.series[~new.arrays.holding("is_share")[new.positions]]] = False
        for series, replication, entry in new.entries("is_share"):
            (calls,) = entry["calls"]
            self.weights[series, :, replication] = 1 - calls[:, Call.GAVE_UP] / calls[:, Call.TRIED]
            self.are_shares[series] &= entry["is_share"][0]

    def _mean_and_se(self, count: Array) -> tuple[Array, Array]:
        weights = np.where(np.isnan(self.values), 0, self.weights)
        total = weights.sum(axis=-1)
        mean = np.nansum(weights * self.values, axis=-1) / total
        squares = np.nansum((weights * (self.values - mean[..., None])) ** 2, axis=-1)
        return mean, np.where(
            (count > 1) & np.isfinite(mean), np.sqrt(squares * count / (count - 1)) / total, np.nan
        )

    def columns(self) -> dict[str, SeriesVariable]:
        count = count_known(self.values)
        mean, se = self._mean_and_se(count)
        half = critical_t(count) * se
        is_share = self.are_shares[:, None]
        trials = self.setbacks.answered
        low, high = np.where(is_share, wilson_interval(mean, trials), [mean - half, mean + half])
        found = {
            "value": mean,
            "value_se": np.where(is_share, share_se(mean, trials), se),
            "value_low": low,
            "value_high": high,
            "exact": self.exact,
        }
        return {name: self.scores.by_group(values) for name, values in found.items()}
