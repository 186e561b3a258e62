"""Growing a store's study: more replications, grid values, scenarios and methods."""

import json
from dataclasses import replace
from typing import Any

from pointproc._support.errors import InputError
from pointproc._support.frozen import freeze
from pointproc._support.types import Json
from pointproc.evaluation.kind import ResultKind
from pointproc.study.definition import Study
from pointproc.study.observed import Observed
from pointproc.study.piloted import Piloted
from pointproc.study.resolving import json_ready
from pointproc.tasks.plan.generalising import with_same_axes
from pointproc.tasks.plan.schema import check_size, in_order

_FREE = (
    *("name", "description", "replications", "target_se", "max_replications", "keep", "truth", "alpha"),
    *("allow_failures", "grid", "scenarios", "methods"),  # these are checked apart
)
_ABSENT = object()
_COMMANDS = {ResultKind.SIMULATION: "run", ResultKind.EVALUATION: "evaluate", ResultKind.PLAN: "plan"}


def grow(stored: Study, study: Study, url: str, remedy: str = "Choose another --out") -> Study:
    """The study that covers both. Any other difference would change finished results, and is refused."""
    if stored.kind is not study.kind:
        raise InputError(f"{url} was made by `{_COMMANDS[stored.kind]}`. {remedy}")
    if stored.allow_failures and not study.allow_failures:
        raise InputError(
            f"{url} counts a method's errors as giving up, so the study needs allow_failures too. {remedy}"
        )
    if stored.kind is ResultKind.SIMULATION:
        stored, study = with_same_axes(stored, study)
    old = _fixed(stored)
    new = _fixed(study)
    methods = {method.name: method for method in stored.methods}
    for method in study.methods:
        old[f"methods.{method.name}"] = methods.setdefault(method.name, method).to_json()
        new[f"methods.{method.name}"] = method.to_json()
    scenarios = dict(stored.scenarios)
    for name, values in study.scenarios.items():
        old[f"scenarios.{name}"] = json_ready(scenarios.setdefault(name, values))
        new[f"scenarios.{name}"] = json_ready(values)
    if difference := _difference(old, new, ""):
        raise InputError(f"the study conflicts with the store at {url}: {difference}. {remedy}")
    grid = {name: in_order(list(dict.fromkeys(had + study.grid[name]))) for name, had in stored.grid.items()}
    replications = max(stored.replications, study.replications)
    grown = replace(
        study,
        methods=tuple(methods.values()),
        replications=replications,
        grid=freeze(grid),
        scenarios=freeze(scenarios),
    )
    if isinstance(stored.source, Observed) and isinstance(study.source, Observed):
        repeats = max(stored.source.repeats, study.source.repeats)
        permutations = max(stored.source.permutations, study.source.permutations)
        grown = replace(grown, source=replace(study.source, repeats=repeats, permutations=permutations))
    if isinstance(stored.source, Piloted) and isinstance(study.source, Piloted):
        grown = replace(
            grown,
            source=replace(study.source, scores=freeze({**stored.source.scores, **study.source.scores})),
        )
    check_size(grown)
    return grown


def _fixed(study: Study) -> Json:
    """What cannot change, as the study's file writes it, so that a difference can be named."""
    fixed = {key: value for key, value in study.to_json().items() if key not in _FREE}
    if study.observed:
        fixed["data"] = {
            key: fixed["data"][key] for key in ("labels", "splits", "patterns", "window", "digest")
        }
    if isinstance(study.source, Piloted):
        fixed["pilot"] = json_ready(study.source.drawn_from)
    return fixed | {
        "the grid's parameters": sorted([*study.axes, *study.scenario_parameters]),
        "the classes": study.labels,
    }


def _difference(old: Any, new: Any, path: str) -> str:
    """The first place where two studies differ, in words."""
    if isinstance(old, dict) and isinstance(new, dict):
        found = (
            _difference(old.get(k, _ABSENT), new.get(k, _ABSENT), f"{path}.{k}".lstrip("."))
            for k in old | new
        )
        return next(filter(None, found), "")
    if old == new or (
        isinstance(old, str) and isinstance(new, str) and old.replace(" ", "") == new.replace(" ", "")
    ):
        return ""
    was, now = ("not set" if v is _ABSENT else json.dumps(v, ensure_ascii=False)[:200] for v in (old, new))
    return f"{path} is {was} there and {now} here"
