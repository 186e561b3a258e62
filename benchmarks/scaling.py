"""How a sweep's time and memory grow with workers and replications."""

from timing import Row, command, measure, scratch

STUDY, REPLICATIONS = "smooth", 200


def sweep(replications: int, workers: int) -> list[str]:
    size = "--set", f"replications={replications}", "--workers", workers
    return command("run", STUDY, *size, "--out", f"{replications}-{workers}", "--untracked", "--no-report")


def run() -> list[Row]:
    with scratch() as folder:
        sizes = (REPLICATIONS // 10, 2), (REPLICATIONS, 1), (REPLICATIONS, 2)
        small, one, two = (measure(sweep(*size), folder) for size in sizes)
    growth = f"{two.wall / small.wall:.1f}× the time, {two.peak / small.peak:.2f}× the peak memory"
    return [
        (
            f"2 workers against 1, `{STUDY}` with {REPLICATIONS} replications",
            f"{one.wall / two.wall:.2f}× ({two.wall:.0f} s, {one.wall:.0f} s)",
            "≥ 1.7×",
        ),
        ("Ten times the replications", growth, "≤ 11×, 1.3×"),
    ]
