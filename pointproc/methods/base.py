"""What the classifiers share: checks, priors, and the step from scores to labels."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import softmax

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.methods.costs import Costs, cost_matrix
from pointproc.methods.labels import Priors, as_labels, log_priors, one_label_each, require_discrete
from pointproc.methods.registry import name_of
from pointproc.methods.rules import Rule
from pointproc.methods.tags import Tags
from pointproc.methods.trained import Trained, numbered_subjects
from pointproc.methods.training import Training
from pointproc.patterns import Patterns, as_patterns
from pointproc.preparation.steps import Preparation
from pointproc.processes.base import Process
from pointproc.processes.poisson import Poisson
from pointproc.windows import Window

if TYPE_CHECKING:

    class Estimator:
        """scikit-learn has no types, and below an untyped base any misspelt method would pass."""

        def get_params(self, deep: bool = True) -> dict[str, Any]:
            raise NotImplementedError

        def set_params(self, **params: Any) -> Self:
            raise NotImplementedError

else:
    from sklearn.base import BaseEstimator, ClassifierMixin

    class Estimator(ClassifierMixin, BaseEstimator):
        pass


_IMPOSSIBLE = -1e300


def _probabilities(log_posterior: Array) -> Array:
    return softmax(np.maximum(log_posterior, _IMPOSSIBLE), axis=1)


class Classifier(Estimator):
    """Labels each pattern with the class of highest score. A tie goes to the first of `classes_`.

    With `costs` it is the class of least expected cost instead. The probabilities stay as they are.

    Attributes:
        classes_: The labels, sorted.
        revision: Raised whenever the output changes, so that stores do not mix old scores with new.
        tags: What it takes, needs and gives.
    """

    revision: ClassVar[int] = 1
    tags: ClassVar[Tags] = Tags(by_class=("priors", "costs"), checks_itself=True, weighs_costs=True)
    classes_: Array
    priors: Priors
    costs: Costs = None

    @property
    def abstains(self) -> bool:
        """Whether `predict` may name no class."""
        return self.tags.abstains

    @property
    def takes_own_windows(self) -> bool:
        """Whether it allows for each pattern's own window. If not, it refuses such patterns."""
        return self.tags.own_windows

    @property
    def _name(self) -> str:
        return name_of(type(self)) or type(self).__name__

    def check(self, window: Window) -> None:
        """Raise InputError if the options are bad, or the rule does not suit the window."""

    def check_patterns(self, frame: Window, own_windows: bool) -> None:
        """The same for patterns in a shared window, or in their own within a frame."""
        if own_windows and not self.takes_own_windows:
            raise InputError(
                f"{self._name} cannot allow for each pattern's own window; "
                "use auto, count, summaries, kernel-bayes or intensity-ratio"
            )
        self._check_takes_costs()
        self.check(frame)

    def _check_takes_costs(self) -> None:
        if self.costs is not None and not self.tags.weighs_costs:
            raise InputError(
                f"{self._name} gives no probabilities, so it cannot weigh costs; "
                "leave them out, or use bayes or bayes-count"
            )

    def check_priors(self, classes: Array) -> None:
        """Raise InputError if the priors or the costs do not suit the classes."""
        log_priors(self.priors, classes, np.ones(len(classes)))
        cost_matrix(self.costs, classes)

    def check_training_size(self, patterns: int) -> None:
        """Raise InputError if the options need more training patterns."""

    def _log_posterior(self, X: Patterns) -> Array:
        """Log posterior probabilities up to a constant for each row; shape (patterns, classes)."""
        raise NotImplementedError

    def _checked(self, X: Any) -> Patterns:
        raise NotImplementedError

    def fit(self, X: Patterns, y: ArrayLike, *, groups: ArrayLike | None = None) -> Self:
        """Learn from patterns and their labels, shape (patterns,).

        `groups` gives each pattern's subject. A rule that weighs its evidence on held-out patterns then
        holds out whole subjects, and so does not come to rely on what merely identifies one.
        """
        raise NotImplementedError

    def predict_proba(self, X: Patterns) -> Array:
        """Class probabilities, shape (patterns, classes), in the order of `classes_`."""
        return _probabilities(self._log_posterior(self._checked(X)))

    def predict(self, X: Patterns) -> Array:
        """Each pattern's label, shape (patterns,)."""
        return self._labels(self._log_posterior(self._checked(X)))

    def decide(self, probabilities: Array) -> Array:
        """The label for each row of class probabilities: the likeliest, or with `costs` the cheapest."""
        if self.costs is None:
            return self.classes_[probabilities.argmax(axis=1)]
        expected_costs = probabilities @ cost_matrix(self.costs, self.classes_)
        return self.classes_[expected_costs.argmin(axis=1)]

    def _labels(self, log_posterior: Array) -> Array:
        if self.costs is None:
            return self.classes_[log_posterior.argmax(axis=1)]
        return self.decide(_probabilities(log_posterior))

    def score(self, X: Patterns, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The share of patterns labelled rightly."""
        predicted = self.predict(X)
        right = predicted == self._comparable(as_labels(y, len(predicted)))
        return float(np.average(right, weights=None if sample_weight is None else np.asarray(sample_weight)))

    def _comparable(self, labels: Array) -> Array:
        """Refuse labels that could never equal a class, being numbers where those are text or the reverse."""
        if len(labels) and isinstance(labels[0], str) != isinstance(self.classes_[0], str):
            raise InputError(
                f"y holds {labels.tolist()[0]!r}, but the classes are like {self.classes_.tolist()[0]!r}; "
                "give both as text or both as numbers"
            )
        return labels


class Learner(Trained, Classifier):
    """A rule learned from labelled patterns. A subclass needs only `learn`.

    Attributes:
        whole_subjects_: Whether the training patterns came with subjects, each of which had one label.
    """

    tags = Classifier.tags.but(learns=True)
    saved = ("classes", "log_priors", "whole_subjects", *Trained.saved)

    rule_: Rule
    whole_subjects_: bool

    def __init__(self, priors: Priors = None, costs: Costs = None) -> None:
        self.priors = priors
        self.costs = costs

    def learn(self, training: Training) -> Rule:
        """The rule that the training patterns suggest."""
        raise NotImplementedError

    def fit(
        self,
        X: Patterns,
        y: ArrayLike,
        *,
        groups: ArrayLike | None = None,
        preparation: Preparation | None = None,
    ) -> Self:
        """Learn from patterns and their labels, shape (patterns,).

        `groups` gives each pattern's subject. Whole subjects are then held out wherever the method tunes
        itself. An evaluation gives the `preparation` that it chose for all its folds.
        """
        training = self._training(X, y, groups)
        prepared = self._prepared(training, preparation)
        if X.covariates and not self.tags.stacks_covariates:
            from pointproc.methods.heads.adjusting import with_covariates

            return self._keep(with_covariates(self.learn, prepared), training, prepared.preparation)
        return self._keep(self.learn(prepared), training, prepared.preparation)

    def _training(self, X: Patterns, y: ArrayLike, groups: ArrayLike | None) -> Training:
        classes, codes = np.unique(as_labels(y, len(as_patterns(X))), return_inverse=True)
        require_discrete(classes)
        if len(classes) < 2:
            raise InputError(f"training needs two classes or more, but y has only {classes.tolist()}")
        self.check_patterns(X.frame, X.own_windows)
        cost_matrix(self.costs, classes)
        subjects = numbered_subjects(groups, len(X))
        return Training(X, codes, classes, log_priors(self.priors, classes, np.bincount(codes)), subjects)

    def _keep(self, rule: Rule, training: Training, preparation: Preparation) -> Self:
        self._remember(rule, training, preparation)
        self.classes_ = training.classes
        self.log_priors_ = training.log_priors
        self.whole_subjects_ = training.subjects is not None and one_label_each(
            training.subjects, training.codes
        )
        return self

    def _learned(self, name: str) -> Any:
        """A field of the rule, for the attributes that end in ``_``; one that was not learned is absent."""
        value = getattr(self.rule_, name, None)
        if value is None:
            raise AttributeError(f"{name}_ was not learned, since the options leave nothing to choose")
        return value

    def _log_posterior(self, X: Patterns) -> Array:
        return self.rule_.log_posterior(self.preparation_.apply(X), self.log_priors_)


class Oracle(Classifier):
    """A rule that is told each class's true process, so it needs no fitting and works in any window.

    Args:
        processes: Each label's process, or the rate of its Poisson process.
        priors: Class probabilities. By default the shares in the `y` given to `fit`, or else equal.
        costs: For each true class, what a mistake costs; or a row, with the cost of each label.
    """

    tags = Classifier.tags.but(needs_processes=True)

    def __init__(
        self,
        processes: Mapping[Any, Process | float] | None = None,
        priors: Priors = None,
        costs: Costs = None,
    ) -> None:
        self.processes = processes
        self.priors = priors
        self.costs = costs

    def approximation(self, window: Window) -> str:
        """Why it falls short of the rule that it stands for, in this window; empty if it does not."""
        return ""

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

    def fit(self, X: Patterns, y: ArrayLike, *, groups: ArrayLike | None = None) -> Self:
        """Note the classes' shares, which are the default priors."""
        seen, codes = np.unique(as_labels(y, len(as_patterns(X))), return_inverse=True)
        if seen.tolist() != self.classes_.tolist():
            raise InputError(f"y has the classes {seen.tolist()}, but processes has {self.classes_.tolist()}")
        self._check_takes_costs()
        cost_matrix(self.costs, seen)
        self.sizes_ = np.bincount(codes)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def _checked(self, X: Any) -> Patterns:
        self.check_patterns(as_patterns(X).frame, X.own_windows)
        return X
