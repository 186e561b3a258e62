"""The picture of each class's intensity that a store keeps beside a replication's patterns."""

import functools
from dataclasses import dataclass

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array, Entry
from pointproc.study.observed_scene import ObservedScene
from pointproc.study.scenes import Sample, Scene
from pointproc.windows import Region, Sphere
from pointproc.windows.base import mesh


def map_axes(scene: Scene) -> list[Array]:
    """The grid on which intensities are stored; empty where there is none."""
    window = scene.window
    if isinstance(window, Sphere):
        return [np.arange(-178.5, 180, 3), np.arange(-88.5, 90, 3)]
    if not isinstance(window, Region) or window.dim > 3:
        return []
    nodes = {1: 256, 2: 48**2, 3: 16**3}[window.dim]
    return window.axes(4 * nodes if isinstance(scene, ObservedScene) else nodes)


def _class_intensities(scene: Scene, sample: Sample, revision: int) -> Entry:
    """Each class's kernel intensity on the scene's map, NaN outside the window; shape (nodes, classes).

    It uses the training patterns, or the test patterns of a study that lacks them. One σ serves all
    classes: the one that makes held-out patterns likeliest, but no finer than the map.
    """
    from pointproc.intensity.api import class_field
    from pointproc.intensity.bandwidth import likeliest_bandwidth
    from pointproc.intensity.coverage import CoveredField, in_frame
    from pointproc.study.intensity_maps_1 import likeliest_sigma

    trained = len(np.unique(sample.codes[sample.train])) == len(scene.labels)
    used = sample.train if trained else sample.test
    X = sample.patterns[used]
    codes = sample.codes[used]
    nodes = mesh(map_axes(scene))
    step = scene.window.pairwise(nodes[:1], nodes[1:2]).item()
    best = (
        likeliest_sigma(in_frame(X), codes)
        if revision == 1
        else likeliest_bandwidth(in_frame(X), codes, "gaussian").best
    )
    sigma = max(best, step)
    if X.own_windows:
        values = CoveredField(X, codes, sigma, "gaussian")(nodes)
    else:
        values = class_field(X, codes, sigma, "gaussian").corrected(nodes)
    values[~scene.window.contains(nodes)] = np.nan
    return {"intensity": values, "sigma": np.array([sigma])}


# Oldest first; the earlier ones regenerate what old stores left out.
REVISIONS = [functools.partial(_class_intensities, revision=number) for number in (1, 2)]


@dataclass(frozen=True)
class IntensityMap:
    """The work of mapping one replication, at some revision."""

    revision: int

    @property
    def key(self) -> str:
        return "intensities" if self.revision == 1 else f"intensities @{self.revision}"

    def compute(self, scene: Scene, sample: Sample) -> Entry:
        if self.revision > len(REVISIONS):
            raise InputError(f"the intensity maps are of revision {self.revision}; upgrade pointproc")
        return REVISIONS[self.revision - 1](scene, sample)
