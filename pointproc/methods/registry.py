"""The classifiers and the regressors by name."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, overload

from pointproc._support.errors import InputError
from pointproc._support.loading import check_options, load_class
from pointproc.methods.tags import Tags, tags_of

if TYPE_CHECKING:
    from pointproc.methods.auto.learners import Auto
    from pointproc.methods.base import Classifier
    from pointproc.methods.learned.kernel_bayes import KernelBayes
    from pointproc.methods.learned.neighbours import Neighbours
    from pointproc.methods.regressor import Regressor

_HERE = "pointproc.methods"
_METRICS = ("hausdorff", "hausdorff-count", "hausdorff-hellinger", "hausdorff-kl", "ospa", "victor-purpura")

CLASSIFIERS = {
    "bayes": f"{_HERE}.oracles.bayes:Bayes",
    "bayes-count": f"{_HERE}.oracles.bayes:BayesCount",
    "bayes-quadrat": f"{_HERE}.oracles.bayes:BayesQuadrat",
    "bayes-last-arrival": f"{_HERE}.oracles.rates:BayesLastArrival",
    "vote-mean": f"{_HERE}.oracles.rates:VoteMean",
    "vote-mode": f"{_HERE}.oracles.rates:VoteMode",
    "mle-clip": f"{_HERE}.oracles.rates:MleClip",
    "mle-round": f"{_HERE}.oracles.rates:MleRound",
    "true-bayes": f"{_HERE}.oracles.true_bayes:TrueBayes",
    "lattice-bayes": f"{_HERE}.oracles.lattice_bayes:LatticeBayes",
    "random-forest": f"{_HERE}.learned.binned:RandomForest",
    "naive-bayes": f"{_HERE}.learned.binned:NaiveBayes",
    "count": f"{_HERE}.learned.count:Count",
    "kernel-bayes": f"{_HERE}.learned.kernel_bayes:KernelBayes",
    **{f"knn-{metric}": f"{_HERE}.learned.neighbours:Neighbours" for metric in _METRICS},
    "intensity-ratio": f"{_HERE}.auto.learners:IntensityRatio",
    "summaries": f"{_HERE}.auto.learners:Summaries",
    "windows": f"{_HERE}.learned.window_baseline:WindowBaseline",
    "auto": f"{_HERE}.auto.learners:Auto",
    "covariates": f"{_HERE}.auto.learners:CovariatesAlone",
    "point-bayes": f"{_HERE}.learned.points:PointBayes",
    "point-knn": f"{_HERE}.learned.points:PointNeighbours",
}
# Each has the tags of the classifier of its name, so far as the verdict asks them.
REGRESSORS = {
    "auto": f"{_HERE}.auto.regressors:AutoRegressor",
    "count": f"{_HERE}.auto.regressors:CountRegressor",
    "windows": f"{_HERE}.auto.regressors:WindowRegressor",
    "covariates": f"{_HERE}.auto.regressors:CovariatesRegressor",
}
_NeighbourRule = Literal[
    "knn-hausdorff",
    "knn-hausdorff-count",
    "knn-hausdorff-hellinger",
    "knn-hausdorff-kl",
    "knn-ospa",
    "knn-victor-purpura",
]


def preset_options(name: str) -> dict[str, Any]:
    """The options that a name implies."""
    return {"metric": name.removeprefix("knn-")} if name.startswith("knn-") else {}


def name_of(cls: type) -> str | None:
    """A name under which the class is listed, if it is."""
    path = f"{cls.__module__}:{cls.__name__}"
    return next(
        (name for name, listed in [*CLASSIFIERS.items(), *REGRESSORS.items()] if listed == path), None
    )


def classifier_class(name: str) -> type[Any]:
    """The class behind a name or an import path."""
    cls = load_class("method", name, CLASSIFIERS)
    if not (hasattr(cls, "fit") and hasattr(cls, "predict")):
        raise InputError(f"{name} is not a classifier: it needs fit(X, y) and predict(X)")
    return cls


def regressor_class(name: str) -> type[Any]:
    """The class behind a name or an import path."""
    if name in CLASSIFIERS and name not in REGRESSORS:
        raise InputError(f"{name} tells classes apart; for a number use {', '.join(REGRESSORS)} or your own")
    cls = load_class("method", name, REGRESSORS)
    if not (hasattr(cls, "fit") and hasattr(cls, "predict")):
        raise InputError(f"{name} is not a regressor: it needs fit(X, y) and predict(X)")
    return cls


def listed_tags(name: str) -> Tags:
    """The tags of one of our methods. Any other name gets the defaults, and its module is not imported."""
    return tags_of(classifier_class(name)) if name in CLASSIFIERS else Tags()


@overload
def make_classifier(name: Literal["auto"], **options: Any) -> Auto: ...
@overload
def make_classifier(name: Literal["kernel-bayes"], **options: Any) -> KernelBayes: ...
@overload
def make_classifier(name: _NeighbourRule, **options: Any) -> Neighbours: ...
@overload
def make_classifier(name: str, **options: Any) -> Classifier: ...


def make_classifier(name: str, **options: Any) -> Classifier:
    """Make a scikit-learn estimator whose X is `Patterns`.

    Args:
        name: A method of docs/methods.md, such as ``auto``, or a class of your own as ``module:Class``.
        options: The method's options. All take `priors`, and those with probabilities take `costs` of
            misclassification, such as ``{'ill': 5, 'well': 1}``. The rules that know the truth take
            ``processes={label: process or rate}``, and need no fitting.

    Returns:
        An estimator with ``fit(X, y)``; ``predict(X)``, shape (patterns,); ``predict_proba(X)``, shape
        (patterns, classes); and ``score(X, y)``.

    Example:
        >>> X = pp.Patterns.concatenate([pp.Poisson(n).sample(pp.Box([0], [1]), 9, rng=1) for n in (5, 50)])
        >>> y = ["few"] * 9 + ["many"] * 9
        >>> pp.make_classifier("count").fit(X[::2], y[::2]).score(X[1::2], y[1::2])
        1.0
    """
    cls = classifier_class(name)
    check_options(cls, options)
    return cls(**preset_options(name) | options)


def make_regressor(name: str, **options: Any) -> Regressor:
    """Make a scikit-learn estimator that predicts a number from a pattern.

    Args:
        name: ``auto``; ``count``, ``windows`` or ``covariates``; or your own, as ``module:Class``.
        options: The method's options. For an angle give the `period`, such as 360.

    Returns:
        An estimator with ``fit(X, y, groups=None)``; ``predict(X)``, shape (patterns,);
        ``predict_interval(X, level=0.9)``, shape (patterns, 2); and ``score(X, y)``, which is R².

    Example:
        >>> doses = np.linspace(1, 9, 40)
        >>> trains = [pp.Poisson(99 * dose).sample(pp.Box([0], [1]), 1, rng=1) for dose in doses]
        >>> X = pp.Patterns.concatenate(trains)
        >>> pp.make_regressor("count").fit(X[::2], doses[::2]).score(X[1::2], doses[1::2]) > 0.95
        True
    """
    cls = regressor_class(name)
    check_options(cls, options)
    return cls(**options)
