"""How evenly the batches fill a cluster, on a clock of our own."""

import heapq

import pytest

from pointproc.tasks.plan.batching import Batcher, spare_tasks
from pointproc.tasks.plan.orders import Drawing, Piece

SECONDS = {"sweep": 4.0, "trifle": 0.001}  # that a replication truly takes


def makespan(pieces, slots):
    """When the last batch ends, if each starts as soon as a slot is free; and how many there are."""
    batcher, running, now, tasks = Batcher(pieces), [], 0.0, 0
    while batcher.queue or running:
        in_flight = sum(end - now for end, *_ in running)
        for batch in batcher.take_several(slots - len(running), slots, in_flight):
            seconds = sum(SECONDS[piece.scene] * piece.count for piece in batch)
            heapq.heappush(running, (now + seconds, tasks := tasks + 1, batch, seconds))
        now, _, batch, seconds = heapq.heappop(running)
        batcher.observe(batch, seconds, 0.01)
    return now, tasks


@pytest.mark.parametrize(("slots", "replications"), [(1024, 15_000), (1024, 76_800), (100, 3000), (8, 500)])
def test_a_cluster_finishes_together_though_one_task_is_misjudged(slots, replications):
    def sweep(start, stop):
        return Piece("sweep", start, stop, (Drawing(),), 0.001, 100)

    trifle = Piece("trifle", 0, 1, (Drawing(),), 0.001, 100)
    end, tasks = makespan([sweep(0, slots + 3), trifle, sweep(slots + 3, replications)], slots)
    assert end <= replications * SECONDS["sweep"] / slots + 2 * SECONDS["sweep"]
    assert tasks <= 3 * slots + 30 * end


def test_no_long_task_waits_behind_another():
    assert [spare_tasks(slots) for slots in (1, 2, 16, 1024)] == [1, 2, 2, 0]
