"""Roughly what work costs, before any of it has been timed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pointproc.study.clues import ClueSearch
from pointproc.study.distance_blocks import DistanceBlock, pair_cost
from pointproc.study.intensity_maps import IntensityMap, map_axes
from pointproc.study.scenes import Scene
from pointproc.tasks.plan.orders import Drawing, Job, Permuting, reads_distances

_USUAL_FOLDS = 5
_CLUE_PASSES = 20  # over the points: they take every measure, as `auto` does


class Cost(NamedTuple):
    """One replication's seconds on one core, and the bytes that it stores."""

    seconds: float
    size: float


def _cost(scene: Scene, job: Job) -> Cost:
    patterns, references, points = scene.size
    classes = len(scene.labels)
    one_pass = 2e-7 * (1000 * classes + 20 * patterns + points)
    if isinstance(job, Drawing):
        return Cost(2 * one_pass, 8 * (points * scene.window.dim + patterns))
    if isinstance(job, IntensityMap):
        return Cost(3 * one_pass, 8 * classes * math.prod(len(axis) for axis in map_axes(scene)))
    if isinstance(job, DistanceBlock):
        pairs = (job.stop - job.start) * references
        return Cost(1e-3 + 1e-9 * pairs * pair_cost(scene, job.distance), 8 * pairs)
    if isinstance(job, ClueSearch):
        return Cost(_CLUE_PASSES * one_pass, 0)
    method, fits = (job.method, _USUAL_FOLDS) if isinstance(job, Permuting) else (job, 1)
    seconds = 1e-3 + 3e-8 * patterns * references if reads_distances(job) else method.tags.passes * one_pass
    return Cost(fits * seconds, 8 * classes**2)


def weigh(scene: Scene, jobs: Sequence[Job]) -> Cost:
    """The cost of some jobs on one replication."""
    costs = [_cost(scene, job) for job in jobs]
    return Cost(sum(cost.seconds for cost in costs), sum(cost.size for cost in costs))
