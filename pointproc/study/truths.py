"""The true values against which a study's estimates are judged."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pointproc._support.errors import located, number
from pointproc.inference.swept.base import Swept
from pointproc.inference.swept.procedure import Procedure
from pointproc.processes.base import Process
from pointproc.study.definition import Cell, Simulated, Study
from pointproc.study.resolving import by_label, resolve
from pointproc.study.simulated_scene import SimulatedScene

Truth = dict[str, float]


def _numbers_in(arguments: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, float]]:
    """Those in a mapping are named as ``branching.a.b``."""
    for name, value in arguments.items():
        if isinstance(value, Mapping):
            yield from _numbers_in(value, f"{prefix}{name}.")
        elif isinstance(value, int | float) and abs(value) < float("inf"):
            yield f"{prefix}{name}", float(value)


def _arguments(process: Process) -> Mapping[str, Any]:
    if dataclasses.is_dataclass(process):
        return {item.name: getattr(process, item.name) for item in dataclasses.fields(process)}
    return {name: value for name, value in vars(process).items() if not name.startswith("_")}


def _stated(study: Study, cell: Cell, code: int, labels: list[Any]) -> Truth:
    stated = {}
    for name, written in study.truth.items():
        with located(f"truth.{name}"):
            stated[name] = number("it", resolve(by_label("it", written, labels)[code], cell))
    return stated


def truths_of(
    study: Study, cell: Cell, scene: SimulatedScene, procedures: Iterable[Procedure]
) -> list[Truth]:
    """For each class: what the study states, or else an estimator knows, or else the process's arguments.

    Estimators of two samples have one truth between the classes, which only the study can state.
    """
    assert isinstance(study.source, Simulated)
    procedures = list(procedures)
    if len(procedures[0].samples) > 1:
        return [_stated(study, cell, 0, ["both classes"])]
    truths = []
    for code, (item, process) in enumerate(zip(scene.classes, scene.processes, strict=True)):
        truth = dict(_numbers_in({**_arguments(process), **item.recipe.options}))
        for procedure in procedures:
            if isinstance(procedure.method, Swept):
                truth |= procedure.method.truth(process, scene.window)
        known = {**cell, study.source.parameter: item.label} if study.source.parameter else cell
        truths.append(truth | _stated(study, known, code, scene.labels))
    return truths
