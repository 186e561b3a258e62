"""A scene: the classes, window and sample sizes of one cell of a study, or a user's labelled patterns."""

from __future__ import annotations

import functools
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pointproc._types import Array, Entry, Spec
from pointproc.errors import InputError, located, whole
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.processes.registry import build_process, resolve_process
from pointproc.specs import fingerprint, resolve
from pointproc.windows import Region, Sphere, build_window


def class_axis(study: Spec) -> tuple[str, list[Any]]:
    """The class dimension's name and values."""
    if "data" in study:
        return "label", study["data"]["labels"]
    if "classes" in study:
        ((name, values),) = study["classes"].items()
        return name, resolve(values, {}, text=True)
    return "label", list(study.get("processes", ["all"]))


def by_label(name: str, value: Any, labels: list[Any]) -> list[Any]:
    """One value for each class, from a single value, a list in the study's order, or a mapping."""
    if isinstance(value, Mapping):
        found = [value.get(str(label)) for label in labels]
    else:
        found = value = value if isinstance(value, list) else [value] * len(labels)
    if len(value) != len(labels) or None in found:
        raise InputError(f"{name} needs one value for each class: {', '.join(map(str, labels))}")
    return found


def resolve_scene(study: Spec, parameters: Spec) -> Spec:
    """The spec of the scene in one cell. Cells that differ only in a method's option share it."""
    if "data" in study:
        return {
            name: study["data"][name]
            for name in ("digest", "window", "labels", "patterns", "points", "splits")
        }
    with located("window"):
        window = study["window"] if _is_geojson(study["window"]) else resolve(study["window"], parameters)
    axis, labels = class_axis(study)
    sizes = {role: by_label(role, study.get(role, 0), labels) for role in ("train", "test")}
    classes = []
    for position, label in enumerate(labels):
        known = {**parameters, axis: label} if "classes" in study else parameters
        with located(process_field(study, label)):
            process = resolve_process(
                study["processes"][label] if "processes" in study else study["process"], known
            )
        entry = {"label": label, "process": process}
        for role, least in (("train", 0), ("test", 1)):
            with located(role):
                entry[role] = whole(
                    "the number of patterns", resolve(sizes[role][position], known), least=least
                )
        classes.append(entry)
    return {"seed": study["seed"], "window": window, "classes": classes}


def process_field(study: Spec, label: Any) -> str:
    """Where the study defines a class's process, for messages."""
    if "processes" in study:
        return f"processes.{label}"
    return f"process (for {class_axis(study)[0]} = {label})" if "classes" in study else "process"


def _is_geojson(window: Any) -> bool:
    return isinstance(window, dict) and isinstance(window.get("polygon"), dict)


@dataclass(frozen=True)
class Sample:
    """One replication: patterns, each one's class as a position in the scene's labels, and their roles.

    `references` are the patterns that the distance matrix has columns for.
    """

    patterns: Patterns
    codes: Array
    train: Array
    test: Array
    references: Array


class Scene:
    """Draws, or unpacks from a store, the sample of each replication. A fold is a replication too."""

    def __init__(self, spec: Spec) -> None:
        self.spec = spec
        self.observed = "digest" in spec
        with located("window"):
            self.window = build_window(spec["window"])
        self.labels = spec["labels"] if self.observed else [item["label"] for item in spec["classes"]]

    @functools.cached_property
    def processes(self) -> list[Process]:
        """Each class's process."""
        return [build_process(item["process"]) for item in self.spec["classes"]]

    @functools.cached_property
    def sizes(self) -> tuple[int, int, float]:
        """The number of patterns and of references in a replication, and about how many points."""
        if self.observed:
            return self.spec["patterns"], self.spec["patterns"], self.spec["points"]
        train, test = self._class_sizes()
        typical = [process.typical_count(self.window) for process in self.processes]
        return int((train + test).sum()), int(train.sum()), float((train + test) @ typical)

    def _class_sizes(self) -> Array:
        return np.array([[item[role] for item in self.spec["classes"]] for role in ("train", "test")])

    def origin(self, replication: int) -> int:
        """The replication under which its patterns and distances are stored: folds share theirs."""
        return 0 if self.observed else replication

    @functools.cached_property
    def _streams(self) -> list[int]:
        seed, window = self.spec["seed"], self.spec["window"]
        return [
            int(fingerprint(seed, window, item["process"], item["label"]), 16)
            for item in self.spec["classes"]
        ]

    def rng(self, code: int, replication: int, purpose: int = 0) -> np.random.Generator:
        """The stream of one class in one replication. Patterns are drawn with `purpose` 0."""
        return np.random.default_rng(
            np.random.SeedSequence(self._streams[code], spawn_key=(replication, purpose))
        )

    def draw(self, replication: int) -> Entry:
        """Simulate a replication: the training patterns class by class, then the test patterns."""
        if self.observed:
            raise InputError("the store has lost its patterns; run the same `pointproc evaluate` again")
        train, test = self._class_sizes()
        parts = []
        for code, (process, n) in enumerate(zip(self.processes, train + test, strict=True)):
            parts.append(process.sample(self.window, n, self.rng(code, replication)))
            if len(parts[-1]) != n:
                raise InputError(
                    f"{type(process).__name__} drew {len(parts[-1])} patterns when asked for {n}"
                )
        tested = np.repeat(np.tile([False, True], len(train)), np.column_stack([train, test]).ravel())
        return pack_patterns(Patterns.concatenate(parts)[np.argsort(tested, kind="stable")])

    def sample(self, entry: Entry, replication: int) -> Sample:
        """Unpack what `draw` made, or a user's patterns with their `codes` and `folds`."""
        marks = entry["marks"] if len(entry.get("marks", ())) else None
        patterns = Patterns(entry["points"], entry["offsets"], self.window, marks)
        positions = np.arange(len(patterns))
        if self.observed:
            tested = entry["folds"] == replication
            return Sample(patterns, entry["codes"], positions[~tested], positions[tested], positions)
        sizes = self._class_sizes()
        codes = np.repeat(np.tile(np.arange(len(self.labels)), 2), sizes.ravel())
        train, test = positions[: sizes[0].sum()], positions[sizes[0].sum() :]
        return Sample(patterns, codes, train, test, train)

    def map_axes(self) -> list[Array]:
        """The grid on which intensities are stored; empty where there is none."""
        if isinstance(self.window, Sphere):
            return [np.arange(-178.5, 180, 3), np.arange(-88.5, 90, 3)]
        if not isinstance(self.window, Region) or self.window.dim > 3:
            return []
        return self.window.axes({1: 256, 2: 48**2, 3: 16**3}[self.window.dim] * (4 if self.observed else 1))


def pack_patterns(X: Patterns) -> Entry:
    """The arrays that hold the patterns."""
    return {"points": X.points, "offsets": X.offsets, **({} if X.marks is None else {"marks": X.marks})}


def scene_of(spec: Spec) -> Scene:
    """The scene of a spec; recent ones are remembered with their processes."""
    return _scene_of(json.dumps(spec))


@functools.lru_cache(maxsize=64)
def _scene_of(text: str) -> Scene:
    return Scene(json.loads(text))
