"""From each replication's statistics or estimates to their means and standard errors."""

import numpy as np

from pointproc.storage.results.series import Scored, ScoreSeries, SeriesVariable
from pointproc.study.definition import Task


class Measurements:
    """The variables of a study that describes or estimates."""

    def __init__(self, scores: ScoreSeries) -> None:
        self.study = scores.layout.study
        shape = (2,) if self.study.task is Task.DESCRIBE else (3, len(scores.layout.parameters))
        self.values = np.full((*scores.done.shape, len(self.study.labels), *shape), np.nan)

    def add(self, new: Scored) -> None:
        self.values[new.series, new.replications] = new.values

    def columns(self) -> dict[str, SeriesVariable]:
        before = (self.study.class_dimension,) if self.study.class_dimension else ()
        values = self.values if before else self.values[:, :, 0]
        mean = np.nanmean(values, axis=1)
        se = np.nanstd(values, axis=1, ddof=1) / np.sqrt(np.isfinite(values).sum(axis=1))
        if self.study.task is Task.DESCRIBE:
            found = {"value": mean[..., 0], "value_se": se[..., 0], "exact": mean[..., 1]}
            return {name: SeriesVariable(column, before) for name, column in found.items()}
        bias, squared_error, coverage = np.moveaxis(mean, -2, 0)
        bias_se, squared_error_se, coverage_se = np.moveaxis(se, -2, 0)
        rmse = np.sqrt(squared_error)
        found = {"bias": bias, "bias_se": bias_se, "rmse": rmse, "rmse_se": squared_error_se / (2 * rmse)}
        found |= {"coverage": coverage, "coverage_se": coverage_se}
        return {name: SeriesVariable(column, before, ("parameter",)) for name, column in found.items()}
