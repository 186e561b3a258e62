"""The process of our own Prefect server: on loopback, at home in its folder, and gone when its parent is.

It also runs the flows that show its parent's runs, so that only one process pays for loading Prefect.
It writes `READY` when it serves, and then reads pickled messages up to a None. It exits with 0 if it has
shown them all. If a run is cancelled in Prefect, it writes that run's number.
"""

import gc
import os
import pickle
import socket
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from pointproc._support.threads import in_background
from pointproc.flows.tracking.record import RunEvent, RunStarted

if TYPE_CHECKING:
    from pointproc.flows.tracking.mirror import Mirror

Message: TypeAlias = tuple[int, RunStarted | RunEvent]  # with the number of the run that it is about

READY = b"ready\n"
AFRESH = "--afresh"  # without the old database, which a kill in mid-migration can spoil
UI = "--ui-port="  # and a number: it serves the pages too, on that port
QUIET = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}
_IDLE_SERVICES = (
    "SCHEDULER",
    "LATE_RUNS",
    "FOREMAN",
    "PAUSE_EXPIRATIONS",
    "CANCELLATION_CLEANUP",
    "TRIGGERS",
    "REPOSSESSOR",
    "CLEANUP_RECONCILER",
)


def _configure(port: int, has_pages: bool) -> None:
    """None of the user's settings apply here, and no proxy."""
    for name in [name for name in os.environ if name.startswith("PREFECT_")]:
        del os.environ[name]
    os.environ.update(
        QUIET | {f"PREFECT_SERVER_SERVICES_{service}_ENABLED": "false" for service in _IDLE_SERVICES},
        PREFECT_HOME=os.getcwd(),
        PREFECT_API_URL=f"http://127.0.0.1:{port}/api",
        PREFECT_SERVER_UI_ENABLED=str(has_pages),
        PREFECT_SERVER_UI_STATIC_DIRECTORY=os.path.abspath("pages"),
        PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT="false",
        PREFECT_SERVER_REGISTER_BLOCKS_ON_START="false",
        no_proxy="*",
        NO_PROXY="*",
    )


class _Flows:
    """A flow for each of the parent's runs."""

    def __init__(self, to_parent: int) -> None:
        self._to_parent = to_parent
        self._tell: dict[int, Callable[[RunEvent], None]] = {}
        self._threads: list[threading.Thread] = []
        self._failed = False

    def follow_parent(self) -> None:
        """Ends the process, at once if the parent's end of the pipe closes."""
        try:
            with open(sys.stdin.fileno(), "rb", closefd=False) as pipe:  # `sys.stdin` would hold up an exit
                while message := pickle.load(pipe):
                    self._take_in(*message)
            threading.Thread(target=self._finish, daemon=True).start()
            os.read(sys.stdin.fileno(), 1)
        finally:
            os._exit(1)

    def _take_in(self, number: int, news: RunStarted | RunEvent) -> None:
        from pointproc.flows.tracking import mirror

        if isinstance(news, RunStarted):
            shown = mirror.Mirror(news, lambda: os.write(self._to_parent, b"%d\n" % number))
            self._tell[number] = shown.tell
            self._threads.append(in_background(lambda: self._show(shown)))
        else:
            self._tell[number](news)

    def _show(self, shown: "Mirror") -> None:
        try:
            shown.show()
            shown.await_recorded()
        except Exception:
            traceback.print_exc()
            self._failed = True

    def _finish(self) -> None:
        from pointproc.flows.tracking import mirror

        for thread in self._threads:
            thread.join()
        mirror.drain()
        os._exit(self._failed)


def _serve(listener: socket.socket, afresh: bool, announce: Callable[[], object]) -> None:
    gc.disable()  # collecting while so many classes are being built only slows the start
    import uvicorn
    from filelock import FileLock
    from prefect.server.api.server import create_app

    import pointproc.flows.tracking.mirror  # noqa: F401  (now, while no other thread imports)

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            with FileLock("start.lock"):  # one migrates the database at a time
                for path in Path().glob("prefect.db*") if afresh else ():
                    path.replace(f"spoilt-{path.name}")
                await super().startup(sockets)
            gc.freeze()
            gc.enable()
            announce()

    Server(uvicorn.Config(create_app(), log_level="warning")).run([listener])


def _main() -> None:
    to_parent = os.dup(sys.stdout.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what libraries print goes to the log
    threading.Thread(target=_Flows(to_parent).follow_parent, daemon=True).start()
    port = next((int(word.removeprefix(UI)) for word in sys.argv if word.startswith(UI)), 0)
    with socket.create_server(("127.0.0.1", port)) as listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        _configure(listener.getsockname()[1], has_pages=bool(port))
        _serve(listener, AFRESH in sys.argv, lambda: os.write(to_parent, READY))
    sys.exit("the server has stopped")


if __name__ == "__main__":
    _main()
