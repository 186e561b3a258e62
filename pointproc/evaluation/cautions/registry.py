"""The one table of checks."""

from collections.abc import Callable, Iterable

from pointproc._support.progress import counted
from pointproc.evaluation.cautions.columns import columns_that_matter
from pointproc.evaluation.cautions.drift import drift_across_blocks
from pointproc.evaluation.cautions.evidence import Evidence
from pointproc.evaluation.cautions.extents import short_records
from pointproc.evaluation.cautions.holes import holes
from pointproc.evaluation.cautions.periods import labels_in_turn
from pointproc.evaluation.cautions.recording import missing_marks, rounded_coordinates, rounded_marks
from pointproc.evaluation.cautions.repeats import repeated_rows, shared_events

CHECKS: tuple[Callable[[Evidence], Iterable[str]], ...] = (
    shared_events,
    repeated_rows,
    missing_marks,
    rounded_coordinates,
    rounded_marks,
    short_records,
    holes,
    labels_in_turn,
    columns_that_matter,
    drift_across_blocks,
)


def find_cautions(evidence: Evidence) -> list[str]:
    """Sentences, each with its evidence and its remedy; none if the data show no reason for doubt."""
    return [caution for check in counted("cautions", CHECKS) for caution in check(evidence)]
