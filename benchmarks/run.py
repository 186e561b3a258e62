"""Rerun the benchmarks, or the sections named, and print the table of docs/benchmarks.md."""

import os
import sys
from importlib import import_module

SECTIONS = (
    *("commands", "hausdorff", "simulation", "paper"),
    *(
        "accuracy",
        "labelled",
        "differences",
        "relations",
        "further_relations",
        "few_patterns",
        "ablation",
        "growth",
        "relation_costs",
    ),
    *("verdicts", "nulls", "nuisances", "outcomes", "comparing"),
    *("reading", "overhead", "scaling", "sleeping", "large", "faults", "lattice_inference"),
    "sweeps",
    "plans",
    *("fitting", "fit_calibration"),
)

if __name__ == "__main__":
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    if unknown := set(sys.argv[1:]).difference(SECTIONS):
        sys.exit(f"unknown sections {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    print("| What | Measured | Target |\n|---|---|---|")
    for section in sys.argv[1:] or SECTIONS:
        print(f"| **{section}** | | |")
        for row in import_module(section).run():
            print(f"| {' | '.join(row)} |", flush=True)
