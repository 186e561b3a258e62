"""A study as frozen values. docs/studies.md explains each key of its file.

`from_json` takes the standard form that a store records; a user's file is checked on its way to that form.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any, TypeAlias

from pointproc._support.errors import located
from pointproc._support.frozen import EMPTY, Frozen, freeze
from pointproc._support.types import Json
from pointproc.evaluation.kind import ResultKind
from pointproc.study.observed import Observed
from pointproc.study.piloted import Piloted
from pointproc.study.recipes import Recipe
from pointproc.study.resolving import json_ready, resolve

Value: TypeAlias = float | str  # of a grid's parameter, or a class's label
Cell: TypeAlias = Mapping[str, Value]  # one value for each of the grid's parameters, and for a scenario's
SCENARIO = "scenario"  # the dimension of a study's scenarios
USUAL_ALPHA = 0.05


class Task(StrEnum):
    """What a study's methods do."""

    CLASSIFY = "classify"
    LABEL_POINTS = "label-points"
    DESCRIBE = "describe"
    ESTIMATE = "estimate"
    TEST = "test"
    REGRESS = "regress"  # only on a user's own patterns

    @property
    def classifies(self) -> bool:
        return self in (Task.CLASSIFY, Task.LABEL_POINTS)

    @property
    def measures(self) -> bool:
        """Whether its methods give numbers for the patterns, with no training."""
        return self in (Task.DESCRIBE, Task.ESTIMATE, Task.TEST)

    @property
    def score(self) -> str:
        """The variable by which its methods are judged."""
        others = {Task.DESCRIBE: "value", Task.ESTIMATE: "rmse", Task.TEST: "power", Task.REGRESS: "r2"}
        return others.get(self, "overall")


@dataclass(frozen=True)
class Method:
    """A classifier, statistic, estimator or test as the study gives it; its options may hold expressions."""

    name: str
    type: str
    options: Frozen = EMPTY

    @classmethod
    def from_json(cls, written: Json) -> Method:
        options = {key: value for key, value in written.items() if key not in ("name", "type")}
        return cls(written["name"], written["type"], freeze(options))

    def to_json(self) -> Json:
        return json_ready({"name": self.name, "type": self.type, **self.options})


@dataclass(frozen=True)
class Simulated:
    """Patterns that are drawn from processes.

    Attributes:
        window: As the study writes it, perhaps with expressions.
        labels: The classes; ``all`` for a study of one process.
        recipes: Each class's process.
        parameter: The parameter whose values are the labels, if the study has `classes`.
        named: Whether the study names each class under `processes`.
        train, test: Patterns of each class: one number, a tuple or a mapping.
        lengths: The least and greatest length of a record, if each pattern's is drawn at random.
    """

    window: Frozen
    labels: tuple[Value, ...]
    recipes: tuple[Recipe, ...]
    parameter: str | None
    named: bool
    train: Any
    test: Any
    lengths: tuple[Any, ...] | None = None

    @classmethod
    def from_json(cls, study: Json) -> Simulated:
        parameter = None
        labels = ["all"]
        if "processes" in study:
            labels = list(study["processes"])
            recipes = []
            for label in labels:
                with located(f"processes.{label}"):
                    recipes.append(Recipe.from_json(study["processes"][label]))
        else:
            if "classes" in study:
                ((parameter, values),) = study["classes"].items()
                labels = resolve(values, {}, text=True)
            with located("process"):
                recipes = [Recipe.from_json(study["process"])] * len(labels)
        return cls(
            window=freeze(study["window"]),
            labels=tuple(labels),
            recipes=tuple(recipes),
            parameter=parameter,
            named="processes" in study,
            train=freeze(study.get("train")),
            test=freeze(study["test"]),
            lengths=freeze(study.get("lengths")),
        )

    def to_json(self) -> Json:
        written: Json = {
            "train": self.train,
            "test": self.test,
            "window": self.window,
            "lengths": self.lengths,
        }
        if self.parameter:
            written["classes"] = {self.parameter: self.labels}
        if self.named:
            recipes = [recipe.to_json() for recipe in self.recipes]
            return written | {"processes": dict(zip(self.labels, recipes, strict=True))}
        return written | {"process": self.recipes[0].to_json()}

    def place_of(self, label: Value) -> str:
        """Where the study defines a class's process, for messages."""
        if self.named:
            return f"processes.{label}"
        return f"process (for {self.parameter} = {label})" if self.parameter else "process"


