"""From a study's cell to its scene."""

from pointproc._support.errors import located
from pointproc.processes.registry import process_class
from pointproc.study.definition import Cell, Simulated, Study
from pointproc.study.observed import Observed
from pointproc.study.observed_scene import ObservedScene
from pointproc.study.piloted import Piloted
from pointproc.study.piloted_scene import PilotedScene
from pointproc.study.revisions import Part, Revisions, Role
from pointproc.study.scenes import Scene
from pointproc.study.simulated_scene import SimulatedScene


def sampler_revisions(study: Study) -> Revisions:
    """The present revision of each of the study's samplers."""
    numbers: dict[Part, int] = {}
    if isinstance(study.source, Simulated):
        for label, recipe in zip(study.source.labels, study.source.recipes, strict=True):
            with located(study.source.place_of(label)):
                numbers |= {Part(Role.SAMPLER, name): process_class(name).revision for name in recipe.types()}
    return Revisions(numbers)


def observed_scene(study: Study, cell: Cell) -> ObservedScene:
    """The scene of a user's patterns: cut if the cell has `T` or `start`, and otherwise whole."""
    source = study.source
    assert isinstance(source, Observed)
    duration, start = (float(cell[name]) if name in cell else None for name in ("T", "start"))
    return ObservedScene(
        source.window, source, study.seed, study.replications // source.repeats, duration, start
    )


def scene_of(study: Study, cell: Cell, recorded: Revisions | None = None) -> Scene:
    """A cell's scene, with the samplers as they are now or as a store has `recorded` them."""
    if isinstance(study.source, Observed):
        return observed_scene(study, cell)
    if isinstance(study.source, Piloted):
        return PilotedScene.of(study.source, cell, study.seed)
    samplers = sampler_revisions(study) if recorded is None else recorded.only(Role.SAMPLER)
    return SimulatedScene.of(study.source, cell, study.seed, samplers)
