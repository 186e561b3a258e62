"""What a run would cost, from a small pilot run in this process."""

import math
import timeit
from dataclasses import dataclass, replace

import numpy as np

from pointproc.storage.store.layout import Kind
from pointproc.storage.store.ledger import Ledger
from pointproc.study.distance_blocks import DistanceBlock, cut_into_blocks
from pointproc.study.methods import ResolvedMethod, distances_read
from pointproc.study.scenes import Scene
from pointproc.study.simulated_scene import SimulatedScene
from pointproc.tasks.plan.batching import MOST_BYTES, task_seconds
from pointproc.tasks.plan.costs import weigh
from pointproc.tasks.plan.orders import Drawing, Job, Piece, kind_of, reads_distances
from pointproc.tasks.plan.pending import pending
from pointproc.tasks.plan.planning import Plan
from pointproc.tasks.run.worker import compute_entries

_PILOTS = 5
_PILOT_PATTERNS = 1000
_PILOT_POINTS = 300_000
_IDLE_BYTES = 300e6  # a worker with the libraries loaded
_COPIES = 12  # of a replication's points, at the height of a method's work


@dataclass(frozen=True)
class Forecast:
    """One stage's missing entries, seconds on one core, bytes stored, and a worker's peak bytes."""

    stage: str
    entries: int
    seconds: float
    disk: float
    memory: float


def _shrunk(scene: Scene) -> Scene:
    """The scene with few enough patterns for a pilot."""
    assert isinstance(scene, SimulatedScene)
    share = min(1, _PILOT_PATTERNS / scene.size.patterns, _PILOT_POINTS / max(scene.size.points, 1))

    def fewer(patterns: int) -> int:
        return min(patterns, max(10, int(patterns * share)))

    classes = (replace(item, train=fewer(item.train), test=fewer(item.test)) for item in scene.classes)
    return replace(scene, classes=tuple(classes))


def _least_seconds(jobs: list[Job], empty: Ledger, scene: Scene) -> float:
    """The second time, kernels are compiled."""
    return min(timeit.repeat(lambda: compute_entries(jobs, empty, scene, 0), number=1, repeat=2))


def _speed(piece: Piece, empty: Ledger) -> float:
    """Seconds for a unit of weight."""
    scene = _shrunk(piece.scene)
    jobs = list(piece.jobs)
    for position, job in enumerate(jobs):
        if isinstance(job, DistanceBlock):
            jobs[position] = replace(job, start=0, stop=min(scene.size.patterns, job.stop - job.start))
    # What a job reads is at hand in its task, so the time to make that is taken off.
    inputs: list[Job] = [] if Drawing() in jobs else [Drawing()]
    if any(map(reads_distances, jobs)):
        inputs += [
            block
            for job in jobs
            if isinstance(job, ResolvedMethod)
            for distance in distances_read(job.build(scene), scene)
            for block in cut_into_blocks(scene, distance, [])
        ]
    whole = _least_seconds([*inputs, *jobs], empty, scene)
    own = whole - _least_seconds(inputs, empty, scene) if inputs else whole
    return max(own, whole / 20) / weigh(scene, jobs).seconds


def _stage(kind: Kind, pieces: list[Piece], nowhere: Ledger) -> Forecast:
    """`pieces` hold only the jobs of that kind."""
    pieces = sorted(pieces, key=lambda piece: piece.weight)
    weights = np.cumsum([piece.weight * piece.count for piece in pieces])
    chosen = np.searchsorted(weights, (np.arange(_PILOTS) + 0.5) / _PILOTS * weights[-1]).tolist()
    speeds = {position: _speed(pieces[position], nowhere) for position in set(chosen)}
    seconds = float(np.mean([speeds[position] for position in chosen]) * weights[-1])
    disk = sum(piece.size * piece.count for piece in pieces)
    memory = _IDLE_BYTES + 4 * min(disk, MOST_BYTES) + _COPIES * weigh(pieces[-1].scene, [Drawing()]).size
    return Forecast(kind, sum(piece.count * len(piece.jobs) for piece in pieces), seconds, disk, memory)


def _part(piece: Piece, kind: Kind) -> Piece:
    jobs = tuple(job for job in piece.jobs if kind_of(job) is kind)
    cost = weigh(piece.scene, jobs)
    return replace(piece, jobs=jobs, weight=cost.seconds, size=cost.size)


def forecast(plan: Plan, slots: int) -> tuple[list[Forecast], int]:
    """Estimates for the stages that have work left, and the number of tasks. Nothing is written."""
    pieces = pending(plan.layout, Ledger.read(plan.folder, Kind))
    stages = []
    for kind in Kind:
        if parts := [part for piece in pieces if (part := _part(piece, kind)).jobs]:
            stages.append(_stage(kind, parts, Ledger(plan.folder)))
    seconds = sum(stage.seconds for stage in stages)
    disk = sum(stage.disk for stage in stages)
    tasks = max(seconds / task_seconds(seconds, slots), disk / MOST_BYTES, 4 * slots)
    return stages, min(math.ceil(tasks), sum(piece.count for piece in pieces))
