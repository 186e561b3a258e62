"""One run at a time writes a store."""

import contextlib
import json
import os
import socket
import threading
import time
from collections.abc import Iterator

from pointproc.errors import RunError
from pointproc.storage.files import Folder, LocalFolder, RemoteFolder

LOCK = ".lock"
_RENEW = 15
_STALE = 90


def _busy(folder: Folder) -> RunError:
    return RunError(f"another run is writing {folder.url}; wait for it to end, or choose another --out")


@contextlib.contextmanager
def exclusive(folder: Folder) -> Iterator[None]:
    """Hold the folder, or raise RunError. A killed holder's claim lapses by itself."""
    with _file_lock(folder) if isinstance(folder, LocalFolder) else _lease(folder):
        yield


@contextlib.contextmanager
def _file_lock(folder: LocalFolder) -> Iterator[None]:
    from filelock import FileLock, Timeout

    folder.path.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(folder.path / LOCK).acquire(timeout=0.5)
    except Timeout:
        raise _busy(folder) from None
    with held:
        yield


def _claim() -> bytes:
    return json.dumps({"host": socket.gethostname(), "pid": os.getpid(), "time": time.time()}).encode()


def _lapsed(folder: RemoteFolder) -> bool:
    import psutil

    try:
        claim = json.loads(folder.read(LOCK))
    except (FileNotFoundError, ValueError):
        return True
    dead = claim["host"] == socket.gethostname() and not psutil.pid_exists(claim["pid"])
    return bool(dead or time.time() - claim["time"] > _STALE)


@contextlib.contextmanager
def _lease(folder: RemoteFolder) -> Iterator[None]:
    """Object stores have no locks, so the holder keeps renewing a claim."""
    if LOCK in folder.children() and _lapsed(folder):
        folder.remove(LOCK)
    try:
        folder.create(LOCK, _claim())
    except FileExistsError:
        raise _busy(folder) from None
    stop = threading.Event()

    def renew() -> None:
        while not stop.wait(_RENEW):
            with contextlib.suppress(OSError):
                folder.write({LOCK: _claim()})

    thread = threading.Thread(target=renew, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
        folder.remove(LOCK)
