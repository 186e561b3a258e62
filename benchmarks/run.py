"""Rerun the benchmarks, or the sections named, and print the tables of docs/benchmarks.md."""

import os
import sys
from importlib import import_module

TOPICS = {
    "Speed and memory": (
        "commands",
        "waiting",
        "hausdorff",
        "simulation",
        "paper",
        "growth",
        "relation_costs",
        "reading",
    ),
    "Sweeps and clusters": ("overhead", "scaling", "sleeping", "large", "faults", "sweeps"),
    "Accuracy": ("accuracy", "labelled", "differences", "relations", "further_relations", "few_patterns"),
    "Verdicts, comparisons and plans": ("verdicts", "nulls", "nuisances", "outcomes", "comparing", "plans"),
    "Fitted processes": ("fitting", "fit_calibration"),
    "Lattices": ("lattice_inference",),
}
SECTIONS = [section for sections in TOPICS.values() for section in sections]


def print_topic(topic: str, sections: list[str]) -> None:
    print(f"## {topic}\n\n| What | Measured | Target |\n|---|---|---|")
    for section in sections:
        print(f"| **{section}** | | |")
        for row in import_module(section).run():
            print(f"| {' | '.join(row)} |", flush=True)
    print()


if __name__ == "__main__":
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    wanted = set(sys.argv[1:] or SECTIONS)
    if unknown := wanted.difference(SECTIONS):
        sys.exit(f"unknown sections {', '.join(unknown)}; choose from {', '.join(SECTIONS)}")
    for topic, sections in TOPICS.items():
        if chosen := [section for section in sections if section in wanted]:
            print_topic(topic, chosen)
