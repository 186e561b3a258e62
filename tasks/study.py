"""The study model: its keys, their defaults, and its standard form."""

import keyword
import math
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from pointproc._types import Spec
from pointproc.errors import InputError, located, unknown
from pointproc.expressions import normal_name
from pointproc.limits import check_limit
from pointproc.specs import resolve
from pointproc.storage.variables import COORDINATES, VARIABLES

TASKS = ("classify", "label-points", "describe", "estimate")
_RESERVED = {*VARIABLES, *COORDINATES, "x", "y", "z", "inf", "metric", "store"}


class Study(BaseModel):
    """A study file. docs/studies.md explains each key."""

    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    name: str = Field("study", min_length=1)
    description: str | None = None
    task: Literal["classify", "label-points", "describe", "estimate"] = "classify"
    seed: int = Field(0, ge=0)
    replications: int = Field(10, ge=1)
    target_se: float | None = Field(None, gt=0)
    max_replications: int | None = Field(None, ge=1)
    keep: int | None = Field(None, ge=0)
    train: Any = None
    test: Any = 50
    priors: Any = None
    training: bool | None = None
    classes: dict[str, Any] | None = None
    grid: dict[str, Any] | None = None
    window: dict[str, Any]
    process: dict[str, Any] | None = None
    processes: dict[str, dict[str, Any]] | None = None
    methods: list[Any] = Field(min_length=1)


def standard_study(given: Spec, *, only_patterns: bool = False) -> Spec:
    """Check a study's shape, and return it with defaults filled in, as JSON-ready data.

    If `only_patterns` are wanted, one class will do, and without methods it draws one of each.
    """
    if only_patterns and "methods" not in given:
        given = {"methods": ["count"], "train": 0, "test": 1, **given}
    study = _validated(given).model_dump(exclude_none=True)
    study = {key: value for key, value in study.items() if value is not False and value not in ({}, "")}
    classifies = study["task"] in ("classify", "label-points")
    if classifies:
        study.setdefault("train", 50)
    for key in () if classifies or only_patterns else ("train", "priors", "training"):
        if key in study:
            raise InputError(f"{key} has no use when task is {study['task']}; remove it")
    if "window" not in study:
        raise InputError("window is empty; write for example {box: [[0, 1], [0, 1]]}")
    for section in {"classes", "grid"}.intersection(study):
        study[section] = _axes(section, study[section])
    _check_classes(study, classifies and not only_patterns)
    study["methods"] = standard_methods(study["methods"])
    check_size(study)
    return json_ready(study)


def check_size(study: Spec) -> None:
    """Refuse a grid or a number of scores past the limits."""
    cells = math.prod(len(values) for values in study.get("grid", {}).values())
    check_limit("CELLS", cells)
    check_limit("SCORES", cells * len(study["methods"]) * study["replications"])


def _validated(given: Spec) -> Study:
    for key in given:
        if key not in Study.model_fields:
            raise unknown("key", key, Study.model_fields)
    try:
        return Study.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(map(str, first["loc"]))
        if first["type"] == "missing":
            raise InputError(f"{field} is missing; every study needs it") from None
        if field == "task":
            raise unknown("task", first["input"], TASKS) from None
        rule = first["msg"].replace("Input should", "must").replace("List should", "must")
        raise InputError(
            f"{field} is {first['input']!r}, but {rule.replace('dictionary', 'mapping')}"
        ) from None


def _axes(section: str, given: Spec) -> Spec:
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


def in_order(values: list[Any]) -> list[Any]:
    """Numbers rising, so that slices select them; words as they came."""
    return values if any(isinstance(value, str) for value in values) else sorted(values)


def _check_classes(study: Spec, classifies: bool) -> None:
    if ("process" in study) == ("processes" in study) or ("processes" in study and "classes" in study):
        raise InputError("give either `classes` with `process`, or `processes` alone")
    if len(study.get("classes", [None])) != 1:
        raise InputError(f"classes has the parameters {', '.join(study['classes'])}, but takes exactly one")
    for name in set(study.get("classes", ())).intersection(study.get("grid", ())):
        raise InputError(f"{name} is under both classes and grid; keep one")
    labels: Any = study.get("processes") or next(iter(study.get("classes", {}).values()), [])
    if classifies and len(labels) < 2:
        raise InputError("classifying needs two classes or more, under `classes` or `processes`")


def standard_methods(given: list[Any]) -> list[Spec]:
    """Each method as a mapping with its name and type."""
    methods: dict[str, Spec] = {}
    for position, item in enumerate(given):
        method = {"type": item} if isinstance(item, str) else item
        if not isinstance(method, dict) or not isinstance(
            kind := method.get("type", method.get("name")), str
        ):
            raise InputError(
                f"methods[{position}] is {item!r}, but must be a name or {{name: …, type: …, options}}"
            )
        name = str(method.get("name", kind))
        if name in methods:
            raise InputError(f"methods[{position}]: {name!r} is there twice; give one another `name`")
        methods[name] = {**method, "name": name, "type": kind}
    return list(methods.values())


def json_ready(value: Any) -> Any:
    """JSON has no infinity and only text keys; whole floats become integers so that studies compare equal."""
    if isinstance(value, dict):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    return value if isinstance(value, str) else resolve(value, {})
