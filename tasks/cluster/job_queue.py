"""Keeping a dask-jobqueue cluster at the size that the work can use.

dask-jobqueue submits each job once and never asks after it. So jobs that have ended are replaced here, and
all from the run's own thread, since scaling from another races with the cluster's closing.
"""

import logging
import math
import time
from typing import Any

from pointproc._support.errors import RunError, shortened
from pointproc.tasks.cluster import slurm
from pointproc.tasks.cluster.dask_internals import JobQueue

logger = logging.getLogger("pointproc")
_ASK_SOON = 3.0  # seconds between questions to the queue after a change
_ASK_SELDOM = 30.0  # and at most
_MOST_FAILED_STARTS = 3  # jobs in a row that end before they have a worker
_MOST_BESIDE_LIVING = 10  # the same while other jobs have workers, when a bad node is the likelier cause
_SILENT_SECONDS = 30.0  # after which a job that has lost its workers is given up, whatever the queue says


class Jobs:
    """The jobs of one cluster.

    Attributes:
        most: How many the user asked for.
    """

    def __init__(self, cluster: Any, workers: int | None) -> None:
        self._queue = queue = JobQueue(cluster)
        self._slots = queue.processes * queue.threads
        self.most = math.ceil(workers / queue.processes) if workers else len(queue.wanted()) or 1
        self._is_slurm = queue.submit_command.split()[0].endswith("sbatch")
        self._ids: dict[str, str] = {}  # by the name of each job that is wanted
        self._last_seen: dict[str, float] = {}  # for those that have had a worker
        self._failed_starts = 0
        self._changed = 0.0
        self._asked = 0.0
        self._reasons: set[str] = set()  # for which jobs were last seen to wait

    def _resize(self, count: int, without: set[str]) -> None:
        """Cancel some jobs, and submit as many as it takes to have `count`."""
        try:
            self._queue.resize(count, without)
        except (RuntimeError, ValueError, OSError) as error:
            said = str(error).rpartition("stderr:")[2].strip()
            raise RunError(f"the queue did not take a job: {said}") from None
        ids = self._queue.submitted()
        self._ids = {name: ids.get(name) or self._ids.get(name, "") for name in self._queue.wanted()}
        self._changed = time.monotonic()

    def tend(self, tasks: int | None) -> None:
        """Submit the first jobs, replace those that have ended, and let go of those that so many `tasks`
        cannot use.
        """
        living, busy = self._living()
        if living - set(self._last_seen):
            self._failed_starts = 0
        self._last_seen |= dict.fromkeys(living, time.monotonic())
        ended = self._ended(set(self._ids) - living)
        self._account_for(ended, beside_living=bool(living))
        wanted = self.most if tasks is None else min(self.most, math.ceil(max(tasks, 1) / self._slots))
        waiting_first = sorted(set(self._ids) - ended - busy, key=lambda name: name in living)
        spare = set(waiting_first[: max(0, len(self._ids) - len(ended) - wanted)])
        if ended or spare or len(self._ids) < wanted:
            self._resize(wanted, ended | spare)

    def _living(self) -> tuple[set[str], set[str]]:
        """The jobs that have a worker, and those of them that have a task."""
        living = set()
        busy = set()
        for name, has_task in self._queue.workers().items():
            job = name if name in self._ids else name.rpartition("-")[0]  # a job of several numbers them
            if job in self._ids:
                living.add(job)
                busy |= {job} if has_task else set()
        return living, busy

    def _ended(self, silent: set[str]) -> set[str]:
        """Which of the jobs without a worker will never have one."""
        now = time.monotonic()
        lost = {name: now - self._last_seen[name] for name in silent if name in self._last_seen}
        ended = {name for name, seconds in lost.items() if seconds > _SILENT_SECONDS}
        pause = _ASK_SOON if lost else min(max(_ASK_SOON, (now - self._changed) / 10), _ASK_SELDOM)
        if silent and self._is_slurm and now - self._asked > pause:
            self._asked = now
            if (queued := slurm.queued_jobs()) is not None:
                ended |= {name for name in silent if self._ids[name] not in queued}
                self._tell_reasons({self._ids[name]: queued.get(self._ids[name], "") for name in silent})
        return ended

    def _tell_reasons(self, reasons: dict[str, str]) -> None:
        """Say why jobs wait, whenever SLURM gives a new reason."""
        for reason in sorted(set(reasons.values()) - self._reasons - {"", "None"}):
            jobs = sorted(job for job in reasons if reasons[job] == reason)
            logger.warning(
                "waiting for SLURM to start job %s; its reason is %s", shortened(jobs, 100), reason
            )
        self._reasons = set(reasons.values())

    def _account_for(self, ended: set[str], beside_living: bool) -> None:
        for name in sorted(ended):
            if name in self._last_seen:
                logger.info("job %s has ended; its work goes to another", self._ids[name])
                continue
            self._failed_starts += 1
            if self._failed_starts >= (_MOST_BESIDE_LIVING if beside_living else _MOST_FAILED_STARTS):
                raise RunError(
                    f"{self._failed_starts} jobs in a row ended before they had a worker. "
                    + slurm.failure_report(self._ids[name])
                )

    def cancel_all(self) -> None:
        """Leave nothing in the queue, even if the scheduler or a submission has failed."""
        self._queue.cancel_all()
