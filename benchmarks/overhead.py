"""The share of a two-minute sweep in which the cores do anything but the science.

Both times come from one run. Against a bare loop run before or after it, a shared machine's drift is as large
as the share itself.
"""

import os
import subprocess
import time
from pathlib import Path

import psutil
from timing import Row, command, scratch

STUDY, WORKERS, PILOT = "smooth", 2, 150
SECONDS, LEEWAY = 120, 0.15
CLOCK = Path(__file__).with_name("science_clock.py")


def clock() -> float:
    """Seconds, less those in which a virtual machine's host gave its cores to others."""
    return time.perf_counter() - psutil.cpu_times().steal / psutil.cpu_count()


def sweep(replications: int, *flags: str) -> tuple[float, float]:
    """A run's seconds from start to finish, and each worker's CPU seconds in simulating and classifying."""
    size = "--set", f"replications={replications}", "--workers", WORKERS
    env = {**os.environ, "DASK_DISTRIBUTED__WORKER__PRELOAD": repr([str(CLOCK)])}
    with scratch() as folder:
        start, words = clock(), command("run", STUDY, *size, "--no-report", *flags)
        subprocess.run(words, cwd=folder, env=env, check=True, capture_output=True)
        whole = clock() - start
        science = sum(float(word) for log in folder.glob("*.seconds") for word in log.read_text().split())
    return whole, science / WORKERS


def run() -> list[Row]:
    sweep(10)  # to compile, and to make the server's database
    replications, rows = PILOT, []
    for name, flags in (("untracked", ["--untracked"]), ("tracked by its own server", [])):
        whole, science = sweep(replications, *flags)
        while abs(whole / SECONDS - 1) > LEEWAY:  # a longer one would hide the cost of starting
            replications = round(replications * (SECONDS - (whole - science)) / science)
            whole, science = sweep(replications, *flags)
        measured = f"{1 - science / whole:.1%} of {whole:.0f} s"
        rows.append((f"Prefect, Dask and Zarr's share of a sweep, {name}", measured, "≤ 10%"))
    return rows
