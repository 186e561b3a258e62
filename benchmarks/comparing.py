"""`compare`: its power beside spatstat's `studpermu.test` on the same patterns, and its time."""

import logging
from collections.abc import Iterator

import labelled
import numpy as np
import pandas as pd
from nulls import SQUARE, table_of
from timing import Row, command, measure, scratch, spatstat

import pointproc as pp
from pointproc.flows import compare

SETS, EACH = 100, 8
CLUSTERING = {
    "none against some": (pp.Poisson(80), pp.Thomas(270, 0.3, 0.03)),
    "cluster size": (pp.Thomas(25, 4, 0.035), pp.Thomas(25, 4, 0.045)),
    "number of clusters": (pp.Thomas(20, 5, 0.05), pp.Thomas(35, 2.86, 0.05)),
}
STUDPERMU = """
sets <- split(read.csv("{file}"), ~ set)
for (events in sets) {{
  patterns <- lapply(split(events, ~ pattern), function(p) ppp(p$x, p$y))
  groups <- split(patterns, rep(c("A", "B"), each={each}))
  cat(studpermu.test(groups, nperm=99, correction="translate")$p.value, "")
}}
"""


def power(processes: tuple[pp.Process, pp.Process]) -> tuple[float, float]:
    rng = np.random.default_rng(0)
    tables = []
    for _ in range(SETS):
        arrays = [points for process in processes for points in process.sample(SQUARE, EACH, rng)]
        tables.append(table_of(arrays, np.arange(2 * EACH) // EACH))
    ours = [compare(table, label="label", window=SQUARE).p_value for table in tables]
    with scratch() as folder:
        pd.concat(tables, keys=range(SETS), names=["set"]).reset_index("set").to_csv(folder / "sets.csv")
        theirs = spatstat(STUDPERMU.format(file=folder / "sets.csv", each=EACH))
    return float(np.mean(np.array(ours) <= 0.05)), float(np.mean(np.array(theirs) <= 0.05))


def run() -> Iterator[Row]:
    logging.getLogger("pointproc").setLevel(logging.ERROR)
    for name, processes in CLUSTERING.items():
        figures = "{:.0%} (`studpermu.test` {:.0%})".format(*power(processes))
        yield f"Power in {SETS} sets of {EACH} a group: {name}", figures, "within 5 points"
    if labelled.FOLDER.exists():
        options = "--label", "label", "--group", "group", "--marks", "type:category", "--own-windows", "box"
        usage = measure(command("compare", labelled.FOLDER / "diabetes.csv.gz", *options))
        yield "`compare` on `diabetes`", f"{usage.wall:.0f} s", "< 30 s"
