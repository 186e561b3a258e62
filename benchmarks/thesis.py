"""Print the thesis table of docs/published.md: python benchmarks/thesis.py thesis.zarr"""

import sys

import numpy as np
from scipy.stats import poisson

from pointproc.storage import open_results

USUAL = (1, 5, 10, 15, 20, 25, 30, 50, 100, 200)
ALL = tuple(sorted((*USUAL, 45, 55)))
# table: our method, Diouf's number of test patterns, his values of T, and his totals in per cent
TABLES = {
    1: ("vote-mean", 3000, USUAL, (21.9, 37.93, 45.63, 53.97, 60.83, 65.43, 68.5, 79.83, 92.47, 97.37)),
    2: ("vote-mode", 3000, USUAL, (22.63, 42.27, 51.37, 61.4, 66, 70.47, 73.27, 83.13, 93.6, 97.77)),
    3: (
        "bayes-last-arrival",
        3000,
        ALL,
        (23.47, 42.53, 54.87, 65.73, 68.97, 77.13, 79.3, 86.67, 88.37, 86.9, 96.53, 99.6),
    ),
    4: (
        "bayes-last-arrival",
        3000,
        ALL,
        (26.5, 43.4, 54.1, 64.5, 55.1, 74.77, 77.57, 86.93, 88.63, 76.83, 96.43, 99.6),
    ),
    5: (
        "mle-clip",
        3000,
        tuple(sorted((*USUAL, 55))),
        (27.23, 46.67, 57.57, 70.67, 70.03, 76.27, 79.73, 88.6, 87.13, 96.53, 99.37),
    ),
    6: ("mle-round", 3000, USUAL, (18.6, 41.87, 53.77, 58.57, 67.7, 74.03, 77.5, 87.47, 96.33, 99.23)),
    7: ("random-forest", 900, USUAL, (22.55, 41.78, 54.67, 63.11, 68.67, 74.11, 77.89, 87.67, 96.33, 99.44)),
    8: ("naive-bayes", 900, USUAL, (25, 40, 53, 60, 68, 72, 74, 84.57, 98.14, 98.14)),
}


def main(store: str) -> None:
    results = open_results(store)
    print("| T | Optimum |", " | ".join(f"{number}: `{table[0]}`" for number, table in TABLES.items()), "|")
    print("|--:" * (len(TABLES) + 2) + "|")
    for length in ALL:
        optimum = poisson.pmf(np.arange(4000), length * np.arange(1, 11)[:, None]).max(axis=0).sum() / 10
        cells = [str(length), f"{100 * optimum:.1f}"]
        for method, tested, lengths, totals in TABLES.values():
            found = results.sel({"T": length, "method": method})
            ours = found["overall"].item()
            cells.append(f"{100 * ours:.1f}")
            if length in lengths:
                theirs = totals[lengths.index(length)]
                se = np.hypot(np.sqrt(ours * (1 - ours) / tested), found["overall_se"].item())
                cells[-1] += (
                    f" / **{theirs:.1f}**" if abs(theirs / 100 - ours) > 3 * se else f" / {theirs:.1f}"
                )
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main(sys.argv[1])
