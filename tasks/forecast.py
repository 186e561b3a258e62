"""What a run would cost, from a small pilot run in this process."""

import math
import time
from dataclasses import dataclass

import numpy as np

from pointproc.scenes import Scene, scene_of
from pointproc.storage.layout import KINDS
from pointproc.storage.ledger import Ledger
from pointproc.tasks.pending import MOST_BYTES, Piece, pending, task_seconds, weigh
from pointproc.tasks.plan import Plan
from pointproc.tasks.worker import compute_entries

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
    patterns, _, points = scene.sizes
    share = min(1, _PILOT_PATTERNS / patterns, _PILOT_POINTS / max(points, 1))
    classes = [
        {**item, **{role: min(item[role], max(10, int(item[role] * share))) for role in ("train", "test")}}
        for item in scene.spec["classes"]
    ]
    return scene_of({**scene.spec, "classes": classes})


def _speed(kind: str, piece: Piece, empty: Ledger) -> float:
    """Seconds for a unit of weight, once kernels are compiled."""
    scene, keys = _shrunk(scene_of(piece.spec)), piece.keys
    if kind == "distances":
        keys = {
            key: {**spec, "rows": (0, min(scene.sizes[0], spec["rows"][1] - spec["rows"][0]))}
            for key, spec in keys.items()
        }
    times = []
    for _ in range(2):
        start = time.perf_counter()
        compute_entries(kind, empty, {"scene": piece.scene, "keys": keys}, scene, 0)
        times.append(time.perf_counter() - start)
    return min(times) / weigh(kind, scene, keys)[0]


def forecast(plan: Plan, slots: int) -> list[Forecast]:
    """Estimates for the stages that have work left. Nothing is written."""
    ledger, stages = Ledger.read(plan.folder, KINDS), []
    for kind in KINDS:
        pieces = sorted(pending(plan.layout, ledger, kind), key=lambda piece: piece.weight)
        if not pieces:
            continue
        weights = np.cumsum([piece.weight * piece.count for piece in pieces])
        chosen = np.searchsorted(weights, (np.arange(_PILOTS) + 0.5) / _PILOTS * weights[-1]).tolist()
        speeds = {position: _speed(kind, pieces[position], Ledger(plan.folder)) for position in set(chosen)}
        seconds = float(np.mean([speeds[position] for position in chosen]) * weights[-1])
        disk = sum(piece.size * piece.count for piece in pieces)
        tasks = max(seconds / task_seconds(seconds, slots), disk / MOST_BYTES, 4 * slots)
        heaviest = scene_of(pieces[-1].spec)
        memory = _IDLE_BYTES + 4 * min(disk, MOST_BYTES) + _COPIES * weigh("patterns", heaviest, {})[1]
        tasks = min(math.ceil(tasks), sum(piece.count for piece in pieces))
        stages.append(Forecast(kind, sum(piece.entries for piece in pieces), tasks, seconds, disk, memory))
    return stages
