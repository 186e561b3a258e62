"""A lock for places that have none: a claim in a file, which its holder keeps renewing.

No reply to a change is trusted, since a request can take effect and still be answered with an error. Whoever
is named in the claim, when it is read back, holds the store; and every writer reads it before each change.
"""

import contextlib
import json
import logging
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from dataclasses import asdict, dataclass

from pointproc._support.errors import RunError
from pointproc.storage.folders.files import Folder
from pointproc.storage.folders.retries import PAUSES, may_pass

logger = logging.getLogger("pointproc")
LOCK = ".lock"
_RENEW = 15  # seconds
_LAPSE = 90  # seconds
_LEAVE = 15  # seconds of trying to let go
_SETTLE = 1.0  # seconds for a rival's write to show, where a write cannot be made conditional
_ENDED: set[str] = set()  # this process's past tokens, whose claims an outage may have left in place


@dataclass(frozen=True)
class _Claim:
    host: str = ""
    pid: int = 0
    time: float = 0.0
    token: str = ""

    @property
    def lapsed(self) -> bool:
        import psutil

        dead = self.host == socket.gethostname() and not psutil.pid_exists(self.pid)
        return dead or self.token in _ENDED or time.time() - self.time > _LAPSE

    def to_bytes(self) -> bytes:
        return json.dumps(asdict(self)).encode()


def _fresh(token: str) -> bytes:
    return _Claim(socket.gethostname(), os.getpid(), time.time(), token).to_bytes()


def _read(folder: Folder) -> _Claim | None:
    """None if there is no claim. One that cannot be understood has lapsed."""
    try:
        return _Claim(**json.loads(folder.read(LOCK)))
    except FileNotFoundError:
        return None
    except (ValueError, TypeError):
        return _Claim()


def _read_to_change(folder: Folder) -> tuple[_Claim | None, str | None]:
    """The claim, and a version that is no later than it, so that a change fails if a rival came between."""
    try:
        version = folder.version(LOCK)
    except FileNotFoundError:
        return None, None
    return _read(folder), version


def require_lease(folder: Folder, token: str) -> None:
    """Raise unless the claim is still that of `token`."""
    claim = _read(folder)
    if claim is None or claim.token != token:
        raise RunError(
            f"this run's hold on {folder.url} lapsed and another run took it over, so this one has stopped; "
            "finished work is kept"
        )


def _busy(folder: Folder, claim: _Claim) -> RunError:
    return RunError(
        f"another run is writing {folder.url} (process {claim.pid} on {claim.host}); wait for it to end, or "
        f"choose another --out. If it is dead, its hold lapses within {_LAPSE} s, or when you delete "
        f"{folder.url}/{LOCK}"
    )


def _try_to_take(folder: Folder, token: str) -> None:
    claim, version = _read_to_change(folder)
    if claim is None:
        folder.create(LOCK, _fresh(token))
    elif claim.lapsed:
        folder.swap(LOCK, _fresh(token), version)
        time.sleep(0 if version else _SETTLE)


def _take(folder: Folder, token: str) -> None:
    trouble: object = "the claim does not stay"
    for pause in (0, *PAUSES):
        time.sleep(pause)
        try:
            _try_to_take(folder, token)
        except OSError as error:
            if not may_pass(error) and not isinstance(error, FileExistsError):
                raise
            trouble = error.strerror
        claim = _read(folder)
        if claim and claim.token == token:
            return
        if claim and not claim.lapsed:
            raise _busy(folder, claim)
    raise RunError(f"cannot claim {folder.url}, which must allow conditional writes: {trouble}")


def _keep(folder: Folder, token: str, stop: threading.Event) -> None:
    while not stop.wait(_RENEW):
        with contextlib.suppress(OSError):  # there are five more chances before it lapses
            claim, version = _read_to_change(folder)
            if claim is None or claim.token != token:
                return
            folder.swap(LOCK, _fresh(token), version)


def _withdraw(folder: Folder, token: str, keeper: threading.Thread, withdrawn: threading.Event) -> None:
    if keeper.is_alive():
        keeper.join()
    for pause in (0, *PAUSES):
        time.sleep(pause)
        with contextlib.suppress(OSError):
            claim, version = _read_to_change(folder)
            if claim and claim.token == token:
                try:
                    folder.delete(LOCK, version)
                except OSError:  # perhaps there is no right to delete
                    folder.swap(LOCK, _Claim().to_bytes(), version)
            withdrawn.set()
            return


def _give_up(folder: Folder, token: str, keeper: threading.Thread) -> None:
    """In a thread that can be left behind: against a service that is down, the retries take minutes."""
    withdrawn = threading.Event()
    leaver = threading.Thread(target=_withdraw, args=(folder, token, keeper, withdrawn), daemon=True)
    leaver.start()
    leaver.join(_LEAVE)
    if not withdrawn.is_set():
        logger.warning("could not let go of %s; the hold lapses within %d s", folder.url, _LAPSE)


@contextlib.contextmanager
def lease(folder: Folder) -> Iterator[str]:
    """Hold the folder, and yield the token by which the workers can check that it is still held."""
    token = uuid.uuid4().hex
    stop = threading.Event()
    unguarded = folder.guard
    keeper = threading.Thread(target=_keep, args=(folder, token, stop), daemon=True)
    try:
        _take(folder, token)
        keeper.start()
        folder.guard = lambda: require_lease(folder, token)
        yield token
    except PermissionError:
        if keeper.ident is None:  # never taken, and asking again would be refused again
            token = ""
        raise
    finally:
        stop.set()
        folder.guard = unguarded
        if token:
            _ENDED.add(token)
            _give_up(folder, token, keeper)
