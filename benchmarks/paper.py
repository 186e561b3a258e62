"""The simulation section of Cholaquidis et al.: its time, and one scenario against a plain script."""

import time

import numpy as np
import plain_scenario as plain
from timing import Row, command, measure, scratch

from pointproc.storage import open_patterns, open_results

STUDIES = ("smooth", "wiggly", "shifted", "strauss", "bandwidth", "neighbours")
RULES = [
    "kernel-bayes",
    "knn-hausdorff",
    "knn-hausdorff-count",
    "knn-hausdorff-hellinger",
    "knn-hausdorff-kl",
]
PEER_REPLICATIONS = 10


def six_studies() -> Row:
    """The kernels are compiled, and the server has made its database."""
    with scratch() as folder:
        small = "--set", "replications=1", "--no-report", "--out", "warm"
        measure(command("run", "smooth", "strauss", *small), folder)
        seconds = measure(command("run", *STUDIES), folder).wall
    return "The paper's six studies, tracked, with reports", f"{seconds:.0f} s", ""


def run() -> list[Row]:
    with scratch() as folder:
        rows = [six_studies()]
        settings = ["--set", "c=700", "--set", "d=20", "--set", f"methods={','.join(RULES)}"]
        ours = measure(
            command("run", "smooth", *settings, "--out", "one", "--workers", 1, "--untracked", "--no-report"),
            folder,
        )
        errors = open_results(folder / "one")["error"].squeeze().values[:, :PEER_REPLICATIONS]
        samples = [list(open_patterns(folder / "one", number)) for number in range(PEER_REPLICATIONS)]
    y, rng = np.repeat([0, 1], 50), np.random.default_rng(0)
    for name, scorer, target in (
        ("sums the kernel", plain.by_formula, "30×"),
        ("blurs a histogram", plain.by_pixels, ""),
    ):
        start, found = time.process_time(), []
        for X in samples:  # it simulates, but is scored on our patterns so that the errors compare
            plain.simulate(rng, 500, 20, 100), plain.simulate(rng, 700, 20, 100)
            found.append(
                [
                    plain.kernel_error(X[:100], y, X[100:], y, scorer),
                    *plain.knn_errors(X[:100], y, X[100:], y),
                ]
            )
        each, apart = (
            (time.process_time() - start) / len(samples),
            abs(np.mean(found, axis=0) - errors.mean(axis=1)),
        )
        measured = (
            f"{100 * each / ours.cpu:.0f}× ({10 * ours.cpu:.0f} CPU ms a replication, start-up included)"
        )
        rows.append(
            (
                f"`smooth` at c = 700 against a script that {name}",
                f"{measured}; errors within {apart.max():.3f}",
                target,
            )
        )
    return rows
