"""The base that makes a classifier a scikit-learn estimator.

Loading scikit-learn takes longer than a small study or a prediction, and neither needs it. So a process that
is wholly pointproc's, the command or a local worker, defers it until other code has loaded it. Everywhere
else the base is scikit-learn's from the start.
"""

import inspect
from typing import TYPE_CHECKING, Any, Self

_deferred = False


class _Plain:
    """As much of an estimator as saving a model takes."""

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in sorted(inspect.signature(type(self)).parameters)}

    if TYPE_CHECKING:  # scikit-learn has no types, and below an untyped base any misspelt method would pass

        def set_params(self, **params: Any) -> Self: ...

    else:

        def __getattr__(self, name: str) -> Any:
            """A user's class, run by the command, is treating one of ours as an estimator."""
            if not name.startswith(("set_", "__sklearn", "get_metadata", "_get_metadata")):
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
            join_scikit_learn()
            return getattr(self, name)


class Estimator(_Plain):
    pass


def defer_scikit_learn() -> None:
    global _deferred
    _deferred = True


def _descendants(cls: type[Estimator]) -> list[type[Estimator]]:
    return [found for child in cls.__subclasses__() for found in (child, *_descendants(child))]


def join_scikit_learn(*, unless_deferred: bool = False) -> None:
    """Make scikit-learn's classes the bases of every classifier, those defined already included."""
    if _Plain not in Estimator.__bases__ or (unless_deferred and _deferred):
        return
    from sklearn.base import BaseEstimator, ClassifierMixin

    Estimator.__bases__ = (ClassifierMixin, BaseEstimator)
    for cls in _descendants(Estimator):
        super(Estimator, cls).__init_subclass__()
