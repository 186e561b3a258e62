"""From each replication's confusion matrix to accuracies and their standard errors."""

import numpy as np

from pointproc._support.types import Array
from pointproc.evaluation.monte_carlo import least_share_se
from pointproc.storage.results.series import Scored, ScoreSeries, SeriesVariable
from pointproc.storage.results.setbacks import Setbacks


class _Sums:
    """Sums over replications, in integers so that their order does not matter.

    The last axis of each has a place for each class, and then one for all classes together.
    """

    def __init__(self, series: int, roles: int, classes: int) -> None:
        shape = (series, roles, classes + 1)
        self.right = np.zeros(shape, np.int64)
        self.tested = np.zeros(shape, np.int64)
        self.right_squared = np.zeros(shape, np.int64)
        self.tested_squared = np.zeros(shape, np.int64)
        self.product = np.zeros(shape, np.int64)

    def add(self, series: Array, right: Array, tested: Array) -> None:
        np.add.at(self.right, series, right)
        np.add.at(self.tested, series, tested)
        np.add.at(self.right_squared, series, right**2)
        np.add.at(self.tested_squared, series, tested**2)
        np.add.at(self.product, series, right * tested)

    @property
    def share(self) -> Array:
        return self.right / self.tested

    def standard_error(self, replications: Array) -> Array:
        """That of `share`, from the scatter between replications; but never less than the binomial one."""
        share = self.share
        count = replications[:, None, None]
        scatter = np.maximum(
            self.right_squared - 2 * share * self.product + share**2 * self.tested_squared, 0
        )
        between = np.where(count > 1, scatter * count / np.maximum(count - 1, 1), 0)
        binomial = _with_total(np.nan_to_num(self.right * (1 - share))[..., :-1])
        return np.maximum(np.sqrt(np.maximum(between, binomial)) / self.tested, least_share_se(self.tested))


def _with_total(by_class: Array) -> Array:
    return np.concatenate([by_class, by_class.sum(axis=-1, keepdims=True)], axis=-1)


class Accuracies:
    """The variables of a study that classifies, summed as its scores come in."""

    def __init__(self, scores: ScoreSeries, setbacks: Setbacks) -> None:
        self.scores = scores
        self.setbacks = setbacks
        study = scores.layout.study
        self.prefixes = ["", "train_"] if study.training else [""]  # one for each role that is scored
        shape = (len(scores), len(self.prefixes), len(study.labels))
        self.confusion = np.zeros((*shape, len(study.labels) + 1), dtype=np.int64)
        self.sums = _Sums(*shape)
        self.error = np.full(scores.done.shape, np.nan)

    def add(self, new: Scored) -> None:
        confusion = new.column("confusion")
        right = _with_total(confusion.diagonal(axis1=2, axis2=3).astype(np.int64))
        tested = _with_total(confusion.sum(axis=3, dtype=np.int64))
        self.sums.add(new.series, right, tested)
        np.add.at(self.confusion, new.series, confusion)
        with np.errstate(invalid="ignore"):  # a test set without points has no error rate
            self.error[new.series, new.replications] = 1 - right[:, 0, -1] / tested[:, 0, -1]

    def columns(self) -> dict[str, SeriesVariable]:
        layout = self.scores.layout
        completed = self.setbacks.answered[:, 0]
        axis = layout.study.class_dimension
        share = self.sums.share
        se = self.sums.standard_error(completed)
        counts = np.where(completed[:, None, None, None] > 0, self.confusion, np.nan)
        if not layout.abstains:
            counts = counts[..., :-1]
        columns = {
            "balanced": SeriesVariable(share[:, 0, :-1].mean(axis=1)),
            "error": SeriesVariable(self.error, after=("replication",)),
        }
        for role, prefix in enumerate(self.prefixes):
            columns[f"{prefix}accuracy"] = SeriesVariable(share[:, role, :-1], before=(axis,))
            columns[f"{prefix}accuracy_se"] = SeriesVariable(se[:, role, :-1], before=(axis,))
            columns[f"{prefix}overall"] = SeriesVariable(share[:, role, -1])
            columns[f"{prefix}overall_se"] = SeriesVariable(se[:, role, -1])
            columns[f"{prefix}confusion"] = SeriesVariable(counts[:, role], before=(axis, "predicted"))
        return columns
