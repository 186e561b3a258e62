"""Getting a Dask client: a local cluster of our own, the user's scheduler, or any cluster class."""

import contextlib
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pointproc._support.errors import ConnectionLostError, InputError, whole
from pointproc._support.types import Json
from pointproc.tasks.cluster.environment import environment_restored
from pointproc.tasks.cluster.local import local_cluster
from pointproc.tasks.cluster.named import Tend, cluster_class, keep_size, named_cluster
from pointproc.tasks.cluster.pauses import Pauses
from pointproc.tasks.cluster.remote import profilers_paused, warm_up

_CONNECT_SECONDS = 10
# Dask sets these in the process that starts a worker, for the worker to inherit.
_SET_BY_DASK = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "MALLOC_TRIM_THRESHOLD_",
    "PYTHONHASHSEED",
)


class Connection(NamedTuple):
    """A Dask `client`, and what keeps its cluster at work.

    `resize` is to be called often, with the number of tasks that could run, if that is known.
    """

    client: Any
    pauses: Pauses
    resize: Tend


@dataclass(frozen=True)
class Compute:
    """Where tasks run.

    Attributes:
        workers: How many to start; by default one a core.
        scheduler: The address or the scheduler file of a running Dask scheduler, or a Client of one.
        cluster: A cluster class by import path, such as ``dask_jobqueue.SLURMCluster``.
        cluster_options: Its arguments.
        wait: Seconds to wait while a cluster has no worker.
    """

    workers: int | None = None
    scheduler: Any = None
    cluster: str | None = None
    cluster_options: Json = field(default_factory=dict)
    wait: float = 3600

    def __post_init__(self) -> None:
        if self.workers is not None:
            whole("workers", self.workers, least=1)
        if self.scheduler:
            if self.cluster or self.workers:
                raise InputError(
                    "a scheduler brings its own workers; give it without --workers and --cluster"
                )
            self._check_scheduler()
        if self.cluster_options and not self.cluster:
            raise InputError("cluster options need --cluster CLASS")
        if self.cluster:
            cluster_class(self.cluster)

    def _check_scheduler(self) -> None:
        if self._is_named:
            if self._is_file and not os.path.isfile(self.scheduler):
                raise InputError(
                    f"there is no scheduler file at {self.scheduler}; an address looks like tcp://host:8786"
                )
            return
        from distributed import Client

        if not isinstance(self.scheduler, Client):
            raise InputError(
                f"scheduler is {self.scheduler!r}, but must be an address, a file or a Dask Client"
            )
        if self.scheduler.status != "running":
            raise InputError("the Client given as scheduler is not connected")

    @property
    def _is_named(self) -> bool:
        return isinstance(self.scheduler, str | os.PathLike)

    @property
    def _is_file(self) -> bool:
        return os.path.isfile(self.scheduler) or ":" not in os.fspath(self.scheduler)

    @property
    def is_elsewhere(self) -> bool:
        """Whether the user has said where the work is to run."""
        return bool(self.scheduler or self.cluster)

    @property
    def local_workers(self) -> int:
        from dask.system import CPU_COUNT

        return self.workers or CPU_COUNT

    @contextlib.contextmanager
    def connect(self) -> Iterator[Connection]:
        """Whatever was started here is stopped afterwards."""
        resize: Tend = keep_size
        with contextlib.ExitStack() as stack:
            enter = stack.enter_context
            if self.scheduler:
                client = enter(self._users_client())
                enter(profilers_paused(client))
            elif self.cluster:
                enter(_caller_shielded())
                cluster, resize = enter(named_cluster(self.cluster, self.cluster_options, self.workers))
                client = enter(self._client(address=cluster))
            else:
                enter(_caller_shielded())
                client = enter(self._client(address=enter(local_cluster(self.local_workers))))
                warm_up(client)
            yield Connection(client, enter(contextlib.closing(Pauses(client))), resize)

    def _users_client(self) -> contextlib.AbstractContextManager[Any]:
        given = self.scheduler
        if self._is_named:
            return self._client(**{"scheduler_file" if self._is_file else "address": os.fspath(given)})
        if given.asynchronous:  # it could not be waited for from here
            return self._client(address=given.scheduler.address, security=given.security)
        return contextlib.nullcontext(given)

    @contextlib.contextmanager
    def _client(self, **target: Any) -> Iterator[Any]:
        from distributed import Client

        try:
            client = Client(**target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise ConnectionLostError(
                f"cannot reach the Dask scheduler at {self.scheduler}: {error}"
            ) from None
        try:
            yield client
        finally:
            with contextlib.suppress(OSError, TimeoutError):
                client.close(timeout=3)


@contextlib.contextmanager
def _caller_shielded() -> Iterator[None]:
    """Keep new workers from running the user's script again, and their settings from outlasting them."""
    main = vars(sys.modules["__main__"])
    hidden: Json = {name: main.pop(name) for name in ("__file__", "__spec__") if name in main}
    main["__spec__"] = None
    try:
        with environment_restored(_SET_BY_DASK):
            yield
    finally:
        main.update(hidden)
