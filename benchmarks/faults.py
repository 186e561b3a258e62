"""Kill a run at 100 random moments, interrupt it, kill its Prefect server and fill its disk; nothing may be
lost.
"""

import contextlib
import os
import random
import shutil
import signal
import subprocess
import time
from pathlib import Path

import psutil
import xarray as xr
from timing import Row, command, measure, scratch

from pointproc.storage import open_results
from pointproc.storage.folders.files import open_folder
from pointproc.storage.store.layout import Kind
from pointproc.storage.store.ledger import Ledger, marker_names

KILLS, REPLICATIONS = 100, 160


def sweep(out: Path, replications: int, *flags: str) -> list[str]:
    return command(
        "run", "smooth", "--set", f"replications={replications}", "--out", out, "--no-report", *flags
    )


def finished(store: Path) -> set[str]:
    return {name for kind in Kind for name in marker_names(open_folder(store), kind)}


def require_same(store: Path, undisturbed: Path, earlier: set[str]) -> None:
    """The results are equal, and every unit that was ever finished is still there and was done once."""
    xr.testing.assert_equal(*(open_results(path).drop_vars("seconds") for path in (store, undisturbed)))
    ledgers = [Ledger.read(open_folder(path), Kind) for path in (store, undisturbed)]
    entries = [sum(b - a for unit in ledger.units.values() for _, _, a, b in unit.runs) for ledger in ledgers]
    if entries[0] != entries[1] or not earlier <= set(ledgers[0].units):
        raise AssertionError(f"work was lost or repeated: {entries}")


def stop(
    words: list[str], store: Path, how: signal.Signals, rng: random.Random, at_work: bool
) -> float | None:
    """Signal a run while it starts, or once it is at work.

    Returns how long its last process took to end; or None if the run was complete by then.
    """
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
    time.sleep(rng.uniform(0, 2 if at_work else 5))
    if process.poll() is not None:
        if process.returncode:
            raise AssertionError(f"the run failed with exit code {process.returncode}")
        return None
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


def outage(folder: Path) -> str:
    """Kill the run's own server once the work is well under way."""
    undisturbed = measure(sweep(folder / "timed", REPLICATIONS)).wall
    store, start = folder / "outage", time.perf_counter()
    process = psutil.Popen(
        sweep(store, REPLICATIONS), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    )
    time.sleep(undisturbed / 2)
    next(child for child in process.children() if "pointproc.flows.tracking.server" in child.cmdline()).kill()
    if "tracking was lost" not in process.communicate()[1] or process.returncode:
        raise AssertionError("the run failed, or did not say that tracking was lost")
    later = time.perf_counter() - start - undisturbed
    require_same(store, folder / "undisturbed", set())
    return f"equal results; it ends {later:+.0f} s from an undisturbed run's {undisturbed:.0f} s"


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


def stop_often(folder: Path, how: signal.Signals, times: int) -> float:
    """Stop and resume sweeps, checking each that ends. Returns the longest that any process lingered."""
    rng, store, earlier, ends = random.Random(times), folder / "store", set(), []
    while len(ends) < times:
        words = sweep(store, REPLICATIONS, *(["--untracked"] if len(ends) % 10 > 1 else []))
        lingered = stop(words, store, how, rng, at_work=len(ends) % 2 == 1)
        earlier |= finished(store)
        ends += [] if lingered is None else [lingered]
        if lingered is None or len(ends) == times:
            measure(sweep(store, REPLICATIONS))
            require_same(store, folder / "undisturbed", earlier)
            shutil.rmtree(store)
            earlier = set()
    return max(ends)


def run() -> list[Row]:
    with scratch() as folder:
        measure(sweep(folder / "undisturbed", REPLICATIONS))
        killed, interrupted = stop_often(folder, signal.SIGKILL, KILLS), stop_often(folder, signal.SIGINT, 4)
        return [
            (
                f"SIGKILL at {KILLS} random moments",
                f"equal results, nothing repeated; all processes gone in {killed:.1f} s",
                "equal",
            ),
            ("Ctrl-C, the slowest of 4", f"{interrupted:.1f} s", "< 10 s"),
            ("Prefect's server killed in mid-run", outage(folder), "≤ +15 s"),
            ("A full disk", full_disk(folder), "equal"),
        ]
