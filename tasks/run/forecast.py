"""What a run would cost, from a small pilot run in this process."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from pointproc.storage.store.layout import Kind
from pointproc.storage.store.ledger import Ledger
from pointproc.study.distance_blocks import DistanceBlock
from pointproc.study.scenes import Scene
from pointproc.study.simulated_scene import SimulatedScene
from pointproc.tasks.plan.batching import MOST_BYTES, task_seconds
from pointproc.tasks.plan.orders import Drawing, Piece
from pointproc.tasks.plan.pending import pending, weigh
from pointproc.tasks.plan.planning import Plan
from pointproc.tasks.run.worker import compute_entries

_PILOTS = 5
_PILOT_PATTERNS, _PILOT_POINTS = 1000, 300_000
_IDLE_BYTES = 300e6  # a worker with the libraries loaded
_COPIES = 12  # of a replication's points, at the height of a method's work


@dataclass(frozen=True)
class Forecast:
    """One stage's missing entries, tasks, seconds on one core, bytes stored, and a worker's peak bytes."""

    stage: str
    entries: int
    tasks: int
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


def _speed(piece: Piece, empty: Ledger) -> float:
    """Seconds for a unit of weight, once kernels are compiled."""
    scene, jobs = _shrunk(piece.scene), list(piece.jobs)
    for position, job in enumerate(jobs):
        if isinstance(job, DistanceBlock):
            jobs[position] = replace(job, start=0, stop=min(scene.size.patterns, job.stop - job.start))
    times = []
    for _ in range(2):
        start = time.perf_counter()
        compute_entries(jobs, empty, scene, 0)
        times.append(time.perf_counter() - start)
    return min(times) / weigh(scene, jobs)[0]


def forecast(plan: Plan, slots: int) -> list[Forecast]:
    """Estimates for the stages that have work left. Nothing is written."""
    ledger, stages = Ledger.read(plan.folder, Kind), []
    for kind in Kind:
        pieces = sorted(pending(plan.layout, ledger, kind), key=lambda piece: piece.weight)
        if not pieces:
            continue
        weights = np.cumsum([piece.weight * piece.count for piece in pieces])
        chosen = np.searchsorted(weights, (np.arange(_PILOTS) + 0.5) / _PILOTS * weights[-1]).tolist()
        speeds = {position: _speed(pieces[position], Ledger(plan.folder)) for position in set(chosen)}
        seconds = float(np.mean([speeds[position] for position in chosen]) * weights[-1])
        disk = sum(piece.size * piece.count for piece in pieces)
        tasks = max(seconds / task_seconds(seconds, slots), disk / MOST_BYTES, 4 * slots)
        _, pattern_bytes = weigh(pieces[-1].scene, [Drawing()])
        memory = _IDLE_BYTES + 4 * min(disk, MOST_BYTES) + _COPIES * pattern_bytes
        tasks = min(math.ceil(tasks), sum(piece.count for piece in pieces))
        stages.append(Forecast(kind, sum(piece.entries for piece in pieces), tasks, seconds, disk, memory))
    return stages
