"""The classifiers by name."""

from typing import Any

from pointproc._types import Spec
from pointproc.errors import InputError
from pointproc.specs import check_options, load_class

_HERE = "pointproc.classifiers"
_METRICS = ("hausdorff", "hausdorff-count", "hausdorff-hellinger", "hausdorff-kl", "ospa", "victor-purpura")

CLASSIFIERS = {
    "bayes": f"{_HERE}.bayes:Bayes",
    "bayes-count": f"{_HERE}.bayes:BayesCount",
    "bayes-quadrat": f"{_HERE}.bayes:BayesQuadrat",
    "bayes-last-arrival": f"{_HERE}.rates:BayesLastArrival",
    "vote-mean": f"{_HERE}.rates:VoteMean",
    "vote-mode": f"{_HERE}.rates:VoteMode",
    "mle-clip": f"{_HERE}.rates:MleClip",
    "mle-round": f"{_HERE}.rates:MleRound",
    "lattice-bayes": f"{_HERE}.lattice_bayes:LatticeBayes",
    "random-forest": f"{_HERE}.binned:RandomForest",
    "naive-bayes": f"{_HERE}.binned:NaiveBayes",
    "count": f"{_HERE}.count:Count",
    "kernel-bayes": f"{_HERE}.kernel_bayes:KernelBayes",
    **{f"knn-{metric}": f"{_HERE}.neighbours:Neighbours" for metric in _METRICS},
    "intensity-ratio": f"{_HERE}.ratio:IntensityRatio",
    "summaries": f"{_HERE}.summaries:Summaries",
    "auto": f"{_HERE}.auto:Auto",
    "point-bayes": f"{_HERE}.points:PointBayes",
    "point-knn": f"{_HERE}.points:PointNeighbours",
}
_PRESETS: dict[str, Spec] = {f"knn-{metric}": {"metric": metric} for metric in _METRICS}


def classifier_class(name: str) -> type:
    """The class behind a name or an import path."""
    cls = load_class("method", name, CLASSIFIERS)
    if not (hasattr(cls, "fit") and hasattr(cls, "predict")):
        raise InputError(f"{name} is not a classifier: it needs fit(X, y) and predict(X)")
    return cls


def make_classifier(name: str, **options: Any) -> Any:
    """A scikit-learn estimator whose X is `Patterns`.

    Example:
        ``make_classifier("knn-hausdorff", k=7).fit(X, y).predict(X_new)``

    The rules that know the truth take ``processes={label: process or rate}`` and need no fitting.
    """
    cls = classifier_class(name)
    check_options(cls, options)
    return cls(**{**_PRESETS.get(name, {}), **options})
