"""What the regressors share: checks, the outcome's scale, and conformal intervals."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import InputError, number
from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.evaluation.observations import design_effect
from pointproc.evaluation.outcomes import RANGES, ranges_of
from pointproc.evaluation.scales import Scale
from pointproc.features.feature_set import FeatureSet
from pointproc.methods.heads.numeric_weights import weigh_predictions
from pointproc.methods.heads.stack import Candidate, Stack
from pointproc.methods.labels import as_labels
from pointproc.methods.tags import Tags
from pointproc.methods.trained import Trained, numbered_subjects
from pointproc.methods.training import Training
from pointproc.patterns import Patterns, as_patterns
from pointproc.preparation.steps import Preparation
from pointproc.windows import Window

if TYPE_CHECKING:
    from pointproc.methods.base import Estimator
else:
    from sklearn.base import BaseEstimator, RegressorMixin

    class Estimator(RegressorMixin, BaseEstimator):
        pass


_LEAST_PATTERNS = 4


@dataclass(frozen=True)
class Regression(State):
    """The targets are `centre` + `spread` × the stack's scores.

    Attributes:
        errors: Those of the training patterns when they, and their subjects, were held out; sorted.
        subject_weight: How many of them a new subject is worth: over 1 if a subject's errors are alike.
    """

    stack: Stack
    scale: Scale
    centre: Array
    spread: float
    errors: Array
    subject_weight: float

    def predict(self, X: Patterns) -> Array:
        return self.scale.values(self.centre + self.spread * self.stack.log_likelihood(X))

    def reach(self, level: float) -> float:
        """The conformal quantile of the errors. With too few of them, no finite one will do."""
        rank = int(np.ceil(level * (len(self.errors) + self.subject_weight) - 1e-9))
        if rank > len(self.errors):
            return self.scale.period / 2 or np.inf
        return float(self.errors[max(rank - 1, 0)])

    def describe(self) -> str:
        return self.stack.describe()


def as_numbers(y: ArrayLike, count: int) -> Array:
    """One finite number for each pattern."""
    values = as_labels(y, count)
    if len(values) and isinstance(values[0], str):
        raise InputError(
            f"y holds {values.tolist()[0]!r}, but needs numbers; for classes use make_classifier"
        )
    if not np.isfinite(values := values.astype(float)).all():
        raise InputError("y holds an infinite value")
    return values


class Regressor(Trained, Estimator):
    """Predicts a number by a weighted sum of heads. A subclass needs only `candidates`.

    Args:
        period: For an angle, that of a whole turn, such as 360.
    """

    revision: ClassVar[int] = 1
    tags: ClassVar[Tags] = Tags(learns=True, checks_itself=True, own_windows=True, stacks_covariates=True)

    rule_: Regression

    def __init__(self, period: float | None = None) -> None:
        self.period = period

    def check_patterns(self, frame: Window, own_windows: bool) -> None:
        """Raise InputError if the options are bad, or the method does not suit such patterns."""
        if self.period is not None:
            number("period", self.period, above=0)

    def candidates(self, training: Training) -> tuple[FeatureSet, dict[str, Candidate]]:
        """The heads to choose among, and the features that they read."""
        raise NotImplementedError

    def fit(
        self,
        X: Patterns,
        y: ArrayLike,
        *,
        groups: ArrayLike | None = None,
        preparation: Preparation | None = None,
    ) -> Self:
        """Learn from patterns and their numbers, shape (patterns,).

        `groups` gives each pattern's subject. Whole subjects are then held out, so that the weights and the
        intervals suit a new one. An evaluation gives the `preparation` that it chose for all its folds.
        """
        values = as_numbers(y, len(as_patterns(X)))
        self.check_patterns(X.frame, X.own_windows)
        if len(X) < _LEAST_PATTERNS:
            raise InputError(f"training needs at least {_LEAST_PATTERNS} patterns, but there are {len(X)}")
        scale = Scale.of(values, float(self.period or 0))
        subjects = numbered_subjects(groups, len(X))
        targets = scale.targets(values)
        centre = targets.mean(axis=0)
        spread = float(np.sqrt(np.mean((targets - centre) ** 2)))
        codes = ranges_of(scale.wrapped(values), RANGES, subjects)
        ranges = np.arange(codes.max() + 1)
        scaled = (targets - centre) / (spread or 1)
        given = Training(X, codes, ranges, np.zeros(len(ranges)), subjects, targets=scaled)

        training = self._prepared(given, preparation).in_standard_order()
        offered = self.candidates(training) if len(ranges) > 1 else (FeatureSet(), {})
        stack, held_out = weigh_predictions(*offered, training)
        assert training.targets is not None
        predicted, true = (scale.values(centre + spread * own) for own in (held_out, training.targets))
        errors = scale.errors(predicted, true)
        weight = design_effect(errors, training.splitter.inner_groups)
        self._remember(
            Regression(stack, scale, centre, spread, np.sort(errors), weight), given, training.preparation
        )
        return self

    def predict(self, X: Patterns) -> Array:
        """Each pattern's number, shape (patterns,)."""
        X = self._checked(X)
        return self.rule_.predict(self.preparation_.apply(X))

    def predict_interval(self, X: Patterns, level: float = 0.9) -> Array:
        """Shape (patterns, 2): ends that hold the truth for that share of patterns like those in training.

        They are infinite if training had too few for that level. An angle's may run past its period.
        """
        number("level", level, above=0, most=1)
        return self.predict(X)[:, None] + self.rule_.reach(level) * np.array([-1, 1])

    def score(self, X: Patterns, y: ArrayLike, sample_weight: Any = None) -> float:
        """R²; for an angle, from the chords between the predictions and the truth."""
        if sample_weight is not None:
            raise InputError("a regressor's score takes no sample_weight")
        predicted = self.predict(X)
        return self.rule_.scale.r2(predicted, as_numbers(y, len(predicted)))

    @property
    def weights_(self) -> dict[str, float]:
        return dict(self.rule_.stack.weights)

    @property
    def uses_(self) -> str:
        return self.describe()
