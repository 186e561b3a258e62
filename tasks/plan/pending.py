"""What a store still lacks, cut into pieces.

One task takes a replication through all its stages, so that nothing waits and nothing is read back. Only
jobs that are big enough to spread over the workers are pieces of their own, and wait for their own inputs.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pointproc._support.types import Array
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.ledger import Ledger
from pointproc.study.distance_blocks import DistanceBlock
from pointproc.study.methods import ResolvedMethod
from pointproc.study.scenes import Scene
from pointproc.tasks.plan.batching import MOST_BYTES
from pointproc.tasks.plan.costs import weigh
from pointproc.tasks.plan.orders import Drawing, Gate, Job, Permuting, Piece, kind_of, reads_distances

_MOST_JOINED_SECONDS = 2.0  # of a replication's distances

Lacking = dict[tuple[Kind, str], Array]  # for each kind and key of a scene, whether each replication lacks it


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


def _lacking(layout: Layout, ledger: Ledger) -> dict[str, Lacking]:
    """For each scene that lacks anything, in the order of the stages."""
    found: dict[str, Lacking] = {}
    for kind in Kind:
        for scene, keys, count in layout.needs(kind):
            for key in keys:
                if (lacks := ~ledger.done(kind, scene, key, count)).any():
                    found.setdefault(scene, {})[kind, key] = lacks
    return found


def _stretches(rows: Sequence[Array]) -> Iterator[tuple[int, int, Array]]:
    """The ranges of replications over which the same rows are lacking, and which rows those are."""
    lacking = np.zeros((len(rows), max(map(len, rows))), dtype=bool)
    for padded, row in zip(lacking, rows, strict=True):
        padded[: len(row)] = row
    changes = np.flatnonzero((lacking[:, 1:] != lacking[:, :-1]).any(axis=0)) + 1
    starts = [0, *changes.tolist()]
    for start, stop in zip(starts, [*starts[1:], lacking.shape[1]], strict=True):
        if lacking[:, start].any():
            yield start, stop, np.flatnonzero(lacking[:, start])


def _piece(scene: Scene, start: int, stop: int, jobs: Sequence[Job]) -> Piece:
    return Piece(scene, start, stop, tuple(jobs), *weigh(scene, jobs))


def _spread(scene: Scene, number: int, jobs: Sequence[Job]) -> Iterator[Piece]:
    """A replication with a big matrix: its patterns, then each block, then the rest."""
    drawn, measured = (Gate(kind, scene.key, number) for kind in (Kind.PATTERNS, Kind.DISTANCES))
    after = drawn if Drawing() in jobs else None
    for job in jobs:
        if isinstance(job, Drawing):
            yield replace(_piece(scene, number, number + 1, [job]), opens=drawn)
        elif isinstance(job, DistanceBlock):
            yield replace(_piece(scene, number, number + 1, [job]), waits_for=after, opens=measured)
    if rest := [job for job in jobs if not isinstance(job, Drawing | DistanceBlock)]:
        yield replace(_piece(scene, number, number + 1, rest), waits_for=measured)


def _simulated_pieces(scene: Scene, jobs: Sequence[Job], rows: Sequence[Array]) -> Iterator[Piece]:
    for start, stop, chosen in _stretches(rows):
        lacking = [jobs[row] for row in chosen]
        matrix = weigh(scene, [job for job in lacking if isinstance(job, DistanceBlock)])
        if matrix.seconds <= _MOST_JOINED_SECONDS and matrix.size <= MOST_BYTES:
            yield _piece(scene, start, stop, lacking)
        else:
            yield from (piece for number in range(start, stop) for piece in _spread(scene, number, lacking))


def _observed_pieces(scene: Scene, jobs: Sequence[Job], rows: Sequence[Array]) -> Iterator[Piece]:
    """A user's patterns have few folds, so each job is a piece. All folds share one matrix."""
    measured = Gate(Kind.DISTANCES, scene.key, 0)
    for job, row in zip(jobs, rows, strict=True):
        for start, stop, _ in _stretches([row]):
            yield replace(
                _piece(scene, start, stop, [job]),
                waits_for=measured if reads_distances(job) else None,
                opens=measured if kind_of(job) is Kind.DISTANCES else None,
            )


def pending(layout: Layout, ledger: Ledger) -> list[Piece]:
    """The missing work. A piece comes after those that it waits for."""
    cut = _observed_pieces if layout.study.observed else _simulated_pieces
    pieces = []
    for scene, lacking in _lacking(layout, ledger).items():
        job_of = {kind: _jobs(layout, kind, scene) for kind in {kind for kind, _ in lacking}}
        jobs = [job_of[kind][key] for kind, key in lacking]
        pieces += list(cut(layout.scene(scene), jobs, list(lacking.values())))
    return pieces
