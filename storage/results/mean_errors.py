"""The results of a study that estimates, from a store up to format 2, which kept no single estimate."""

import numpy as np

from pointproc.evaluation.monte_carlo import mean_and_se, root_and_se
from pointproc.storage.results.series import Scored, ScoreSeries, SeriesVariable


class MeanErrors:
    """Each replication has, for each class and parameter, the mean error, squared error and coverage."""

    def __init__(self, scores: ScoreSeries) -> None:
        self.scores = scores
        self.values = np.full((*scores.done.shape, scores.groups, 3, len(scores.layout.parameters)), np.nan)

    def add(self, new: Scored) -> None:
        self.values[new.series, new.replications] = new.column("values")

    def columns(self) -> dict[str, SeriesVariable]:
        errors, squares, covered = self.values.transpose(3, 0, 2, 4, 1)
        summaries = {
            "bias": mean_and_se(errors),
            "rmse": root_and_se(*mean_and_se(squares)),
            "coverage": mean_and_se(covered),
        }
        return {
            name + ending: self.scores.by_group(values, "parameter")
            for name, pair in summaries.items()
            for ending, values in zip(("", "_se"), pair, strict=True)
        }
