"""Checks for events that are there twice: within a pattern, or in several."""

from collections.abc import Iterator

import numpy as np

from pointproc.evaluation.cautions.evidence import Evidence
from pointproc.patterns import Patterns
from pointproc.preparation.resolution import GridSearch

_LEAST_EXTRA_REPEATS = 0.005  # of the points
_CHANCE_MARGIN = 4.0  # times the repeats that rounding gives uniform points: clustered ones have more


def _unexplained_repeats(X: Patterns, row: int) -> float:
    """The share of a pattern's points that repeat another, marks and all; 0 if rounding explains them."""
    points = X[row]
    rows = slice(X.offsets[row], X.offsets[row + 1])
    marks = [np.nan_to_num(column[rows]) for column in X.named_marks.as_numbers()]
    distinct = np.unique(np.column_stack([points, *marks]), axis=0)
    if len(distinct) == len(points):
        return 0.0 if len(points) > 1 else np.nan
    steps = np.array([GridSearch().step(column) for column in points.T])
    same_place = steps.prod() / X.windows[row].volume
    same_marks = 1.0
    if marks:
        counts = np.unique(distinct[:, points.shape[1] :], axis=0, return_counts=True)[1]
        same_marks = float(counts @ (counts - 1.0)) / max(len(distinct) * (len(distinct) - 1), 1)
    by_chance = (len(points) - 1) / 2 * same_place * same_marks
    repeats = 1 - len(distinct) / len(points)
    return repeats if repeats > _CHANCE_MARGIN * by_chance else 0.0


def repeated_rows(evidence: Evidence) -> Iterator[str]:
    found = evidence.contrast(
        evidence.of_some(lambda row: _unexplained_repeats(evidence.patterns, row)), np.mean
    )
    if found and found.high_value - found.low_value > _LEAST_EXTRA_REPEATS:
        yield (
            f"{found.high_value:.1%} of the rows in {found.high} repeat another exactly, but "
            f"{found.low_value:.1%} in {found.low}, and that alone can tell them apart. If they are not "
            "separate events, --distinct keeps one of each."
        )


def shared_events(evidence: Evidence) -> Iterator[str]:
    links = evidence.links
    if not len(links):
        return
    first, second = (f"{evidence.names[row]} ({evidence.classes[evidence.codes[row]]})" for row in links[0])
    found = (
        f"{len(np.unique(links)):,} of {len(evidence.codes):,} patterns are copies of others or share events "
        f"with them, such as {first} and {second}."
    )
    if evidence.links_are_kept_apart:
        yield (
            f"{found} None is tested on a model that learned from such a twin, but they are fewer than they "
            "seem. Drop the copies with --where, or cut patterns that do not overlap with --window."
        )
    else:
        yield (
            f"{found} Too few are separate for the folds to keep them apart, so a method can score by "
            "recognising events. Drop the copies with --where, or cut patterns that do not overlap with "
            "--window."
        )
