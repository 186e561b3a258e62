"""From each replication's confusion matrix to accuracies and their standard errors."""

import numpy as np

from pointproc._types import Array
from pointproc.storage.store.series import Column, ScoreSeries


class _Sums:
    """Sums over replications, in integers so that their order does not matter.

    The last axis of each has a place for each class, and then one for all classes together.
    """

    def __init__(self, series: int, roles: int, classes: int) -> None:
        shape = (series, roles, classes + 1)
        self.right, self.tested = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
        self.right_squared, self.tested_squared = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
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
        share, count = self.share, replications[:, None, None]
        scatter = np.maximum(
            self.right_squared - 2 * share * self.product + share**2 * self.tested_squared, 0
        )
        between = np.where(count > 1, scatter * count / np.maximum(count - 1, 1), 0)
        by_class = np.nan_to_num(self.right * (1 - share))[
            ..., :-1
        ]  # what remains if training adds no variance
        return np.sqrt(np.maximum(between, _with_total(by_class))) / self.tested


def _with_total(by_class: Array) -> Array:
    return np.concatenate([by_class, by_class.sum(axis=-1, keepdims=True)], axis=-1)


def accuracy_columns(scores: ScoreSeries) -> dict[str, Column]:
    """The variables of a study that classifies."""
    study = scores.layout.study
    axis, classes = study.class_dimension, len(study.labels)
    prefixes = ["", "train_"] if study.training else [""]  # one for each role in which patterns are scored
    confusion = np.zeros((len(scores), len(prefixes), classes, classes + 1), dtype=np.int64)
    sums, error = _Sums(len(scores), len(prefixes), classes), np.full(scores.done.shape, np.nan)
    for series, replications, tables in scores.read("confusion"):
        right = _with_total(tables.diagonal(axis1=2, axis2=3).astype(np.int64))
        tested = _with_total(tables.sum(axis=3, dtype=np.int64))
        sums.add(series, right, tested)
        np.add.at(confusion, series, tables)
        error[series, replications] = 1 - right[:, 0, -1] / tested[:, 0, -1]

    completed = scores.done.sum(axis=1)
    share, se = sums.share, sums.standard_error(completed)
    counts = np.where(completed[:, None, None, None] > 0, confusion, np.nan)
    if not scores.layout.abstains:
        counts = counts[..., :classes]
    columns = {
        "balanced": Column(share[:, 0, :-1].mean(axis=1)),
        "error": Column(error, after=("replication",)),
    }
    for role, prefix in enumerate(prefixes):
        columns[f"{prefix}accuracy"] = Column(share[:, role, :-1], before=(axis,))
        columns[f"{prefix}accuracy_se"] = Column(se[:, role, :-1], before=(axis,))
        columns[f"{prefix}overall"] = Column(share[:, role, -1])
        columns[f"{prefix}overall_se"] = Column(se[:, role, -1])
        columns[f"{prefix}confusion"] = Column(counts[:, role], before=(axis, "predicted"))
    return columns
