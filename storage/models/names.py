"""The names under which saved models hold their classes.

A class can be moved or renamed, but its stored name must stay. One that is not listed is stored under its
own name, so list it here before renaming it.
"""

from collections.abc import Iterator
from importlib import import_module

from pointproc._support.loading import load_class
from pointproc._support.state import State

_HEADS = "pointproc.methods.heads"
_LEARNED = "pointproc.methods.learned"
_FORMAT_1 = "pointproc.storage.models.earlier.rules_1"

STORED_NAMES = {
    "CellForest": f"{_LEARNED}.binned:CellForest",
    "CellGaussians": f"{_LEARNED}.binned:CellGaussians",
    "CountLaw": f"{_LEARNED}.count:CountLaw",
    "Curved": f"{_HEADS}.ridge:KernelHead",
    "Forest": f"{_HEADS}.forest:ForestHead",
    "KernelIntensities": f"{_LEARNED}.kernel_bayes:KernelIntensities",
    "NeighbourVote": f"{_LEARNED}.neighbours:NeighbourVote",
    "Placement": f"{_HEADS}.intensity_ratio:RatioHead",
    "PointVote": f"{_LEARNED}.points:PointVote",
    "Raster": "pointproc.features.tiling:Raster",
    "Rates": f"{_HEADS}.counts:RateHead",
    "Scaling": "pointproc.features.standardising:Standardiser",
    "Stack": f"{_HEADS}.stack:Stack",
    "Straight": f"{_HEADS}.ridge:LinearHead",
    "TiledIntensities": f"{_LEARNED}.kernel_tiles:TiledIntensities",
    "Tiling": "pointproc.features.tiling:Tiling",
    "Trees": "pointproc.methods.trees:Trees",
    "Types": "pointproc.features.types:Types",
    "WindowForest": f"{_LEARNED}.window_baseline:WindowForest",
    "Auto1": f"{_FORMAT_1}:Auto1",
    "Count1": f"{_FORMAT_1}:Count1",
    "IntensityRatio1": f"{_FORMAT_1}:IntensityRatio1",
    "KernelBayes1": f"{_FORMAT_1}:KernelBayes1",
    "NaiveBayes1": f"{_FORMAT_1}:NaiveBayes1",
    "Neighbours1": f"{_FORMAT_1}:Neighbours1",
    "PointNeighbours1": f"{_FORMAT_1}:PointNeighbours1",
    "RandomForest1": f"{_FORMAT_1}:RandomForest1",
    "Shape1": f"{_FORMAT_1}:Shape1",
    "Summaries1": f"{_FORMAT_1}:Summaries1",
}
_BY_PATH = {path: name for name, path in STORED_NAMES.items()}


def stored_name(cls: type[State]) -> str:
    return _BY_PATH.get(f"{cls.__module__}:{cls.__name__}", cls.__name__)


def loaded_states(base: type[State] = State) -> Iterator[type[State]]:
    for cls in base.__subclasses__():
        yield cls
        yield from loaded_states(cls)


def state_class(name: str, revision: int) -> type[State] | None:
    """The class that a file names. It can be no other than a `State` of ours."""
    if name in STORED_NAMES:
        load_class("class", name, STORED_NAMES)
    return _among_loaded(name, revision) or _among_measures(name, revision)


def _among_loaded(name: str, revision: int) -> type[State] | None:
    return next(
        (cls for cls in loaded_states() if (stored_name(cls), cls.revision) == (name, revision)), None
    )


def _among_measures(name: str, revision: int) -> type[State] | None:
    """Only now are the features loaded, and what else rests on them."""
    from pointproc.features.registry import measure_classes

    import_module("pointproc.evaluation.typicality")
    import_module("pointproc.methods.heads.adjusting")
    measure_classes()
    return _among_loaded(name, revision)
