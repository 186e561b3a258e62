"""What a complete store holds: its study, and the keys under which each cell's work is filed."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, Literal, NamedTuple

from pointproc._support.errors import InputError
from pointproc._support.frozen import EMPTY, freeze, thaw
from pointproc._support.types import Json
from pointproc.study.cells import select_cells, show_cell
from pointproc.study.clues import ClueSearch
from pointproc.study.definition import Cell, Study
from pointproc.study.distance_blocks import DistanceBlock
from pointproc.study.intensity_maps import IntensityMap
from pointproc.study.observed import Observed
from pointproc.study.revisions import CLUES, INTENSITY_MAP, Part, Revisions, Role
from pointproc.study.scenes import Scene
from pointproc.study.staging import observed_scene, scene_of


class Kind(StrEnum):
    """The kinds of work, in the order of a run's stages. Each has a folder in the store."""

    PATTERNS = "patterns"
    INTENSITIES = "intensities"
    DISTANCES = "distances"
    SCORES = "scores"
    PERMUTATIONS = "permutations"
    CLUES = "clues"


class Need(NamedTuple):
    """A scene's keys of one kind, and for how many replications they are stored."""

    scene: str
    keys: list[str]
    replications: int


UNPLANNED = "unplanned"  # begins the keys of what a merged store was given no part for
Mapped = Literal["all", "first", "none"]
_FILED = ("scenes", "scores", "distances", "mapped", "abstains", "parameters", "notes")
_FILED_IF_ANY = ("truths", "two_samples", "allotted", "sources")


