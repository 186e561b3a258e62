"""What a complete store holds: its study's axes, and the keys under which each cell's work is filed."""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from pointproc._types import Spec
from pointproc.errors import InputError, unknown
from pointproc.expressions import normal_name
from pointproc.specs import resolve

KINDS = ("patterns", "intensities", "distances", "scores")


def show_value(value: Any) -> str:
    """A grid value or a label as people write it."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def show_cell(parameters: Mapping[str, Any]) -> str:
    """For example ``T=5 s=inf``."""
    return " ".join(f"{name}={show_value(value)}" for name, value in parameters.items())


def position_of(name: str, wanted: Any, values: list[Any]) -> int:
    """Where a value, or its text, stands on an axis; the error lists those that are there."""
    for position, value in enumerate(values):
        if show_value(value) == show_value(wanted):
            return position
    try:
        figure = float(resolve(wanted if isinstance(wanted, str) else float(wanted), {}))
    except (InputError, TypeError):
        raise unknown(name, wanted, map(show_value, values)) from None
    for position, value in enumerate(values):
        if not isinstance(value, str) and math.isclose(value, figure, rel_tol=1e-9):
            return position
    raise InputError(f"{name}={wanted} is not in the grid, which has {', '.join(map(show_value, values))}")


def grid_of(study: Spec) -> dict[str, list[Any]]:
    """Each parameter's values."""
    return resolve(study.get("grid", {}), {}, text=True)


def cells_of(study: Spec) -> list[Spec]:
    """Each cell's parameters, the last varying fastest."""
    grid = grid_of(study)
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def parse_cell(words: Iterable[str]) -> dict[str, str]:
    """The parameters that ``NAME=VALUE`` words give."""
    pairs = [word.partition("=") for word in words]
    for name, equals, _ in pairs:
        if not equals:
            raise InputError(f"{name!r} does not pick a cell; write NAME=VALUE")
    return {name: value for name, _, value in pairs}


def select_cells(study: Spec, wanted: Mapping[str, Any]) -> list[int]:
    """The positions of the cells whose parameters have the wanted values."""
    grid, chosen = grid_of(study), {}
    for written, value in wanted.items():
        name = normal_name(written)
        if name not in grid:
            raise unknown("grid parameter", name, grid)
        chosen[name] = grid[name][position_of(name, value, grid[name])]
    return [i for i, cell in enumerate(cells_of(study)) if all(cell[name] == chosen[name] for name in chosen)]


@dataclass(frozen=True)
class Layout:
    """A study and its keys.

    Attributes:
        study: The study as its file would give it, with defaults filled in.
        scenes: Each cell's scene key.
        scores: For each cell, each method's key.
        distances: For each scene, the keys of its distance blocks.
        mapped: Whether intensities are stored for ``all`` kept replications, the ``first``, or ``none``.
        abstains: Whether a method may name no class.
        parameters: What the estimators of an ``estimate`` study estimate.
        notes: Caveats that the results repeat.
    """

    study: Spec
    scenes: list[str]
    scores: list[list[str]]
    distances: dict[str, list[str]]
    mapped: str
    abstains: bool
    parameters: list[str]
    notes: list[str]

    @functools.cached_property
    def cells(self) -> list[Spec]:
        return cells_of(self.study)

    @property
    def methods(self) -> list[str]:
        return [method["name"] for method in self.study["methods"]]

    @property
    def replications(self) -> int:
        return int(self.study["replications"])

    @property
    def extent(self) -> str:
        """The study's size, in words."""
        return f"{len(self.cells):,} cells × {self.replications:,} replications × {len(self.methods)} methods"

    @property
    def kept(self) -> int:
        """For how many replications the patterns and distances are stored."""
        return int(min(self.replications, self.study.get("keep", self.replications)))

    @functools.cached_property
    def scene_cells(self) -> dict[str, list[int]]:
        """The cells that share each scene."""
        found: dict[str, list[int]] = {}
        for cell, scene in enumerate(self.scenes):
            found.setdefault(scene, []).append(cell)
        return found

    def needs(self, kind: str) -> Iterator[tuple[str, list[str], int]]:
        """For each scene: the keys of one kind of work, and for how many replications it is stored."""
        drawn = 1 if "data" in self.study else self.kept
        mapped = {"all": self.kept, "first": min(1, self.kept), "none": 0}[self.mapped]
        for scene, cells in self.scene_cells.items():
            if kind == "scores":
                yield (
                    scene,
                    list(dict.fromkeys(key for cell in cells for key in self.scores[cell])),
                    self.replications,
                )
            elif kind == "distances":
                yield scene, self.distances.get(scene, []), drawn
            else:
                yield scene, [kind], drawn if kind == "patterns" else mapped

    def pick_cell(self, wanted: Mapping[str, Any]) -> int:
        """One cell; parameters that do not change the patterns may be left out."""
        cells = select_cells(self.study, wanted)
        if len({self.scenes[cell] for cell in cells}) > 1:
            free = [name for name in self.cells[0] if len({self.cells[cell][name] for cell in cells}) > 1]
            example = show_cell({name: self.cells[cells[0]][name] for name in free})
            raise InputError(f"pick one cell by giving {', '.join(free)}, as in {example}")
        return cells[0]
