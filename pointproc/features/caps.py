"""Telling the user when the measures of relations cannot take every type or mark."""

from collections.abc import Iterator

from pointproc.features.measures import lags, neighbours
from pointproc.features.relations.attributes import MOST_MARKS, Attributes
from pointproc.patterns import Patterns


def beyond_the_caps(X: Patterns) -> Iterator[str]:
    marks = X.named_marks
    attributes = Attributes.of(X, lags.MOST_TYPES if X.frame.dim == 1 else neighbours.MOST_TYPES)
    for mark, levels in attributes.levels:
        if (present := int((marks.categories(mark).counts > 0).sum())) > len(levels):
            yield (
                f"relations between pairs are sought only among the {len(levels)} commonest of {present:,} "
                f"values of {mark}; --where picks others"
            )
    if len(marks.numeric) > MOST_MARKS:
        yield f"relations are sought only among {MOST_MARKS} of the {len(marks.numeric)} numeric marks"