@dataclass(frozen=True)
class Layout:
    """A study and its keys.

    Attributes:
        scenes: Each cell's scene key.
        scores: For each cell, each method's key.
        distances: For each scene, the keys of its distance blocks.
        mapped: For which of the kept replications intensities are stored.
        abstains: Whether a method may name no class.
        parameters: What was estimated, if only the errors' means are stored, as up to format 2.
        notes: Caveats that the results repeat.
        revisions: Those of the code that these keys stand for.
        superseded: The layouts that other revisions had, the latest first. Their scores are still stored.
        adding: How many of the replications a run was asked to add, until that run has come to its end.
        truths: For each cell and class, the true value of whatever may be estimated.
        two_samples: Whether the methods take a pattern from each of the two classes.
        allotted: By scene and method's key, the replications of those that have more than the study's number.
        sources: A digest of the user's code, for each path and revision that the store has met.
    """

    study: Study
    scenes: tuple[str, ...]
    scores: tuple[tuple[str, ...], ...]
    distances: Mapping[str, tuple[str, ...]]
    mapped: Mapped
    abstains: bool
    parameters: tuple[str, ...]
    notes: tuple[str, ...]
    revisions: Revisions
    superseded: tuple[Layout, ...] = ()
    adding: int = 0
    truths: tuple[tuple[Mapping[str, float], ...], ...] = ()
    two_samples: bool = False
    allotted: Mapping[str, Mapping[str, int]] = EMPTY
    sources: Mapping[str, str] = EMPTY

    @classmethod
    def from_json(cls, written: Json) -> Layout:
        study = Study.from_json(written["study"])
        filed = freeze(written["layout"])
        if "revisions" in written:
            revisions = Revisions.from_json(written["revisions"])
        else:
            revisions = _revisions_of_format_1(study, filed["distances"])
        superseded = tuple(cls.from_json(earlier) for earlier in written.get("superseded", ()))
        return cls(
            study, **filed, revisions=revisions, superseded=superseded, adding=written.get("adding", 0)
        )

    def to_json(self) -> Json:
        filed = [*_FILED, *(name for name in _FILED_IF_ANY if getattr(self, name))]
        return {
            "study": self.study.to_json(),
            "layout": {name: thaw(getattr(self, name)) for name in filed},
            "revisions": self.revisions.to_json(),
            "superseded": [earlier.to_json() for earlier in self.superseded],
            **({"adding": self.adding} if self.adding else {}),
        }

    @functools.cached_property
    def cells(self) -> list[Cell]:
        return self.study.cells()

    @property
    def methods(self) -> list[str]:
        return [method.name for method in self.study.methods]

    @functools.cached_property
    def replications(self) -> int:
        """The most that any cell has."""
        counts = (count for of_scene in self.allotted.values() for count in of_scene.values())
        return max([self.study.replications, *counts])

    def replications_of(self, scene: str, key: str) -> int:
        """Those of one method in one scene."""
        return max(self.study.replications, self.allotted.get(scene, EMPTY).get(key, 0))

    def with_allotted(self, counts: Mapping[tuple[str, str], int]) -> Layout:
        """The layout in which each (scene, method's key) has at least so many replications."""
        allotted = thaw(self.allotted)
        for (scene, key), count in counts.items():
            is_needed = any(key in self.scores[cell] for cell in self.scene_cells.get(scene, ()))
            if is_needed and count > self.replications_of(scene, key):
                allotted.setdefault(scene, {})[key] = count
        return replace(self, allotted=freeze(allotted))

    @property
    def allotments(self) -> dict[tuple[str, str], int]:
        """`allotted`, as `with_allotted` takes it."""
        return {(scene, key): n for scene, counts in self.allotted.items() for key, n in counts.items()}

    @property
    def is_planned(self) -> bool:
        """Whether it has a real key for everything."""
        return not any(key.startswith(UNPLANNED) for keys in self.scores for key in keys)

    @property
    def scores_needed(self) -> int:
        """Over all cells, methods and replications."""
        cells = zip(self.scenes, self.scores, strict=True)
        return sum(self.replications_of(scene, key) for scene, keys in cells for key in keys)

    @property
    def replications_in_words(self) -> str:
        least = self.study.replications
        if self.allotted:
            cells = zip(self.scenes, self.scores, strict=True)
            least = min(self.replications_of(scene, key) for scene, keys in cells for key in keys)
        fewer = f"{least:,} to " if least < self.replications else ""
        return f"{fewer}{self.replications:,} replications"

    @property
    def extent(self) -> str:
        """The study's size, in words."""
        return f"{len(self.cells):,} cells × {self.replications_in_words} × {len(self.methods)} methods"

    def drawn(self, scene: str) -> int:
        """For how many replications a scene's patterns are drawn."""
        return max([self.study.replications, *self.allotted.get(scene, EMPTY).values()])

    def kept(self, scene: str) -> int:
        """For how many they and their distances are stored."""
        return self.drawn(scene) if self.study.keep is None else min(self.drawn(scene), self.study.keep)

    @functools.cached_property
    def scene_cells(self) -> dict[str, list[int]]:
        """The cells that share each scene."""
        found: dict[str, list[int]] = {}
        for cell, scene in enumerate(self.scenes):
            found.setdefault(scene, []).append(cell)
        return found

    def scene(self, key: str) -> Scene:
        """The scene of a key, with the samplers that the store records."""
        cell = (
            self.cells[self.scene_cells[key][0]] if key in self.scene_cells else {}
        )  # a user's whole records
        return scene_of(self.study, cell, self.revisions)

    def blocks(self, scene: str) -> list[DistanceBlock]:
        """The blocks into which a scene's distance matrices are cut."""
        return [DistanceBlock.from_key(key) for key in self.distances.get(scene, ())]

    @property
    def intensity_map(self) -> IntensityMap:
        return IntensityMap(self.revisions.numbers[INTENSITY_MAP])

    @property
    def clue_search(self) -> ClueSearch | None:
        return ClueSearch(self.revisions.numbers[CLUES]) if CLUES in self.revisions.numbers else None

    def needs(self, kind: Kind) -> Iterator[Need]:
        """What each scene needs of one kind of work."""
        source = self.study.source
        if isinstance(source, Observed) and kind is Kind.PATTERNS:
            yield Need(observed_scene(self.study, {}).key, [kind.value], 1)
        elif kind is Kind.CLUES:
            if self.clue_search:
                yield Need(observed_scene(self.study, {}).key, [self.clue_search.key], 1)
        elif kind is Kind.SCORES:
            for scene in self.scene_cells:
                yield from (
                    Need(scene, [key], self.replications_of(scene, key)) for key in self._keys(kind, scene)
                )
        else:
            for scene in self.scene_cells:
                yield Need(scene, self._keys(kind, scene), self._count(kind, scene))

    def _keys(self, kind: Kind, scene: str) -> list[str]:
        if kind is Kind.PATTERNS:
            return [kind.value]
        if kind is Kind.INTENSITIES:
            return [self.intensity_map.key]
        if kind is Kind.DISTANCES:
            return list(self.distances.get(scene, ()))
        return list(dict.fromkeys(key for cell in self.scene_cells[scene] for key in self.scores[cell]))

    def _count(self, kind: Kind, scene: str) -> int:
        source = self.study.source
        if kind is Kind.INTENSITIES:
            return {"all": self.kept(scene), "first": min(1, self.kept(scene)), "none": 0}[self.mapped]
        if kind is Kind.PERMUTATIONS:
            return source.shuffles if isinstance(source, Observed) else 0
        return 1 if self.study.observed else self.kept(scene)

    def pick_cell(self, wanted: Mapping[str, Any]) -> int:
        """One cell; parameters that do not change the patterns may be left out."""
        cells = select_cells(self.study, wanted)
        if len({self.scenes[cell] for cell in cells}) > 1:
            free = [name for name in self.study.axes if len({self.cells[cell][name] for cell in cells}) > 1]
            example = show_cell({name: self.cells[cells[0]][name] for name in free})
            raise InputError(f"pick one cell by giving {', '.join(free)}, as in {example}")
        return cells[0]


def _revisions_of_format_1(study: Study, distances: Mapping[str, tuple[str, ...]]) -> Revisions:
    """That format recorded none: everything was at its first."""
    parts = [Part(Role.SAMPLER, name) for name in study.process_types]
    parts += [Part(Role.METHOD, method.type) for method in study.methods]
    parts += [Part(Role.DISTANCE, key.split()[0]) for keys in distances.values() for key in keys]
    return Revisions(dict.fromkeys([*parts, INTENSITY_MAP], 1))
