"""A Prefect server of our own: on loopback, in its own home, and gone when its parent is.

Prefect's ephemeral server would do, but it hangs on Ctrl-C and races when two runs start together.
"""

import asyncio
import contextlib
import gc
import os
import socket
import subprocess
import sys
import tempfile
import threading
import time
from importlib import metadata
from pathlib import Path

from pointproc.errors import RunError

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
_START_SECONDS = 120
_AFRESH = "--afresh"  # without the old database, which a kill in mid-migration can spoil


def server_home() -> Path:
    """Where our server keeps its history; nothing there is needed to resume a run."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "pointproc" / f"prefect-{metadata.version('prefect')}"


class OwnServer:
    """Starts at once, in a process of its own, and comes up while the caller goes on."""

    def __init__(self) -> None:
        self._home, self._stack = server_home(), contextlib.ExitStack()
        with contextlib.suppress(OSError):
            self._home.mkdir(parents=True, exist_ok=True)
        if not os.access(self._home, os.W_OK):
            self._home = Path(self._stack.enter_context(tempfile.TemporaryDirectory()))
        self._waiting, self.is_up, self._may_retry = threading.Lock(), False, True
        self._spawn()

    def _spawn(self, *flags: str) -> None:
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
        environment |= {f"PREFECT_SERVER_SERVICES_{service}_ENABLED": "false" for service in _IDLE_SERVICES}
        environment |= {**QUIET, "PREFECT_HOME": str(self._home), "PREFECT_SERVER_UI_ENABLED": "false"}
        environment["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
        with (self._home / "server.log").open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(port), *flags],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                cwd=self._home,
                env=environment,
                start_new_session=True,
            )
        self._stack.enter_context(self._process)
        self._stack.callback(self._process.kill)  # its database is safe at any moment
        self._url = f"http://127.0.0.1:{port}/api"

    def _comes_up(self) -> bool:
        import urllib.request

        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        deadline = time.monotonic() + _START_SECONDS
        while self._process.poll() is None and time.monotonic() < deadline:
            with contextlib.suppress(OSError), direct.open(f"{self._url}/health", timeout=2):
                return True
            time.sleep(0.1)
        self._process.kill()
        return False

    def await_url(self) -> str:
        """The API's address, once it has answered."""
        with self._waiting:
            while not self.is_up:
                if self._comes_up():
                    self.is_up = True
                elif self._may_retry and self._process.wait() > 0:  # a signal says nothing of the database
                    self._may_retry = False
                    self._spawn(_AFRESH)
                else:
                    raise RunError(f"it did not start; see {self._home / 'server.log'}")
        return self._url

    def close(self) -> None:
        self._may_retry = False
        self._stack.close()


def _serve(port: int, afresh: bool) -> None:
    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)  # returns when the parent's end of the pipe closes
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    gc.disable()  # collecting while so many classes are being built only slows the start
    import uvicorn
    from filelock import FileLock
    from prefect.server.api import server as api

    # Its worker of chores, such as scheduling and deleting old runs, has none here, but would keep polling.
    vars(api)["background_worker"] = lambda *_, **__: contextlib.nullcontext()

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            with FileLock("start.lock"):  # one migrates the database at a time
                for path in Path().glob("prefect.db*") if afresh else ():
                    path.replace(f"spoilt-{path.name}")
                await super().startup(sockets)
            gc.freeze()
            gc.enable()

        async def main_loop(self) -> None:
            while not await self.on_tick(0):  # uvicorn's own wakes ten times a second
                await asyncio.sleep(2)

    Server(uvicorn.Config(api.create_app(), host="127.0.0.1", port=port, log_level="warning")).run()


if __name__ == "__main__":
    _serve(int(sys.argv[1]), _AFRESH in sys.argv)
