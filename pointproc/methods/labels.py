"""Class labels and their priors."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pointproc._support.errors import InputError, is_missing, number
from pointproc._support.types import Array

Priors = Mapping[Any, float] | Sequence[float] | str | None


def as_labels(y: ArrayLike, count: int, name: str = "y") -> Array:
    """One label for each of `count` patterns. A column is flattened, and a missing label is refused."""
    labels, given = np.asarray(y), np.asarray(y, dtype=object)  # beside text, NumPy would make NaN "nan"
    if labels.shape == (count, 1):
        from sklearn.exceptions import DataConversionWarning

        message = f"{name} is a column, and was flattened; give it the shape ({count},)"
        warnings.warn(message, DataConversionWarning, stacklevel=3)
        labels = labels[:, 0]
    if labels.shape != (count,):
        raise InputError(f"{name} has shape {labels.shape}, but there are {count} patterns")
    if isinstance(y, np.ndarray) and y.dtype.kind in "iubU":  # such an array can hold nothing amiss
        return labels
    missing = [position for position, value in enumerate(given.ravel()) if is_missing(value)]
    if missing:
        raise InputError(f"{name}[{missing[0]}] is missing; leave out the {len(missing)} such pattern(s)")
    if len({isinstance(value, str) for value in given.ravel()}) > 1:
        raise InputError(f"{name} mixes text with numbers; make them all text")
    return labels


def require_discrete(labels: Array) -> None:
    """Refuse measurements in place of classes."""
    for label in labels.tolist():
        if isinstance(label, float) and not label.is_integer():
            raise InputError(
                f"y holds {label}, so it looks continuous; if these are classes, give them as y.astype(str)"
            )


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


def one_label_each(subjects: Array, labels: Array) -> bool:
    """Whether all the patterns of each subject have the same label."""
    return len(set(zip(subjects.tolist(), labels.tolist(), strict=True))) == len(set(subjects.tolist()))
