"""Opening a replication's patterns, labels, distances and intensities.

What the store did not keep is computed afresh, and is the same as it was.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from pointproc._types import Array, Entry, Spec
from pointproc.distances.api import base_metric, with_count_term
from pointproc.errors import InputError, whole
from pointproc.patterns import Patterns
from pointproc.products import class_intensities, distance_block, row_blocks
from pointproc.scenes import Sample, Scene, class_axis, resolve_scene, scene_of
from pointproc.storage.files import Location
from pointproc.storage.layout import Layout
from pointproc.storage.ledger import Ledger
from pointproc.storage.store import open_store
from pointproc.storage.units import Item

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

_METRIC_OPTIONS = ("cutoff", "order", "cost")
_MOST_HELD = 2**24  # distances that a replication keeps in memory rather than compute twice


def block_key(metric: Spec, start: int, stop: int) -> str:
    """The key of a block of rows, such as ``ospa cutoff=0.1 order=1.0 0:200``."""
    options = [f"{name}={value!r}" for name, value in metric.items() if name != "metric"]
    return " ".join([metric["metric"], *options, f"{start}:{stop}"])


class Replication:
    """One replication of one scene, read from the store or else computed."""

    def __init__(self, ledger: Ledger, key: str, scene: Scene, number: int) -> None:
        self.ledger, self.key, self.scene, self.number = ledger, key, scene, number
        self.entry: Entry = self._stored("patterns", "patterns", scene.origin(number)) or scene.draw(number)
        self.sample: Sample = scene.sample(self.entry, number)
        self._held: dict[str, Array] = {}

    def _stored(self, kind: str, key: str, number: int) -> Entry | None:
        return self.ledger.entry(kind, Item(self.key, key, number))

    def intensities(self) -> Entry:
        return self._stored("intensities", "intensities", self.number) or class_intensities(
            self.scene, self.sample
        )

    def distances(self, metric: Spec, rows: Array, columns: Array) -> Iterator[Array]:
        """The distances between two rising lists of patterns, a block of rows at a time."""
        patterns, references, _ = self.scene.sizes
        for start, stop in row_blocks(self.scene, metric):
            wanted = rows[(rows >= start) & (rows < stop)] - start
            if not len(wanted):
                continue
            key = block_key(metric, start, stop)
            if stored := self._stored("distances", key, self.scene.origin(self.number)):
                block = stored["distances"].reshape(stop - start, references)
            else:
                block = (
                    self._held[key] if key in self._held else distance_block(self.sample, metric, start, stop)
                )
                if patterns * references <= _MOST_HELD:
                    self._held[key] = block
            yield block.take(wanted, axis=0).take(columns, axis=1)


def _open(store: Location, kinds: list[str], replication: int, cell: Spec) -> tuple[Layout, Replication]:
    folder, layout = open_store(store)
    if whole("replication", replication) >= layout.replications:
        raise InputError(f"replication is {replication}, but the store has 0 to {layout.replications - 1}")
    position = layout.pick_cell(cell)
    scene = scene_of(resolve_scene(layout.study, layout.cells[position]))
    ledger = Ledger.read(folder, ["patterns", *kinds])
    return layout, Replication(ledger, layout.scenes[position], scene, int(replication))


def open_patterns(store: Location, replication: int = 0, **cell: Any) -> Patterns:
    """The patterns of the cell that the keywords pick: training ones by class, then test ones.

    A user's own patterns keep their order. `open_labels` says which is which.
    """
    return _open(store, [], replication, cell)[1].sample.patterns[:]


def open_labels(store: Location, replication: int = 0, **cell: Any) -> "pd.DataFrame":
    """For each of `open_patterns`' patterns, its ``label`` and ``role`` (train or test)."""
    import pandas as pd

    opened = _open(store, [], replication, cell)[1]
    sample = opened.sample
    roles = np.where(np.isin(np.arange(len(sample.codes)), sample.test), "test", "train")
    names = {"name": opened.entry["names"].tolist()} if opened.scene.observed else {}
    return pd.DataFrame({"label": np.array(opened.scene.labels)[sample.codes], "role": roles, **names})


def open_distances(
    store: Location, metric: str = "hausdorff", replication: int = 0, **cell: Any
) -> "xr.DataArray":
    """Distances from each pattern to each ``reference``; both coordinates are positions in `open_patterns`.

    The references are the training patterns, or all of a user's own. The keywords pick the cell, and give
    the metric's options as for `distance_matrix`.
    """
    import xarray as xr

    grid = open_store(store)[1].study.get("grid", {})
    options = {name: cell[name] for name in _METRIC_OPTIONS if name in cell}
    cell = {name: value for name, value in cell.items() if name in grid or name not in options}
    opened = _open(store, ["distances"], replication, cell)[1]
    X, references = opened.sample.patterns, opened.sample.references
    rows = np.arange(len(X))
    base = np.vstack(list(opened.distances(base_metric(metric, X.window, options), rows, references)))
    matrix = with_count_term(metric, base, X.counts, X.counts[references], X.window)
    return xr.DataArray(matrix, {"pattern": rows, "reference": references}, name=metric)


def open_intensities(store: Location, replication: int = 0, **cell: Any) -> "xr.DataArray":
    """Each class's kernel intensity from the training patterns, on a grid; ``attrs["sigma"]`` is σ."""
    import xarray as xr

    layout, opened = _open(store, ["intensities"], replication, cell)
    axes = opened.scene.map_axes()
    if not axes:
        raise InputError(f"intensities are mapped in up to three dimensions, not in {opened.scene.window}")
    entry, (axis, labels) = opened.intensities(), class_axis(layout.study)
    values = entry["intensity"].T.reshape(len(labels), *map(len, axes)).copy()
    attributes = {"long_name": "intensity", "sigma": float(entry["sigma"][0])}
    return xr.DataArray(
        values, {axis: labels, **dict(zip("xyz", axes, strict=False))}, name="intensity", attrs=attributes
    )
