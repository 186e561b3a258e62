"""What the classifiers share: checks, priors, and the step from scores to labels."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.exceptions import NotFittedError

from pointproc._types import Array
from pointproc.errors import InputError, number
from pointproc.patterns import Patterns, as_patterns, require_same_window
from pointproc.processes.base import Process
from pointproc.processes.poisson import Poisson
from pointproc.windows import Window

Priors = Mapping[Any, float] | Sequence[float] | str | None
_IMPOSSIBLE = -1e300


def per_class(name: str, values: Mapping[Any, Any] | Sequence[Any], classes: Array) -> list[Any]:
    """One value for each class, from a mapping by label or a list in the classes' order."""
    if isinstance(values, Mapping):
        by_text = {str(label): value for label, value in values.items()}
        found = [values.get(label, by_text.get(str(label))) for label in classes.tolist()]
    else:
        found = list(values)
    if len(values) != len(classes) or any(value is None for value in found):
        raise InputError(f"{name} needs one value for each class: {', '.join(map(str, classes))}")
    return found


def log_priors(priors: Priors, classes: Array, sizes: Array) -> Array:
    """Log prior probabilities: as given, ``"equal"``, or by default in proportion to `sizes`."""
    if priors is None:
        weights = np.asarray(sizes, dtype=float)
    elif isinstance(priors, str):
        if priors != "equal":
            raise InputError(f"priors is {priors!r}, but must be 'equal' or one number for each class")
        weights = np.ones(len(classes))
    else:
        weights = np.array([number("a prior", p, above=0) for p in per_class("priors", priors, classes)])
    return np.log(weights / weights.sum())


def encode(X: Patterns, y: ArrayLike) -> tuple[Array, Array]:
    """The sorted classes, and each pattern's position among them."""
    labels = np.asarray(y)
    if labels.shape != (len(X),):
        raise InputError(f"y has shape {labels.shape}, but there are {len(X)} patterns")
    return np.unique(labels, return_inverse=True)


class Classifier(ClassifierMixin, BaseEstimator):
    """Labels each pattern with the class of highest score. A tie goes to the first of `classes_`."""

    classes_: Array
    priors: Priors

    def check(self, window: Window) -> None:
        """Raise InputError if the options are bad, or the rule does not suit the window."""

    def check_priors(self, classes: Array) -> None:
        """Raise InputError if the priors do not suit the classes."""
        log_priors(self.priors, classes, np.ones(len(classes)))

    def _log_posterior(self, X: Patterns) -> Array:
        """Log posterior probabilities up to a constant for each row; shape (patterns, classes)."""
        raise NotImplementedError

    def _checked(self, X: Any) -> Patterns:
        raise NotImplementedError

    def predict_proba(self, X: Patterns) -> Array:
        """Class probabilities, shape (patterns, classes), in the order of `classes_`."""
        return softmax(np.maximum(self._log_posterior(self._checked(X)), _IMPOSSIBLE), axis=1)

    def predict(self, X: Patterns) -> Array:
        """Each pattern's label."""
        best = self._log_posterior(self._checked(X)).argmax(axis=1)
        return self.classes_[best]

    def score(self, X: Patterns, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The share of patterns labelled rightly."""
        return float(np.average(self.predict(X) == np.asarray(y), weights=sample_weight))  # type: ignore[arg-type]


class Learner(Classifier):
    """A rule learned from labelled patterns.

    Whatever it learns is kept in attributes that end in ``_`` and hold only arrays, numbers, text,
    patterns and other learners, so that a model can be saved without pickle.
    """

    def fit(self, X: Patterns, y: ArrayLike) -> Self:
        """Learn from patterns and their labels."""
        self._fit(X, self._start(X, y))
        return self

    def _start(self, X: Patterns, y: ArrayLike) -> Array:
        classes, codes = encode(as_patterns(X), y)
        if len(classes) < 2:
            raise InputError(f"training needs two classes or more, but y has only {classes.tolist()}")
        self.check(X.window)
        self.classes_, self.window_ = classes, X.window
        self.log_priors_ = log_priors(self.priors, classes, np.bincount(codes))
        return codes

    def _fit(self, X: Patterns, codes: Array) -> None:
        raise NotImplementedError

    def _checked(self, X: Any) -> Patterns:
        if not hasattr(self, "classes_"):
            raise NotFittedError(f"{type(self).__name__} must be fitted before it predicts")
        require_same_window(self.window_, as_patterns(X).window)
        return X


class Oracle(Classifier):
    """A rule that is told each class's true process, so it needs no fitting and works in any window.

    Args:
        processes: Each label's process, or the rate of its Poisson process.
        priors: Class probabilities. By default the shares in the `y` given to `fit`, or else equal.
    """

    def __init__(self, processes: Mapping[Any, Process | float] | None = None, priors: Priors = None) -> None:
        self.processes = processes
        self.priors = priors

    def _known(self) -> Mapping[Any, Process | float]:
        if not self.processes:
            raise InputError(
                "this rule needs the true processes, as in processes={'a': Poisson(1), 'b': Poisson(2)}; "
                "to learn from data use kernel-bayes, count or auto"
            )
        return self.processes

    @property
    def classes_(self) -> Array:  # type: ignore[override]
        return np.array(sorted(self._known()))

    @property
    def _truths(self) -> list[Process]:
        """The processes in the order of `classes_`."""
        found = [self._known()[label] for label in sorted(self._known())]
        return [item if isinstance(item, Process) else Poisson(item) for item in found]

    @property
    def _log_priors(self) -> Array:
        classes = self.classes_
        return log_priors(self.priors, classes, getattr(self, "sizes_", np.ones(len(classes))))

    def fit(self, X: Patterns, y: ArrayLike) -> Self:
        """Note the classes' shares, which are the default priors."""
        seen, codes = encode(as_patterns(X), y)
        if seen.tolist() != self.classes_.tolist():
            raise InputError(f"y has the classes {seen.tolist()}, but processes has {self.classes_.tolist()}")
        self.sizes_ = np.bincount(codes)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def _checked(self, X: Any) -> Patterns:
        self.check(as_patterns(X).window)
        return X
