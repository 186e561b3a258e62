"""The folders that Kilosort writes and Phy curates: each unit's spikes are a pattern."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.table import Table
from pointproc.storage.tables.formats.arrays.numpy_files import read_npy
from pointproc.storage.tables.formats.failures import parsing
from pointproc.storage.tables.formats.listed import listed_patterns
from pointproc.storage.tables.notes import Note, Topic

_TIMES = "spike_times.npy"
_UNITS = ("spike_clusters.npy", "spike_templates.npy")  # the first has any curation
_RATE = re.compile(
    r"^\s*sample_rate\s*=\s*(?:[\w.]+\()?(\d[\d_]*\.?\d*(?:[eE]\+?\d+)?)\)?\s*(#.*)?$", re.MULTILINE
)
_ID_COLUMNS = ("cluster_id", "id")


def is_phy(folder: Path) -> bool:
    return (folder / _TIMES).is_file() and any((folder / name).is_file() for name in _UNITS)


def _seconds(folder: Path, samples: Array, notes: list[Note]) -> Array:
    """params.py is Python, so it is searched and never run."""
    parameters = folder / "params.py"
    found = _RATE.search(parameters.read_text("utf-8", "replace")) if parameters.is_file() else None
    if found is None or float(found[1]) == 0:
        notes.append(Note("no params.py gives the sample_rate, so times count samples", Topic.WARNING))
        return samples
    notes.append(Note(f"times are in seconds, at {float(found[1]):,g} samples a second"))
    return samples / float(found[1])


def _unit_columns(folder: Path, units: Array) -> pd.DataFrame:
    """From the tables such as cluster_group.tsv. cluster_info.tsv only sums those up, so it comes last."""
    about = pd.DataFrame({"unit": units}, index=units)
    for path in sorted(folder.glob("cluster_*.[tc]sv"), key=lambda path: (path.stem == "cluster_info", path)):
        with parsing(path.name):
            listed = pd.read_csv(path, sep="\t")
            if key := next((name for name in _ID_COLUMNS if name in listed.columns), None):
                listed = listed.drop_duplicates(key, keep="last").set_index(key)
                about = about.join(listed[listed.columns.difference([*about.columns, "time"], sort=False)])
    return about


def read_phy(folder: Path) -> Table:
    """Clusters that are marked as noise are kept, with a warning."""
    samples = read_npy(folder / _TIMES).ravel()
    clusters = read_npy(next(filter(Path.is_file, (folder / name for name in _UNITS)))).ravel()
    if len(samples) != len(clusters) or samples.dtype.kind not in "iuf" or clusters.dtype.kind not in "iuf":
        raise InputError(f"{_TIMES} and the spikes' clusters must be numbers, and as many of each")
    notes: list[Note] = []
    spikes = pd.DataFrame({"time": _seconds(folder, samples.astype(float), notes)})
    units, owners = np.unique(clusters.astype(np.int64), return_inverse=True)
    about = _unit_columns(folder, units)
    if noisy := int(np.count_nonzero(about.get("group") == "noise")):
        text = f"{noisy:,} cluster(s) are marked as noise; --where group=good keeps only the good ones"
        notes.append(Note(text, Topic.WARNING))
    table = listed_patterns(about, spikes, owners, ["time"], ["unit"])
    table.notes = [Note(f"{len(units):,} sorted units"), *notes]
    return table
