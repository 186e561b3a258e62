"""A Prefect server of our own: on loopback, in its own home, and gone when its parent is.

Prefect's ephemeral server would do, but it hangs on Ctrl-C and races when two runs start together.
"""

import contextlib
import gc
import os
import socket
import subprocess
import sys
import threading
import time
import urllib.request
from collections.abc import Callable, Iterator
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
)
_START_SECONDS = 180


def server_home() -> Path:
    """Where our server keeps its history; nothing there is needed to resume a run."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache / "pointproc" / f"prefect-{metadata.version('prefect')}"


def _spawn(home: Path) -> tuple[subprocess.Popen[bytes], str]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment |= {f"PREFECT_SERVER_SERVICES_{service}_ENABLED": "false" for service in _IDLE_SERVICES}
    environment |= {**QUIET, "PREFECT_HOME": str(home), "PREFECT_SERVER_UI_ENABLED": "false"}
    environment["PREFECT_SERVER_REGISTER_BLOCKS_ON_START"] = "false"
    with (home / "server.log").open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(port)],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            cwd=home,
            env=environment,
            start_new_session=True,
        )
    return process, f"http://127.0.0.1:{port}/api"


def _comes_up(process: subprocess.Popen[bytes], url: str) -> bool:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + _START_SECONDS
    while process.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(OSError), direct.open(f"{url}/health", timeout=2):
            return True
        time.sleep(0.1)
    return False


def _stop(process: subprocess.Popen[bytes]) -> None:
    with process:
        process.kill()  # its database is safe at any moment


@contextlib.contextmanager
def own_server() -> Iterator[Callable[[], str]]:
    """Start the server, and yield a function that waits for it and returns its API's address."""
    import tempfile

    from filelock import FileLock

    with contextlib.ExitStack() as stack:
        home = server_home()
        with contextlib.suppress(OSError):
            home.mkdir(parents=True, exist_ok=True)
        if not os.access(home, os.W_OK):
            home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        starting = stack.enter_context(FileLock(home / "start.lock"))  # one migrates the database at a time
        first = _spawn(home)
        stack.callback(_stop, first[0])

        def ready() -> str:
            process, url = first
            if not _comes_up(process, url):  # a kill in mid-migration can spoil the database
                _stop(process)
                for path in home.glob("prefect.db*"):
                    path.replace(path.with_name(f"spoilt-{path.name}"))
                process, url = _spawn(home)
                stack.callback(_stop, process)
                if not _comes_up(process, url):
                    raise RunError(
                        f"the Prefect server did not start (see {home / 'server.log'}); try --untracked"
                    )
            starting.release()
            return url

        yield ready


def _serve(port: int) -> None:
    def end_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)  # returns when the parent's end of the pipe closes
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()
    gc.disable()  # collecting while so many classes are being built only slows the start
    import uvicorn
    from prefect.server.api.server import create_app

    app = create_app()
    gc.freeze()
    gc.enable()
    uvicorn.run(app, host="127.0.0.1", port=port, log_level="warning")


if __name__ == "__main__":
    _serve(int(sys.argv[1]))
