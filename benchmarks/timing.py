"""What the benchmarks share."""

import contextlib
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import psutil

Row = tuple[str, str, str]  # what, measured, target


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The least wall time of several calls, after one that warms caches and compiles."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def spatstat(script: str) -> list[float]:
    """Run R code with spatstat loaded, and return the numbers that it prints."""
    code = f"suppressMessages(library(spatstat)); set.seed(1); {script}"
    return [float(word) for word in subprocess.check_output(["Rscript", "-e", code], text=True).split()]


@dataclass(frozen=True)
class Usage:
    """A command's wall and CPU seconds, and the peak bytes of its largest process."""

    wall: float
    cpu: float
    peak: int


def command(*words: object) -> list[str]:
    """A pointproc command line."""
    return [str(Path(sys.executable).with_name("pointproc")), *map(str, words)]


def measure(words: list[str], folder: Path | None = None, env: dict[str, str] | None = None) -> Usage:
    """Run a command to a successful end, watching it and its children."""
    start, seconds, peak = time.perf_counter(), {}, 0
    with tempfile.TemporaryFile("w+") as log:
        process = psutil.Popen(words, cwd=folder, env=env, stdout=log, stderr=log)
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                for member in [process, *process.children(recursive=True)]:
                    seconds[member.pid], peak = sum(member.cpu_times()[:2]), max(peak, _high_water(member))
            with contextlib.suppress(psutil.TimeoutExpired):
                process.wait(0.5)
        log.seek(0)
        if process.wait():
            raise RuntimeError(f"{words} failed:\n{log.read()}")
    return Usage(time.perf_counter() - start, sum(seconds.values()), peak)


def _high_water(process: psutil.Process) -> int:
    """Linux remembers the peak; elsewhere it is sampled."""
    with contextlib.suppress(OSError, IndexError):
        return 1024 * int(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
    return int(process.memory_info().rss)


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    """A folder that is deleted afterwards."""
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)
