"""Reading ten million rows, against pandas merely parsing them."""

import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from timing import Row, measure, scratch

OURS = "import pointproc.storage as s; s.read_patterns('t.csv', label='Type', time='Date', every='7D')"
PEER = "import pandas as pd; pd.to_datetime(pd.read_csv('t.csv')['Date'], format={!r})"
ISO, AMERICAN = "%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M:%S %p"


def write(path: Path, rows: int, form: str) -> None:
    rng = np.random.default_rng(0)
    stamps = pa.array(np.datetime64("2014-01-01T00:00:00") + rng.integers(0, 730 * 86400, rows))
    kinds = pa.array(["ASSAULT", "ROBBERY", "NARCOTICS", "CRIMINAL DAMAGE"]).take(rng.integers(0, 4, rows))
    place = {
        "Latitude": rng.normal(41.8, 0.1, rows).round(9),
        "Longitude": rng.normal(-87.7, 0.1, rows).round(9),
    }
    pyarrow.csv.write_csv(pa.table({"Date": pc.strftime(stamps, form), "Type": kinds, **place}), path)


def run() -> list[Row]:
    rows = []
    for count, name, form in (
        (2_500_000, "ISO", ISO),
        (10_000_000, "ISO", ISO),
        (10_000_000, "AM/PM", AMERICAN),
    ):
        with scratch() as folder:
            write(folder / "t.csv", count, form)
            ours, peer = (measure([sys.executable, "-c", code], folder) for code in (OURS, PEER.format(form)))
        measured = f"{ours.wall:.1f} s, {ours.peak / 1e9:.1f} GB; {ours.wall / peer.wall:.1f}× pandas' time"
        rows.append(
            (f"{count:,} rows with {name} dates", measured, "< 30 s, 3 GB" if count == 10**7 else "linear")
        )
    return rows
