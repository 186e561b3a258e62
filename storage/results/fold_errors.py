"""What is summed of an evaluation whose outcome is a number."""

import numpy as np

from pointproc.storage.results.series import Scored, ScoreSeries, SeriesVariable


class FoldErrors:
    """Each fold's mean absolute error."""

    def __init__(self, scores: ScoreSeries) -> None:
        self.errors = np.full(scores.done.shape, np.nan)

    def add(self, new: Scored) -> None:
        self.errors[new.series, new.replications] = new.column("values")

    def columns(self) -> dict[str, SeriesVariable]:
        return {"fold_mae": SeriesVariable(self.errors, after=("replication",))}
