"""Checking a study cell by cell, and naming the work that it needs."""

from dataclasses import replace

from pointproc._support.errors import InputError, located
from pointproc._support.frozen import freeze
from pointproc._support.loading import is_import_path
from pointproc.distances.base import distance_revision
from pointproc.inference.swept.procedure import Procedure
from pointproc.methods.tags import tags_of
from pointproc.processes.registry import process_class
from pointproc.storage.store.layout import Layout, Mapped
from pointproc.study import clues, intensity_maps
from pointproc.study.cells import show_value
from pointproc.study.definition import Cell, Study, Task
from pointproc.study.distance_blocks import cut_into_blocks
from pointproc.study.methods import (
    APPROXIMATE,
    ResolvedMethod,
    distances_read,
    method_revision,
    seeding_revision,
    step_revisions,
)
from pointproc.study.observed import Observed
from pointproc.study.revisions import CLUES, INTENSITY_MAP, Part, Revisions, Role
from pointproc.study.scenes import Scene
from pointproc.study.simulated_scene import SimulatedScene
from pointproc.study.staging import sampler_revisions, scene_of
from pointproc.study.truths import Truth, truths_of


def lay_out(study: Study, stored: Layout | None = None) -> Layout:
    """The study's layout. Distance matrices stay cut into the blocks that `stored` has."""
    draft = _Draft(study, stored)
    for cell in study.cells():
        try:
            draft.add_cell(cell)
        except (ValueError, TypeError) as error:  # a user's own class refuses its options in its own way
            where = ", ".join(
                f"{'grid.' if name in study.grid else ''}{name} = {show_value(value)}"
                for name, value in cell.items()
            )
            raise InputError(f"{error} (where {where})" if cell else str(error)) from None
    return draft.layout()


def is_current(layout: Layout) -> bool:
    """Whether a store has all its keys, by the revisions that are installed here."""
    return layout.is_planned and _present_revisions(layout, layout.study) == layout.revisions


def is_ours_current(layout: Layout) -> bool:
    """The same for pointproc's own revisions alone, so that none of the user's code is imported."""
    study = layout.study
    ours = replace(
        study, methods=tuple(method for method in study.methods if not is_import_path(method.type))
    )
    recorded = {part: n for part, n in layout.revisions.numbers.items() if not is_import_path(part.name)}
    return _present_revisions(replace(layout, revisions=Revisions(recorded)), ours) == Revisions(recorded)


def _present_revisions(layout: Layout, study: Study) -> Revisions:
    present = {INTENSITY_MAP: len(intensity_maps.REVISIONS)} | _clue_revision(study) | step_revisions(study)
    for part in layout.revisions.numbers:
        if part.role is Role.SAMPLER:
            present[part] = process_class(part.name).revision
        elif part.role is Role.METHOD:
            present[part] = method_revision(study.task, part.name)
        elif part.role is Role.DISTANCE:
            present[part] = distance_revision(part.name)
    for method in study.methods:
        present |= seeding_revision(study.task, method.type, method.options)
    return Revisions(present)


def _clue_revision(study: Study) -> dict[Part, int]:
    """Clues are sought in a user's patterns, if those have features."""
    if not study.observed:
        return {}
    from pointproc.features.statistics.pattern import has_geometry

    return {CLUES: clues.REVISION} if has_geometry(scene_of(study, {}).window) else {}


class _Draft:
    """A layout that is filled in one cell at a time."""

    def __init__(self, study: Study, stored: Layout | None) -> None:
        self.study = study
        self.stored = stored
        self.samplers = sampler_revisions(study)
        self.revisions: dict[Part, int] = {
            **self.samplers.numbers,
            INTENSITY_MAP: len(intensity_maps.REVISIONS),
        }
        self.scenes: list[str] = []
        self.scores: list[list[str]] = []
        self.distances: dict[str, dict[str, None]] = {}  # keys in order, once each
        self.notes = dict.fromkeys(study.source.warnings if isinstance(study.source, Observed) else ())
        self.truths: list[list[Truth]] = []
        self.samples: dict[int, str] = {}  # for each number of samples, a method that takes so many
        self.abstains = False
        self.mappable = True
        self.maps_all = False
        self._checked: set[tuple[str, str]] = set()
        self._procedures: dict[str, Procedure] = {}

    def add_cell(self, cell: Cell) -> None:
        scene = scene_of(self.study, cell, self.samplers)
        self._add_scene(scene)
        self.scores.append([])
        for position, method in enumerate(self.study.methods):
            with located(f"methods[{position}] ({method.name})"):
                self._add_method(ResolvedMethod.of(self.study, method, cell), scene)
                if self.study.task.measures:
                    self._add_samples(method.name, self._procedures[self.scores[-1][-1]])
        if self.study.task is Task.ESTIMATE:
            assert isinstance(scene, SimulatedScene)
            procedures = [self._procedures[key] for key in self.scores[-1]]
            self.truths.append(truths_of(self.study, cell, scene, procedures))

    def _add_samples(self, name: str, procedure: Procedure) -> None:
        self.samples[len(procedure.samples)] = name
        if len(self.samples) > 1:
            raise InputError(
                f"{self.samples[2]} takes a pattern from each class and {self.samples[1]} takes only one, "
                "so they need separate studies"
            )

    def _add_scene(self, scene: Scene) -> None:
        scene.check()
        if isinstance(scene, SimulatedScene):
            for label, process in zip(scene.labels, scene.processes, strict=True):
                if process.caveat:
                    self.notes[f"{label}: {process.caveat}"] = None
        self.scenes.append(scene.key)
        self.mappable &= bool(intensity_maps.map_axes(scene))

    def _add_method(self, method: ResolvedMethod, scene: Scene) -> None:
        self.scores[-1].append(method.key)
        if (scene.key, method.key) in self._checked:
            return
        self._checked.add((scene.key, method.key))
        built = method.checked(scene)
        self.revisions |= method.revisions.numbers
        self.abstains |= tags_of(built).abstains
        self.maps_all |= tags_of(built).maps_intensities
        if tags_of(built).needs_processes and (reason := built.approximation(scene.window)):
            self.notes[f"{method.type} {APPROXIMATE}: {reason}"] = None
        if self.study.task.measures:
            self._procedures[method.key] = built
        for distance in distances_read(built, scene):
            blocks = cut_into_blocks(scene, distance, self.stored.blocks(scene.key) if self.stored else [])
            self.distances.setdefault(scene.key, {}).update(dict.fromkeys(block.key for block in blocks))

    def _mapped(self) -> Mapped:
        if not self.mappable:
            return "none"
        return "all" if self.maps_all else "first"

    def layout(self) -> Layout:
        return Layout(
            study=self.study,
            scenes=tuple(self.scenes),
            scores=freeze(self.scores),
            distances=freeze({scene: list(keys) for scene, keys in self.distances.items()}),
            mapped=self._mapped(),
            abstains=self.abstains,
            parameters=(),
            notes=tuple(self.notes),
            revisions=Revisions(self.revisions | _clue_revision(self.study) | step_revisions(self.study)),
            truths=freeze(self.truths),
            two_samples=2 in self.samples,
        )