_SOURCE_KEYS: dict[type, str] = {Observed: "data", Piloted: "pilot"}  # a simulated one's stand at the top


def _source_of(written: Json) -> Simulated | Observed | Piloted:
    if "data" in written:
        return Observed.from_json(written["data"])
    return Piloted.from_json(written["pilot"]) if "pilot" in written else Simulated.from_json(written)


_PLAIN_KEYS = (
    "name",
    "description",
    "seed",
    "replications",
    "target_se",
    "max_replications",
    "keep",
    "alpha",
)


@dataclass(frozen=True)
class Study:
    """Methods to be scored on patterns from a source, in each cell of a grid.

    Attributes:
        scenarios: Named sets of values for some parameters. They are one more axis of the grid.
        truth: The true value of what is estimated, by name, perhaps as expressions.
        alpha: The level of its tests, or 1 less that of its intervals.
        allow_failures: Whether a method's error counts as its giving up.
    """

    name: str
    source: Simulated | Observed | Piloted
    methods: tuple[Method, ...]
    replications: int
    seed: int
    task: Task = Task.CLASSIFY
    grid: Mapping[str, tuple[Value, ...]] = EMPTY
    description: str | None = None
    target_se: float | None = None
    max_replications: int | None = None
    keep: int | None = None
    priors: Any = None
    training: bool = False
    scenarios: Mapping[str, Cell] = EMPTY
    truth: Frozen = EMPTY
    alpha: float | None = None
    allow_failures: bool = False

    @classmethod
    def from_json(cls, written: Json) -> Study:
        return cls(
            source=_source_of(written),
            methods=tuple(Method.from_json(method) for method in written["methods"]),
            task=Task(written["task"]),
            grid=freeze(resolve(written.get("grid", {}), {}, text=True)),
            priors=freeze(written.get("priors")),
            training=written.get("training", False),
            scenarios=freeze(resolve(written.get("scenarios", {}), {}, text=True)),
            truth=freeze(written.get("truth", {})),
            allow_failures=written.get("allow_failures", False),
            **{key: written[key] for key in _PLAIN_KEYS if key in written},
        )

    def to_json(self) -> Json:
        source = self.source.to_json()
        written = {
            **{key: getattr(self, key) for key in _PLAIN_KEYS},
            "task": self.task.value,
            "priors": self.priors,
            "training": self.training or None,
            "allow_failures": self.allow_failures or None,
            "truth": self.truth or None,
            "scenarios": self.scenarios or None,
            "grid": self.grid or None,
            **({_SOURCE_KEYS[type(self.source)]: source} if type(self.source) in _SOURCE_KEYS else source),
            "methods": [method.to_json() for method in self.methods],
        }
        return json_ready({key: value for key, value in written.items() if value is not None})

    @property
    def observed(self) -> bool:
        """Whether the patterns are a user's own."""
        return isinstance(self.source, Observed)

    @property
    def kind(self) -> ResultKind:
        if isinstance(self.source, Piloted):
            return ResultKind.PLAN
        return ResultKind.EVALUATION if self.observed else ResultKind.SIMULATION

    @property
    def labels(self) -> list[Any]:
        """The classes, in the study's order."""
        return list(self.source.labels)

    @property
    def class_dimension(self) -> str:
        """What the results call the classes; empty for a study of one process."""
        if not isinstance(self.source, Simulated) or self.source.named:
            return "label"
        return self.source.parameter or ""

    @property
    def process_types(self) -> list[str]:
        """The types of all its processes, nested ones included."""
        recipes = self.source.recipes if isinstance(self.source, Simulated) else ()
        return list(dict.fromkeys(name for recipe in recipes for name in recipe.types()))

    @property
    def axes(self) -> Mapping[str, tuple[Value, ...]]:
        """The results' dimensions that make the cells: any scenarios, and then the grid's parameters."""
        return {SCENARIO: tuple(self.scenarios), **self.grid} if self.scenarios else self.grid

    @property
    def scenario_parameters(self) -> list[str]:
        return list(next(iter(self.scenarios.values()), ()))

    def with_scenario(self, cell: Cell) -> Cell:
        """A value for each axis, with those that its scenario stands for."""
        return {**cell, **self.scenarios[str(cell[SCENARIO])]} if self.scenarios else cell

    def cells(self) -> list[Cell]:
        """Every combination of the axes' values, the last varying fastest."""
        axes = self.axes
        combinations = itertools.product(*axes.values())
        return [self.with_scenario(dict(zip(axes, values, strict=True))) for values in combinations]
