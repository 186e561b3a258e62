"""What a stage still has to do, and roughly what that costs."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from pointproc._types import Array
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.ledger import Ledger
from pointproc.study.distance_blocks import DistanceBlock, pair_cost
from pointproc.study.intensity_maps import IntensityMap, map_axes
from pointproc.study.methods import ResolvedMethod
from pointproc.study.scenes import Scene
from pointproc.tasks.plan.orders import Drawing, Job, Permuting, Piece


def _jobs(layout: Layout, kind: Kind, scene: str) -> dict[str, Job]:
    """What each of a scene's keys stands for."""
    if kind is Kind.PATTERNS:
        return {Drawing.key: Drawing()}
    if kind is Kind.INTENSITIES:
        return {layout.intensity_map.key: layout.intensity_map}
    if kind is Kind.DISTANCES:
        return {block.key: block for block in layout.blocks(scene)}
    if kind is Kind.CLUES and layout.clue_search:
        return {layout.clue_search.key: layout.clue_search}
    methods = {
        key: ResolvedMethod.of(layout.study, method, layout.cells[cell])
        for cell in layout.scene_cells[scene]
        for key, method in zip(layout.scores[cell], layout.study.methods, strict=True)
    }
    return {key: method if kind is Kind.SCORES else Permuting(method) for key, method in methods.items()}


def _cost(scene: Scene, job: Job) -> tuple[float, float]:
    patterns, references, points = scene.size
    classes = len(scene.labels)
    bulk = 1000 * classes + 20 * patterns + points
    if isinstance(job, Drawing):
        return bulk, 8 * (points * scene.window.dim + patterns)
    if isinstance(job, IntensityMap):
        return bulk, 8 * classes * math.prod(len(axis) for axis in map_axes(scene))
    if isinstance(job, DistanceBlock):
        pairs = (job.stop - job.start) * references
        return 1e6 + pairs * pair_cost(scene, job.distance), 8 * pairs
    votes = (
        patterns * references / 10 if isinstance(job, ResolvedMethod) and job.type.startswith("knn-") else 0
    )
    return bulk + votes, 8 * classes**2


def weigh(scene: Scene, jobs: Sequence[Job]) -> tuple[float, float]:
    """One replication's weight, and the bytes that it stores. Only ratios of weights in a stage matter."""
    weights, sizes = zip(*(_cost(scene, job) for job in jobs), strict=True)
    return sum(weights), sum(sizes)


def _stretches(lacking: Array) -> Iterator[tuple[int, int]]:
    """The ranges of replications over which the same keys are lacking, given a row for each key."""
    changes = np.flatnonzero((lacking[:, 1:] != lacking[:, :-1]).any(axis=0)) + 1
    starts = [0, *changes.tolist()]
    for start, stop in zip(starts, [*starts[1:], lacking.shape[1]], strict=True):
        if lacking[:, start].any():
            yield start, stop


def pending(layout: Layout, ledger: Ledger, kind: Kind) -> list[Piece]:
    """The missing work of one stage. Replications whose patterns failed are left out of later stages."""
    undrawn: dict[str, list[int]] = {}
    if kind is not Kind.PATTERNS:
        for failure in ledger.failures(Kind.PATTERNS):
            undrawn.setdefault(failure.scene, []).append(failure.replication)
    pieces = []
    for key, needed, count in layout.needs(kind):
        if not needed or not count:
            continue
        lacking = ~np.array([ledger.done(kind, key, name, count) for name in needed])
        lacking[:, [number for number in undrawn.get(key, ()) if number < min(count, layout.kept)]] = False
        if not lacking.any():
            continue
        scene, job_of = layout.scene(key), _jobs(layout, kind, key)
        each_alone = kind is Kind.DISTANCES or layout.study.observed  # such jobs are big enough to spread
        for start, stop in _stretches(lacking):
            jobs = tuple(job_of[name] for name, lacks in zip(needed, lacking[:, start], strict=True) if lacks)
            for group in [(job,) for job in jobs] if each_alone else [jobs]:
                pieces.append(Piece(scene, start, stop, group, *weigh(scene, group)))
    return pieces
