"""Opening a replication's patterns, labels, distances and intensities.

What the store did not keep is computed afresh, by the revisions that it records, and is the same as it was.
"""

import sys
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pointproc._support.errors import InputError, whole
from pointproc._support.loading import is_import_path, split_path
from pointproc.distances.api import base_name
from pointproc.distances.base import Distance
from pointproc.distances.count_terms import with_count_term
from pointproc.patterns import Patterns
from pointproc.processes.registry import process_class
from pointproc.storage.folders.files import Location
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.ledger import Ledger
from pointproc.storage.store.manifest import open_store
from pointproc.storage.store.replication import Replication
from pointproc.study.definition import Simulated
from pointproc.study.intensity_maps import map_axes
from pointproc.study.own_code import code_digest, source_name
from pointproc.study.revisions import Part, Role
from pointproc.study.scenes import Scene
from pointproc.study.stored_scene import StoredScene

_METRIC_OPTIONS = ("cutoff", "order", "cost", "type_cost")


def open_replication(
    store: Location, kinds: list[Kind], replication: int, cell: Mapping[str, Any]
) -> tuple[Layout, Replication]:
    """One replication of the cell that is picked, able to read its patterns and those `kinds`."""
    folder, layout = open_store(store)
    if whole("replication", replication) >= layout.replications:
        raise InputError(f"replication is {replication}, but the store has 0 to {layout.replications - 1}")
    position = layout.pick_cell(cell)
    key = layout.scenes[position]
    ledger = Ledger.read(folder, [Kind.PATTERNS, *kinds])
    source = layout.study.source
    own = list(filter(is_import_path, layout.study.process_types))
    if (
        own
        and isinstance(source, Simulated)
        and ledger.done(Kind.PATTERNS, key, "patterns", replication + 1)[-1]
    ):
        scene: Scene = StoredScene.filed_as(key, source, layout.cells[position], layout.study.seed)
    else:
        for path in own:
            _require_imported_and_unedited(path, layout)
        scene = layout.scene(key)
    return layout, Replication(ledger, scene, int(replication))


def _require_imported_and_unedited(path: str, layout: Layout) -> None:
    """A store may be a stranger's, so the code that it names is never imported on its word."""
    module = split_path(path)[0]
    if module not in sys.modules:
        raise InputError(
            f"these patterns are not stored, and drawing them runs {path}; import {module} first"
        )
    revision = layout.revisions.numbers[Part(Role.SAMPLER, path)]
    recorded = layout.sources.get(source_name(path, revision))
    if recorded and process_class(path).revision == revision and recorded != code_digest(path):
        raise InputError(
            f"these patterns are not stored, and {path} has been edited since; run the study again first"
        )


def open_patterns(store: Location, replication: int = 0, **cell: Any) -> Patterns:
    """Open the patterns of one replication of one cell.

    Args:
        store: Its path or URL.
        replication: Which replication, or for your own data which fold.
        cell: The grid's parameters. Those that do not change the patterns may be left out.

    Returns:
        The training patterns class by class, then the test patterns; your own keep their order.
        `open_labels` says which is which.

    Example:
        >>> len(open_patterns("demo.zarr", replication=1, T=5))
        40
    """
    return open_replication(store, [], replication, cell)[1].sample.patterns[:]


def open_labels(store: Location, replication: int = 0, **cell: Any) -> pd.DataFrame:
    """Open the label and role of each of `open_patterns`' patterns.

    Args:
        store: Its path or URL.
        replication: Which replication, or for your own data which fold.
        cell: The grid's parameters.

    Returns:
        A row for each pattern: its ``label``, its ``role`` (train or test), and the ``name`` of your own.

    Example:
        >>> open_labels("demo.zarr", T=5).role.value_counts().to_dict()
        {'train': 20, 'test': 20}
    """
    layout, opened = open_replication(store, [], replication, cell)
    sample = opened.sample
    roles = np.where(np.isin(np.arange(len(sample.codes)), sample.test), "test", "train")
    names = {"name": opened.entry["names"].tolist()} if layout.study.observed else {}
    if sample.numbers:
        return pd.DataFrame({"label": sample.numbers.values, "role": roles, **names})
    return pd.DataFrame({"label": np.array(opened.scene.labels)[sample.codes], "role": roles, **names})


def open_distances(
    store: Location, metric: str = "hausdorff", replication: int = 0, **cell: Any
) -> xr.DataArray:
    """Open a replication's distances, from each pattern to each training pattern (or to all of your own).

    Args:
        store: Its path or URL.
        replication: Which replication, or for your own data which fold.
        metric: As for `distance_matrix`.
        cell: The grid's parameters, and the metric's options.

    Returns:
        Shape (pattern, reference). Both coordinates are positions in `open_patterns`.

    Example:
        >>> open_distances("demo.zarr", "hausdorff", T=5).shape
        (40, 20)
    """
    grid = open_store(store)[1].study.grid
    options = {name: cell[name] for name in _METRIC_OPTIONS if name in cell}
    cell = {name: value for name, value in cell.items() if name in grid or name not in options}
    layout, opened = open_replication(store, [Kind.DISTANCES], replication, cell)
    X = opened.sample.patterns
    references = opened.sample.references
    distance = Distance.of(base_name(metric), X.window, options)
    recorded = layout.revisions.numbers.get(Part(Role.DISTANCE, distance.name), distance.revision)
    rows = np.arange(len(X))
    base = np.vstack(list(opened.distances(replace(distance, revision=recorded), rows, references)))
    matrix = with_count_term(metric, base, X.counts, X.counts[references], X.window)
    return xr.DataArray(matrix, {"pattern": rows, "reference": references}, name=metric)


def open_intensities(store: Location, replication: int = 0, **cell: Any) -> xr.DataArray:
    """Open each class's kernel intensity, estimated from one replication's training patterns.

    Args:
        store: Its path or URL.
        replication: Which replication, or for your own data which fold.
        cell: The grid's parameters.

    Returns:
        Shape (class, x[, y[, z]]), NaN outside the window. ``attrs["sigma"]`` is the bandwidth.

    Example:
        >>> open_intensities("demo.zarr", T=5).dims
        ('λ', 'x')
    """
    return intensities_of(*open_replication(store, [Kind.INTENSITIES], replication, cell))


def intensities_of(layout: Layout, opened: Replication) -> xr.DataArray:
    """The same for a replication that is open."""
    axes = map_axes(opened.scene)
    labels = layout.study.labels
    if not axes:
        raise InputError(f"intensities are mapped in up to three dimensions, not in {opened.scene.window}")
    entry = opened.intensities(layout.intensity_map)
    values = entry["intensity"].T.reshape(len(labels), *map(len, axes)).copy()
    coords = {layout.study.class_dimension or "label": labels, **dict(zip("xyz", axes, strict=False))}
    attributes = {"long_name": "intensity", "sigma": float(entry["sigma"][0])}
    return xr.DataArray(values, coords, name="intensity", attrs=attributes)
