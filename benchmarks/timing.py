"""What the benchmarks share."""

import subprocess
import time
from collections.abc import Callable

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
