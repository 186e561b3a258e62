"""What is derived from a sample and stored beside it: distance blocks and class intensities."""

import numpy as np

from pointproc._types import Array, Entry, Spec
from pointproc.distances.api import distance_matrix
from pointproc.intensity.bandwidth import likeliest_bandwidth
from pointproc.intensity.estimate import class_field
from pointproc.scenes import Sample, Scene
from pointproc.windows.base import mesh

_BLOCK_ENTRIES = 2**22
_BLOCK_COST = 3e10  # some tens of seconds


def pair_cost(scene: Scene, metric: Spec) -> float:
    """Roughly the nanoseconds that one distance takes."""
    patterns, _, points = scene.sizes
    n = points / patterns
    return 100 + 4 * n if metric["metric"] == "hausdorff" else 5000 + 20 * n * n


def row_blocks(scene: Scene, metric: Spec) -> list[tuple[int, int]]:
    """The ranges of rows into which a distance matrix is cut, each small enough for one task."""
    patterns, references, _ = scene.sizes
    entries = min(_BLOCK_ENTRIES, _BLOCK_COST / pair_cost(scene, metric))
    step = max(1, int(entries / max(references, 1)))
    return [(start, min(start + step, patterns)) for start in range(0, patterns, step)]


def distance_block(sample: Sample, metric: Spec, start: int, stop: int) -> Array:
    """Rows `start` to `stop` of the matrix from every pattern to the references, which come first."""
    X, count = sample.patterns, len(sample.references)
    references = X[:count]
    if start == 0 and stop >= count:
        return np.vstack(
            [distance_matrix(references, **metric), distance_matrix(X[count:stop], references, **metric)]
        )
    return distance_matrix(X[start:stop], references, **metric)


def class_intensities(scene: Scene, sample: Sample) -> Entry:
    """Each class's kernel intensity on the scene's map, NaN outside the window; shape (nodes, classes).

    It uses the training patterns, or the test patterns of a study that lacks them. One σ serves all
    classes: the one that makes held-out patterns likeliest, but no finer than the map.
    """
    trained = len(np.unique(sample.codes[sample.train])) == len(scene.labels)
    used = sample.train if trained else sample.test
    X, codes = sample.patterns[used], sample.codes[used]
    nodes = mesh(scene.map_axes())
    step = scene.window.pairwise(nodes[:1], nodes[1:2]).item()
    sigma = max(likeliest_bandwidth(X, codes, "gaussian").best, step)
    field = class_field(X, codes, sigma, "gaussian")
    values = field.sums(nodes) / field.mass(nodes)[:, None]
    values[~scene.window.contains(nodes)] = np.nan
    return {"intensity": values, "sigma": np.array([sigma])}
