"""Checking a study file's keys, and filling in their defaults."""

import keyword
import math
from collections.abc import Iterable
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StrictBool, ValidationError

from pointproc._support.errors import InputError, located, unknown
from pointproc._support.expressions import normal_name
from pointproc._support.limits import check_limit
from pointproc._support.types import Json
from pointproc.storage.results.variables import COORDINATES, OF_SWEEPS, VARIABLES
from pointproc.study.cells import show_cell
from pointproc.study.definition import SCENARIO, Method, Study, Task
from pointproc.study.resolving import json_ready, resolve

_RESERVED = {*VARIABLES, *COORDINATES, "x", "y", "z", "inf", "metric", "store"}
_PATTERNS_A_CLASS = 50
_ONLY_FOR = {"truth": (Task.ESTIMATE,), "alpha": (Task.ESTIMATE, Task.TEST)}


class StudyFile(BaseModel):
    """A study file. docs/studies.md explains each key."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    name: str = Field("study", min_length=1)
    description: str | None = None
    task: Literal["classify", "label-points", "describe", "estimate", "test"] = "classify"
    seed: int = Field(0, ge=0)
    replications: int = Field(10, ge=1)
    target_se: float | None = Field(None, gt=0)
    max_replications: int | None = Field(None, ge=1)
    keep: int | None = Field(None, ge=0)
    train: Any = None
    test: Any = None
    priors: Any = None
    training: bool | None = None
    classes: dict[str, Any] | None = None
    grid: dict[str, Any] | None = None
    scenarios: dict[str, dict[str, Any]] | None = None
    truth: dict[str, Any] | None = None
    alpha: float | None = Field(None, gt=0, lt=1)
    allow_failures: StrictBool | None = None
    window: dict[str, Any]
    lengths: list[Any] | None = Field(None, min_length=2, max_length=2)
    process: dict[str, Any] | None = None
    processes: dict[str, dict[str, Any]] | None = None
    methods: list[Any] = Field(min_length=1)


def standard_study(given: Json, *, only_patterns: bool = False) -> Study:
    """Check a study's shape, and return it with defaults filled in.

    If `only_patterns` are wanted, one class will do, and without methods it draws one of each.
    """
    if only_patterns and "methods" not in given:
        given = {"methods": ["count"], "train": 0, "test": 1, **given}
    study = _validated(_with_named_scenarios(given)).model_dump(exclude_none=True)
    study = {key: value for key, value in study.items() if value is not False and value not in ({}, "")}
    classifies = Task(study["task"]).classifies
    study.setdefault("test", _PATTERNS_A_CLASS)
    if classifies:
        study.setdefault("train", _PATTERNS_A_CLASS)
    for key in ("train", "priors", "training"):
        if key in study and not classifies and not only_patterns:
            raise InputError(f"{key} has no use when task is {study['task']}; remove it")
    for key, tasks in _ONLY_FOR.items():
        if key in study and study["task"] not in tasks and not only_patterns:
            raise InputError(f"{key} has no use when task is {study['task']}; it is for {' or '.join(tasks)}")
    if "window" not in study:
        raise InputError("window is empty; write for example {box: [[0, 1], [0, 1]]}")
    for section in {"classes", "grid"}.intersection(study):
        study[section] = _axes(section, study[section])
    if "scenarios" in study:
        study["scenarios"] = _scenarios(study["scenarios"])
    _check_parameters(study)
    _check_classes(study, classifies and not only_patterns)
    study["methods"] = [method.to_json() for method in standard_methods(study["methods"])]
    standard = Study.from_json(json_ready(study))
    check_size(standard)
    return standard


def check_size(study: Study) -> None:
    """Refuse a grid or a number of scores past the limits."""
    cells = math.prod(len(values) for values in study.axes.values())
    check_limit("CELLS", cells)
    check_limit("SCORES", cells * len(study.methods) * study.replications)


def _validated(given: Json) -> StudyFile:
    for key in given:
        if key not in StudyFile.model_fields:
            raise unknown("key", key, StudyFile.model_fields)
    try:
        return StudyFile.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"]))
        if first["type"] == "missing":
            raise InputError(f"{field} is missing; every study needs it") from None
        if field == "task":
            raise unknown(
                "task", first["input"], [task for task in Task if task is not Task.REGRESS]
            ) from None
        rule = first["msg"].replace("Input should", "must").replace("List should", "must")
        raise InputError(
            f"{field} is {first['input']!r}, but {rule.replace('dictionary', 'mapping')}"
        ) from None


def _axes(section: str, given: Json) -> Json:
    axes = {}
    for written, values in given.items():
        name = normal_name(written)
        if not name.isidentifier() or keyword.iskeyword(name) or name in _RESERVED or name in axes:
            raise InputError(
                f"{section}.{written} cannot be a parameter's name: it is taken, or not a plain word"
            )
        with located(f"{section}.{name}"):
            found = resolve(values if isinstance(values, list) else [values], {}, text=True)
        for position, value in enumerate(found):
            if type(value) not in (int, float, str):
                raise InputError(f"{section}.{name}[{position}] is {value!r}, but must be a number or a word")
            if isinstance(value, str) != isinstance(found[0], str):
                word = value if isinstance(value, str) else found[0]
                raise InputError(f"{section}.{name} mixes numbers with the text {word!r}")
        if not found or len(set(found)) < len(found):
            raise InputError(f"{section}.{name} is {found}, but needs one value or more, none of them twice")
        axes[name] = in_order(found) if section == "grid" else found
    return axes


def _with_named_scenarios(given: Json) -> Json:
    """A list of them, under `scenarios` or as the whole `grid`, is named after its values."""
    for key in ("scenarios",) if "scenarios" in given else ("grid",):
        listed = given.get(key)
        if isinstance(listed, list) and listed and all(isinstance(item, dict) for item in listed):
            named = {show_cell(item): item for item in listed}
            if len(named) < len(listed):
                raise InputError(f"{key} lists one set of values twice")
            return {name: value for name, value in given.items() if name != key} | {"scenarios": named}
    return given


def _scenarios(given: Json) -> Json:
    scenarios: Json = {}
    for name, written in given.items():
        axes = _axes(f"scenarios.{name}", written)
        for parameter in (parameter for parameter, values in axes.items() if len(values) > 1):
            raise InputError(f"scenarios.{name}.{parameter} must be one value; several belong under grid")
        scenarios[name] = {parameter: value for parameter, (value,) in axes.items()}
        first = next(iter(scenarios))
        if not axes or axes.keys() != scenarios[first].keys():
            raise InputError(
                f"scenarios.{name} gives {', '.join(axes) or 'nothing'}, but every scenario must give the "
                f"same parameters, as {first} does {', '.join(scenarios[first]) or 'not'}"
            )
    return scenarios


def _check_parameters(study: Json) -> None:
    """A parameter is in one place. Where no released study could have had its name, a variable keeps that."""
    elsewhere = [*study.get("grid", ()), *study.get("classes", ())]
    of_scenarios = list(next(iter(study.get("scenarios", {}).values()), ()))
    for name in set(of_scenarios).intersection(elsewhere):
        raise InputError(f"{name} is in the scenarios, and under grid or classes too; keep one")
    taken = {SCENARIO} if of_scenarios else set()
    if study["task"] == Task.TEST:
        taken |= {name for name in OF_SWEEPS if name.startswith(("power", "p_values", "usable"))}
    for name in taken.intersection([*elsewhere, *of_scenarios]):
        raise InputError(f"{name} cannot be a parameter's name here: the results use it")


def in_order(values: list[Any]) -> list[Any]:
    """Numbers rising, so that slices select them; words as they came."""
    return values if any(isinstance(value, str) for value in values) else sorted(values)


def _check_classes(study: Json, classifies: bool) -> None:
    if ("process" in study) == ("processes" in study) or ("processes" in study and "classes" in study):
        raise InputError("give either `classes` with `process`, or `processes` alone")
    if len(study.get("classes", [None])) != 1:
        raise InputError(f"classes has the parameters {', '.join(study['classes'])}, but takes exactly one")
    if both := set(study.get("classes", ())).intersection(study.get("grid", ())):
        raise InputError(f"{both.pop()} is under both classes and grid; keep one")
    labels: Any = study.get("processes") or next(iter(study.get("classes", {}).values()), [])
    if classifies and len(labels) < 2:
        raise InputError("classifying needs two classes or more, under `classes` or `processes`")


def standard_methods(given: Iterable[Any]) -> tuple[Method, ...]:
    """Each method from its name, or from a mapping with its name, type and options."""
    methods: dict[str, Method] = {}
    for position, item in enumerate(given):
        written = {"type": item} if isinstance(item, str) else item
        kind = written.get("type", written.get("name")) if isinstance(written, dict) else None
        if not isinstance(kind, str):
            raise InputError(
                f"methods[{position}] is {item!r}, but must be a name or {{name: …, type: …, options}}"
            )
        name = str(written.get("name", kind))
        if name in methods:
            raise InputError(f"methods[{position}]: {name!r} is there twice; give one another `name`")
        with located(f"methods[{position}] ({name})"):
            methods[name] = Method.from_json(json_ready({**written, "name": name, "type": kind}))
    return tuple(methods.values())
