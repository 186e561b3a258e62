"""The plan: a study checked cell by cell, with the keys of everything that it needs."""

import dataclasses
from dataclasses import dataclass

from pointproc._types import Entry, Spec
from pointproc.errors import InputError, located
from pointproc.limits import check_limit
from pointproc.processes.registry import build_process
from pointproc.scenes import Scene, process_field, resolve_scene, scene_of
from pointproc.specs import fingerprint
from pointproc.storage.files import Folder
from pointproc.storage.layout import Layout, cells_of, show_value
from pointproc.storage.store import read_layout
from pointproc.tasks.growth import grow
from pointproc.tasks.study import check_size

_COUNTS = ("replications", "target_se", "max_replications", "keep", "description")


@dataclass(frozen=True)
class Plan:
    """What a run is to bring about.

    Attributes:
        before: The study that the store held when the plan was made.
        observed: A user's own patterns, which take the place of simulation.
    """

    folder: Folder
    layout: Layout
    before: Spec | None
    observed: Entry | None = None

    def with_replications(self, replications: int) -> "Plan":
        study = {**self.layout.study, "replications": replications}
        check_size(study)
        return dataclasses.replace(self, layout=dataclasses.replace(self.layout, study=study))


def make_plan(study: Spec, folder: Folder, observed: Entry | None = None, add_replications: int = 0) -> Plan:
    """Check a standard study against itself and the store. Nothing is written."""
    stored = read_layout(folder)
    if stored is None:
        return Plan(folder, lay_out(study), None, observed)
    study = grow(stored.study, study, folder.url)
    if _without_counts(study) == _without_counts(stored.study):
        layout = dataclasses.replace(stored, study=study)  # checked when it was stored
    else:
        layout = lay_out(study)
    wanted = max(study["replications"], stored.replications + add_replications)
    return Plan(folder, layout, stored.study, observed).with_replications(wanted)


def _without_counts(study: Spec) -> Spec:
    return {key: value for key, value in study.items() if key not in _COUNTS}


def checked_scene(study: Spec, parameters: Spec) -> Scene:
    """A cell's scene, after checking its processes and its size."""
    scene = scene_of(resolve_scene(study, parameters))
    if not scene.observed:
        for item in scene.spec["classes"]:
            with located(process_field(study, item["label"])):
                process = build_process(item["process"])
                process.check(scene.window)
                check_limit("POINTS", process.typical_count(scene.window))
        check_limit("REPLICATION_POINTS", scene.sizes[0] + scene.sizes[2])
    return scene


def _blame(parameters: Spec) -> str:
    """For example ``grid.T = -5``, which says where an error arose."""
    return ", ".join(f"grid.{name} = {show_value(value)}" for name, value in parameters.items())


def lay_out(study: Spec) -> Layout:
    """Check every cell and method, and name their work."""
    from pointproc.tasks.methods import check_method, distance_blocks, resolve_method

    scores: list[list[str]] = []
    scenes, checked, notes, parameters = [], set(), {}, []
    distances: dict[str, list[str]] = {}
    abstains, mappable = False, True
    for cell in cells_of(study):
        try:
            scene = checked_scene(study, cell)
            scenes.append(key := fingerprint(scene.spec))
            scores.append([])
            for position, method in enumerate(study["methods"]):
                with located(f"methods[{position}] ({method['name']})"):
                    spec = resolve_method(study, method, cell)
                    scores[-1].append(fingerprint(spec)[:12])
                    if (key, scores[-1][-1]) in checked:
                        continue
                    built = check_method(spec, scene)
                checked.add((key, scores[-1][-1]))
                abstains |= getattr(built, "abstains", False)
                parameters = list(built.parameters) if study["task"] == "estimate" else []
                if blocks := list(distance_blocks(built, scene)):
                    distances[key] = list(dict.fromkeys(distances.get(key, []) + blocks))
        except (ValueError, TypeError) as error:  # a user's own class refuses its options in its own way
            raise InputError(f"{error} (where {_blame(cell)})" if cell else str(error)) from None
        mappable &= bool(scene.map_axes())
        for label, process in zip(scene.labels, [] if scene.observed else scene.processes, strict=False):
            notes[f"{label}: {process.caveat}"] = process.caveat
    smoothed = any(method["type"] == "kernel-bayes" for method in study["methods"])
    mapped = "none" if not mappable else "all" if smoothed else "first"
    caveats = [note for note, caveat in notes.items() if caveat]
    return Layout(study, scenes, scores, distances, mapped, abstains, parameters, caveats)
