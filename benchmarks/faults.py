"""Kill a tracked run at 20 random moments, interrupt it, and fill its disk; nothing may be lost."""

import contextlib
import os
import random
import signal
import subprocess
import time
from pathlib import Path

import psutil
import xarray as xr
from timing import Row, command, measure, scratch

from pointproc.storage import open_results
from pointproc.storage.files import open_folder
from pointproc.storage.store.layout import Kind
from pointproc.storage.store.ledger import Ledger

KILLS = 20


def sweep(out: Path, replications: int) -> list[str]:
    return command("run", "smooth", "--set", f"replications={replications}", "--out", out, "--no-report")


def finished(store: Path) -> set[str]:
    return set(Ledger.read(open_folder(store), Kind).units)


def require_same(store: Path, undisturbed: Path, earlier: set[str]) -> None:
    """The results are equal, and every unit that was ever finished is still there and was done once."""
    xr.testing.assert_equal(*(open_results(path).drop_vars("seconds") for path in (store, undisturbed)))
    ledgers = [Ledger.read(open_folder(path), Kind) for path in (store, undisturbed)]
    entries = [sum(b - a for unit in ledger.units.values() for _, _, a, b in unit.runs) for ledger in ledgers]
    if entries[0] != entries[1] or not earlier <= set(ledgers[0].units):
        raise AssertionError(f"work was lost or repeated: {entries}")


def stop(words: list[str], store: Path, how: signal.Signals, rng: random.Random, at_work: bool) -> float:
    """Signal a run while it starts, or once it is at work. Returns how long its last process took to end."""
    before = len(finished(store))
    process = psutil.Popen(
        words,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=_interruptible,
    )
    while at_work and len(finished(store)) == before and process.poll() is None:
        time.sleep(0.05)
    time.sleep(rng.uniform(0, 3 if at_work else 7))
    if process.poll() is not None:
        raise AssertionError("the run ended before it could be stopped")
    family, start = [process, *process.children(recursive=True)], time.perf_counter()
    (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
    while any(map(_running, family)):
        if time.perf_counter() - start > 30:
            raise AssertionError(f"left behind: {list(filter(_running, family))}")
        time.sleep(0.05)
    process.wait()
    return time.perf_counter() - start


def _interruptible() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job inherits SIG_IGN


def _running(process: psutil.Process) -> bool:
    with contextlib.suppress(psutil.Error):
        return bool(process.status() != psutil.STATUS_ZOMBIE)
    return False


def full_disk(folder: Path) -> str:
    (disk := folder / "disk").mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk], capture_output=True
    ).returncode:
        return "not run: mounting a small disk needs root"
    try:
        failed = subprocess.run(sweep(disk / "store", 10), capture_output=True, text=True)
        if failed.returncode != 1 or "No space left" not in failed.stderr or "Traceback" in failed.stderr:
            raise AssertionError(failed.stderr)
        earlier = finished(disk / "store")
        subprocess.run(["mount", "-o", "remount,size=200m", disk], check=True)
        for store in (disk / "store", folder / "roomy"):
            measure(sweep(store, 10))
        require_same(disk / "store", folder / "roomy", earlier)
    finally:
        subprocess.run(["umount", disk], check=True)
    return "exit 1, then equal results"


def run() -> list[Row]:
    rng, earlier, ends = random.Random(1), set(), []
    with scratch() as folder:
        store, words = folder / "store", sweep(folder / "store", 200)
        for number, how in enumerate([signal.SIGINT] * 4 + [signal.SIGKILL] * KILLS):
            ends.append(stop(words, store, how, rng, at_work=number % 2 == 1))
            earlier |= finished(store)
        for out in (store, folder / "undisturbed"):
            measure(sweep(out, 200))
        require_same(store, folder / "undisturbed", earlier)
        return [
            (
                f"SIGKILL at {KILLS} random moments",
                f"equal results, nothing repeated; all processes gone in {max(ends[4:]):.1f} s",
                "equal",
            ),
            ("Ctrl-C, the slowest of 4", f"{max(ends[:4]):.1f} s", "< 10 s"),
            ("A full disk", full_disk(folder), "equal"),
        ]
