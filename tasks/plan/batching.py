"""Cutting the work into batches as its cost becomes known."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from statistics import median_high

from pointproc.tasks.plan.orders import Gate, Piece

MOST_BYTES = 30 * 2**20  # that one task stores; a worker holds several times this
_SECONDS = 2.0
_MOST_SECONDS = 60.0
_LEAST_SECONDS = 0.25
_TASKS = 1000  # a long run aims at this many, so files stay few
_TASKS_A_SECOND = 20  # that a cluster of any size asks of its scheduler
_WORK_TO_STORING = 30
_SPARE = 2  # tasks


def task_seconds(total_seconds: float, slots: int, storing: float = 0.0) -> float:
    """How long a task should compute, in a run of that much work, if `storing` its units takes so long."""
    few_files = total_seconds / max(_TASKS, 20 * slots)
    return min(max(_SECONDS, few_files, slots / _TASKS_A_SECOND, _WORK_TO_STORING * storing), _MOST_SECONDS)


def spare_tasks(slots: int) -> int:
    """How many tasks to send beyond the slots, so that no worker waits for its next.

    A big cluster gets none. Its tasks are long, so one that waited behind another would end far too late.
    """
    return min(slots, _SPARE) if slots / _TASKS_A_SECOND <= _SECONDS else 0


def _weight(pieces: Iterable[Piece]) -> float:
    return sum(piece.weight * piece.count for piece in pieces)


class Batcher:
    """Hands out batches of a few seconds. The first are single replications; timings size the rest.

    Attributes:
        queue: The pieces that are ready.
        parts: Into how many tasks, at most, what has not been handed out could be cut.
        timings: How many batches have been timed.
    """

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self.queue: deque[Piece] = deque()
        self._shut = Counter(piece.opens for piece in pieces if piece.opens)
        self._waiting: dict[Gate, list[Piece]] = defaultdict(list)
        for piece in pieces:
            if piece.waits_for and piece.waits_for in self._shut:
                self._waiting[piece.waits_for].append(piece)
            else:
                self.queue.append(piece)
        self._total = self._left = _weight(pieces)
        self.parts = sum(piece.count for piece in pieces)
        self.timings = 0
        self._recent: deque[tuple[float, float, float]] = deque(maxlen=3)

    def observe(self, batch: list[Piece], seconds: float, storing: float) -> None:
        """Learn from a batch that took `seconds` to compute and `storing` to write."""
        self._recent.append((_weight(batch), max(seconds, 1e-4), storing))
        self.timings += 1

    def _released(self, piece: Piece) -> list[Piece]:
        if piece.opens is None:
            return []
        self._shut[piece.opens] -= 1
        return [] if self._shut[piece.opens] else self._waiting.pop(piece.opens, [])

    def release(self, piece: Piece) -> None:
        """What waited only for this piece goes next, while its inputs are fresh."""
        self.queue.extendleft(reversed(self._released(piece)))

    def abandon(self, piece: Piece) -> list[Piece]:
        """Drop whatever waits for a piece that failed, and return it."""
        dropped = self._released(piece)
        self._left -= _weight(dropped)
        self.parts -= sum(other.count for other in dropped)
        return dropped + [later for other in dropped for later in self.abandon(other)]

    @property
    def _speed(self) -> float:
        """Weight a second. One recent batch may have compiled, or been far lighter than its weight."""
        return median_high([weight / seconds for weight, seconds, _ in self._recent] or [1.0])

    @property
    def seconds_left(self) -> float:
        """On one core, for what has not been handed out."""
        return self._left / self._speed

    def seconds_for(self, batch: list[Piece]) -> float:
        return _weight(batch) / self._speed

    def _budget(self, slots: int, in_flight: float) -> float:
        if not self._recent:
            return 0.0
        storing = min(storing for _, _, storing in self._recent)
        usual = task_seconds(self._total / self._speed, slots, storing)
        # Tasks shrink towards the end, so that the workers finish together. A big cluster cannot afford many
        # small ones, so there they are cut to end when the whole should.
        whole = (self.seconds_left + in_flight) / slots
        even_finish = max(
            self.seconds_left / (1.5 * slots), min(slots / _TASKS_A_SECOND, whole), _LEAST_SECONDS
        )
        cautious = 16 * max(weight for weight, _, _ in self._recent)
        return min(self._speed * min(usual, even_finish), cautious)

    def take_several(self, most: int, slots: int, in_flight: float) -> list[list[Piece]]:
        """The next batches, each sized in the knowledge of those before it."""
        batches: list[list[Piece]] = []
        while self.queue and len(batches) < most:
            batches.append(self.take(slots, in_flight))
            in_flight += self.seconds_for(batches[-1])
        return batches

    def take(self, slots: int, in_flight: float = 0.0) -> list[Piece]:
        """The next batch, for a cluster of so many `slots` that has so many seconds `in_flight`."""
        weight = self._budget(slots, in_flight)
        room = float(MOST_BYTES)
        batch: list[Piece] = []
        while self.queue:
            piece = self.queue[0]
            fitting = min(weight / piece.weight + 0.5, room / max(piece.size, 1), piece.count)
            count = int(fitting) if batch else max(int(fitting), 1)
            if count < 1:
                break
            self.queue.popleft()
            if count < piece.count:
                self.queue.appendleft(replace(piece, start=piece.start + count))
            batch.append(replace(piece, stop=piece.start + count))
            weight -= count * piece.weight
            room -= count * piece.size
            self._left -= count * piece.weight
            self.parts -= count
        return batch
