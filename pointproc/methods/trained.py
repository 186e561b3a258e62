"""What a learned classifier and a regressor share: what they keep of their training, and how they use it."""

import functools
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import NotFittedError

from pointproc._support.frozen import Frozen, freeze
from pointproc._support.types import Array
from pointproc.methods.labels import as_labels
from pointproc.methods.tags import Tags
from pointproc.methods.training import Training
from pointproc.patterns import Patterns, as_patterns, require_like_training
from pointproc.preparation.steps import Preparation, Step
from pointproc.windows import Window

if TYPE_CHECKING:
    from pointproc.evaluation.typicality import Typicality


def numbered_subjects(groups: ArrayLike | None, count: int) -> Array | None:
    return None if groups is None else np.unique(as_labels(groups, count, "groups"), return_inverse=True)[1]


class Trained:
    """A method that learns from patterns.

    Attributes:
        saved: The attributes that a model file holds, without their closing ``_``.
        preparation_: What is done to patterns before the rule sees them.
        rule_: What it learned.
        window_: The training patterns' window, or the frame around them if they had `own_windows_`.
        marks_, covariates_: Theirs, as ``NAME:category`` or ``NAME:number``.
        columns_: The options with which they were read, if they came from a table.
        file_defaults_: What else was noted of that table, to read another like it.
    """

    tags: ClassVar[Tags]
    saved: ClassVar[tuple[str, ...]] = (
        "window",
        "own_windows",
        "marks",
        "covariates",
        "preparation",
        "rule",
        "typicality",
    )

    preparation_: Preparation
    rule_: Any
    window_: Window
    own_windows_: bool
    marks_: tuple[str, ...]
    covariates_: tuple[str, ...]
    columns_: Frozen | None
    file_defaults_: Frozen | None

    def _prepared(self, training: Training, given: Preparation | None) -> Training:
        """After those of the `given` steps that this method takes; by default they are chosen here."""
        steps = self.tags.preparation
        if steps is Step.NONE:
            return training
        chosen = given.only(steps) if given else Preparation.choose(training.patterns, training.codes, steps)
        return replace(training, patterns=chosen.apply(training.patterns), preparation=chosen)

    def _remember(self, rule: Any, training: Training, preparation: Preparation) -> None:
        X = training.patterns
        self._trained_on = training
        vars(self).pop("typicality_", None)
        self.preparation_ = preparation
        self.rule_ = rule
        self.window_ = X.frame
        self.own_windows_ = X.own_windows
        columns = dict(X.read_with or {})
        self.file_defaults_ = columns.pop("habits", None)
        self.columns_ = freeze(columns) if columns else None
        self.marks_ = X.named_marks.with_kinds()
        self.covariates_ = X.covariates.with_kinds()

    @functools.cached_property
    def typicality_(self) -> "Typicality | None":
        """What judges whether new patterns are like the training ones; None for a model of format 1 or 2.

        A sweep never asks for it, so it is fitted only on first use.
        """
        from pointproc.evaluation.typicality import Typicality

        return Typicality.fit(self._trained_on.patterns, self._trained_on.splitter, self.preparation_)

    def typicality(self, X: Patterns) -> Array:
        """Each pattern's conformal p-value: at 0.05 or less it is unlike the training patterns.

        It is NaN for a model of format 1 or 2.
        """
        X = self._checked(X)
        return np.full(len(X), np.nan) if self.typicality_ is None else self.typicality_.judge(X).typicality

    def describe(self) -> str:
        """What was chosen in training, in a few words."""
        cropped = "only where all classes were observed" if self.preparation_.common_window else ""
        return ", ".join(filter(None, [self.rule_.describe(), cropped]))

    def _checked(self, X: Any) -> Patterns:
        if not hasattr(self, "rule_"):
            raise NotFittedError(f"{type(self).__name__} must be fitted before it predicts")
        require_like_training(as_patterns(X), self.window_, self.own_windows_)
        return X
