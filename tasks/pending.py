"""What a stage still has to do, cut into batches as their cost becomes known."""

import uuid
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from pointproc._types import Spec
from pointproc.scenes import Scene, resolve_scene, scene_of
from pointproc.specs import fingerprint
from pointproc.storage.layout import Layout
from pointproc.storage.ledger import Ledger

MOST_BYTES = 10 * 2**20  # that one task stores; a worker holds several times this
_SECONDS, _MOST_SECONDS = 2.0, 60.0
_UNITS = 1000  # a long stage aims at this many, so files stay few


@dataclass(frozen=True)
class Piece:
    """A range of replications of one scene that lack the same keys.

    `weight` is roughly the cost of one replication, and `size` the bytes that it stores.
    """

    scene: str
    spec: Spec
    start: int
    stop: int
    keys: dict[str, Spec]
    weight: float
    size: float

    @property
    def count(self) -> int:
        return self.stop - self.start

    @property
    def entries(self) -> int:
        return self.count * len(self.keys)


def key_specs(layout: Layout, kind: str, scene_key: str, scene: Scene) -> dict[str, Spec]:
    """What each key of a scene stands for."""
    from pointproc.tasks.methods import build_method, distance_blocks, resolve_method

    if kind in ("patterns", "intensities"):
        return {kind: {}}
    methods = {
        key: resolve_method(layout.study, method, layout.cells[cell])
        for cell in layout.scene_cells[scene_key]
        for key, method in zip(layout.scores[cell], layout.study["methods"], strict=True)
    }
    if kind == "scores":
        return methods
    blocks = [distance_blocks(build_method(spec, scene), scene) for spec in methods.values()]
    return {key: spec for found in blocks for key, spec in found.items()}


def weigh(kind: str, scene: Scene, keys: dict[str, Spec]) -> tuple[float, float]:
    """A piece's weight and size. Only ratios of weights within a stage matter."""
    patterns, references, points = scene.sizes
    bulk, classes = 1000 * len(scene.labels) + 20 * patterns + points, len(scene.labels)
    if kind == "patterns":
        return bulk, 8 * (points * scene.window.dim + patterns)
    if kind == "intensities":
        return bulk, 8 * classes * float(np.prod([len(axis) for axis in scene.map_axes()]))
    if kind == "scores":
        neighbours = sum(spec["type"].startswith("knn-") for spec in keys.values())
        return bulk * len(keys) + neighbours * patterns * references / 10, 8 * classes**2 * len(keys)
    from pointproc.products import pair_cost

    blocks = [((spec["rows"][1] - spec["rows"][0]) * references, spec["metric"]) for spec in keys.values()]
    return sum(1e6 + pairs * pair_cost(scene, metric) for pairs, metric in blocks), 8 * sum(
        b[0] for b in blocks
    )


def pending(layout: Layout, ledger: Ledger, kind: str) -> list[Piece]:
    """The missing work of one stage. Replications whose patterns failed are left out of later stages."""
    undrawn: dict[str, list[int]] = {}
    for failure in ledger.failures() if kind != "patterns" else ():
        if failure["kind"] == "patterns" and failure["replication"] < layout.kept:
            undrawn.setdefault(failure["scene"], []).append(failure["replication"])
    pieces = []
    for key, needed, count in layout.needs(kind):
        if not needed or not count:
            continue
        lacking = ~np.array([ledger.done(kind, key, name, count) for name in needed])
        lacking[:, [number for number in undrawn.get(key, ()) if number < count]] = False
        if not lacking.any():
            continue
        scene = scene_of(resolve_scene(layout.study, layout.cells[layout.scene_cells[key][0]]))
        specs = key_specs(layout, kind, key, scene)
        starts = np.flatnonzero(np.append(True, (lacking[:, 1:] != lacking[:, :-1]).any(axis=0))).tolist()
        for start, stop in zip(starts, [*starts[1:], count], strict=True):
            names = [name for name, lacks in zip(needed, lacking[:, start], strict=True) if lacks]
            for group in [[name] for name in names] if kind == "distances" or scene.observed else [names]:
                if keys := {name: specs[name] for name in group}:
                    pieces.append(Piece(key, scene.spec, start, stop, keys, *weigh(kind, scene, keys)))
    return pieces


def describe_batch(kind: str, batch: list[Piece], ledger: Ledger) -> Spec:
    """What a worker needs to make a unit: specs, and the names of the units that it reads."""
    inputs: set[str] = set()
    for piece in batch:
        start, stop = (0, 1) if "digest" in piece.spec else (piece.start, piece.stop)
        for source in {"patterns": (), "scores": ("patterns", "distances")}.get(kind, ("patterns",)):
            inputs |= ledger.holders(source, piece.scene, start, stop)
    parts = [
        {"scene": p.scene, "spec": p.spec, "start": p.start, "stop": p.stop, "keys": p.keys} for p in batch
    ]
    digest = fingerprint([(p.scene, p.start, p.stop, list(p.keys)) for p in batch])
    name = f"{kind}/{digest[:12]}-{uuid.uuid4().hex[:6]}"
    return {"store": ledger.folder.url, "name": name, "parts": parts, "inputs": sorted(inputs)}


def task_seconds(total_seconds: float, slots: int) -> float:
    """How long a task should take in a stage of that much work."""
    return min(max(total_seconds / max(_UNITS, 20 * slots), _SECONDS), _MOST_SECONDS)


class Batcher:
    """Hands out batches of a few seconds. The first are single replications; timings size the rest."""

    def __init__(self, pieces: Iterable[Piece]) -> None:
        self.queue = deque(pieces)
        self.total = self.left = sum(piece.weight * piece.count for piece in self.queue)
        self._recent: deque[tuple[float, float]] = deque(maxlen=2)

    def observe(self, batch: list[Piece], seconds: float) -> None:
        """Learn from a finished batch."""
        self._recent.append((sum(piece.weight * piece.count for piece in batch), max(seconds, 1e-4)))

    def _budget(self, slots: int) -> float:
        if not self._recent:
            return 0.0
        speed = max(
            weight / seconds for weight, seconds in self._recent
        )  # a slow one may have been compiling
        even_finish = max(self.left / (2 * slots), 0.25 * speed)
        cautious = 16 * max(weight for weight, _ in self._recent)
        return min(speed * task_seconds(self.total / speed, slots), even_finish, cautious)

    def take(self, slots: int) -> list[Piece]:
        """The next batch, for a cluster that runs `slots` tasks at once."""
        weight, room = self._budget(slots), float(MOST_BYTES)
        batch: list[Piece] = []
        while self.queue:
            piece = self.queue[0]
            count = int(
                min(piece.count, max(min(weight / piece.weight, room / max(piece.size, 1)), not batch))
            )
            if count < 1:
                break
            self.queue.popleft()
            if count < piece.count:
                self.queue.appendleft(replace(piece, start=piece.start + count))
            batch.append(replace(piece, stop=piece.start + count))
            weight, room, self.left = (
                weight - count * piece.weight,
                room - count * piece.size,
                self.left - count * piece.weight,
            )
        return batch
