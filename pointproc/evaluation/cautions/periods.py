"""Labels that take turns in time, where each period was given a pattern for every label."""

from collections.abc import Iterator

import numpy as np

from pointproc.evaluation.cautions.evidence import Evidence

_LEAST_PERIODS = 4
_LEAST_EVENTS = 5  # in a typical pattern that has any: with fewer, the other labels are often empty by chance
_LEAST_EXCLUSIVE = 0.7  # of the periods; a label may change within a few


def labels_in_turn(evidence: Evidence) -> Iterator[str]:
    counts = evidence.patterns.counts
    periods = np.unique(evidence.names.astype(str), return_inverse=True)[1]
    filled = np.bincount(periods, counts > 0)
    shared = (np.bincount(periods) > 1) & (filled > 0)
    if shared.sum() < _LEAST_PERIODS or np.median(counts[counts > 0]) < _LEAST_EVENTS:
        return
    exclusive = shared & (filled == 1)
    labels = np.unique(evidence.codes[exclusive[periods] & (counts > 0)])
    if exclusive.sum() >= _LEAST_EXCLUSIVE * shared.sum() and len(labels) > 1:
        yield (
            f"{exclusive.sum():,} of {shared.sum():,} periods have events of only one label, and an empty "
            "pattern for each other. If a label says when the record was made, those were never observed, "
            "and they alone can tell the classes apart. Number the periods in a column, and give that as "
            "--pattern in place of --time."
        )
