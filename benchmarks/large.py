"""A very long sweep, and a very large distance matrix."""

import json

from timing import Row, command, measure, scratch

from pointproc.storage import open_results

SWEEP = {
    "replications": 100,
    "train": 20,
    "test": 30,
    "classes": {"λ": [1, 2]},
    "grid": {"T": list(range(1, 26)), "boost": [1 + step / 40 for step in range(40)]},
    "window": {"box": [[0, "T"]]},
    "process": {"type": "poisson", "intensity": "λ * boost"},
    "methods": ["bayes", "count"],
}
MATRIX = {
    "replications": 1,
    "train": 4900,
    "test": 100,
    "window": {"box": [[0, 1], [0, 1]]},
    "processes": {
        "flat": {"type": "poisson", "intensity": 80},
        "tilted": {"type": "poisson", "intensity": "160 * x"},
    },
    "methods": ["knn-hausdorff", "knn-hausdorff-hellinger"],
}


def run() -> list[Row]:
    with scratch() as folder:
        for name, study in (("sweep", SWEEP), ("matrix", MATRIX)):
            (folder / f"{name}.yaml").write_text(json.dumps(study))
        first, again = (measure(command("run", "sweep.yaml"), folder) for _ in range(2))
        shown = measure(command("show", "sweep.zarr"), folder)
        done = int(open_results(folder / "sweep.zarr")["completed"].sum()) // len(SWEEP["methods"])
        files = sum(path.is_file() for path in (folder / "sweep.zarr").rglob("*"))
        matrix = measure(command("run", "matrix.yaml", "--untracked"), folder)
    return [
        (
            f"{done:,} cell-replications of 100 patterns",
            f"{first.wall:.0f} s, {files:,} files",
            "< 50,000 files",
        ),
        ("Resuming it when complete; `show`", f"{again.wall:.1f} s; {shown.wall:.1f} s", "< 15 s; 3 s"),
        (
            "k-NN on the matrix of 10,000 patterns",
            f"{matrix.peak / 2**30:.2f} GiB in the largest process, {matrix.wall:.0f} s",
            "< 1 GiB",
        ),
    ]
