"""Cutting a stage's work into batches as its cost becomes known."""

from collections import deque
from collections.abc import Iterable
from dataclasses import replace

from pointproc.tasks.plan.orders import Piece

MOST_BYTES = 10 * 2**20  # that one task stores; a worker holds several times this
_SECONDS, _MOST_SECONDS = 2.0, 60.0
_UNITS = 1000  # a long stage aims at this many, so files stay few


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
        speed = max(weight / seconds for weight, seconds in self._recent)  # the slower may have compiled
        even_finish = max(self.left / (2 * slots), 0.25 * speed)
        cautious = 16 * max(weight for weight, _ in self._recent)
        return min(speed * task_seconds(self.total / speed, slots), even_finish, cautious)

    def take(self, slots: int) -> list[Piece]:
        """The next batch, for a cluster that runs `slots` tasks at once."""
        weight, room = self._budget(slots), float(MOST_BYTES)
        batch: list[Piece] = []
        while self.queue:
            piece = self.queue[0]
            fitting = min(weight / piece.weight, room / max(piece.size, 1), piece.count)
            count = int(fitting) if batch else max(int(fitting), 1)
            if count < 1:
                break
            self.queue.popleft()
            if count < piece.count:
                self.queue.appendleft(replace(piece, start=piece.start + count))
            batch.append(replace(piece, stop=piece.start + count))
            weight -= count * piece.weight
            room -= count * piece.size
            self.left -= count * piece.weight
        return batch
