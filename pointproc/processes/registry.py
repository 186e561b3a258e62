"""The processes that a study can name."""

from collections.abc import Callable, Mapping
from typing import Any

from pointproc._types import Spec
from pointproc.errors import InputError, located
from pointproc.processes.base import Process
from pointproc.specs import check_options, load_class, resolve_options

PROCESSES = {
    "poisson": "pointproc.processes.poisson:Poisson",
    "strauss": "pointproc.processes.strauss:Strauss",
    "gibbs": "pointproc.processes.gibbs:Gibbs",
    "thomas": "pointproc.processes.clusters:Thomas",
    "matern": "pointproc.processes.clusters:Matern",
    "lattice": "pointproc.processes.lattice:Lattice",
    "honeycomb": "pointproc.processes.lattice_variants:Honeycomb",
    "paired-lattice": "pointproc.processes.lattice_variants:PairedLattice",
    "varying-lattice": "pointproc.processes.lattice_variants:VaryingLattice",
    "lattice-mixture": "pointproc.processes.lattice_variants:LatticeMixture",
    "radial": "pointproc.processes.compound:Radial",
    "radial-clusters": "pointproc.processes.compound:RadialClusters",
    "two-layer-lattice": "pointproc.processes.compound:TwoLayerLattice",
    "gaussian-clusters": "pointproc.processes.compound:GaussianClusters",
    "superposition": "pointproc.processes.combinators:Superposition",
    "thinned": "pointproc.processes.combinators:Thinned",
    "marked": "pointproc.processes.combinators:Marked",
    "transformed": "pointproc.processes.combinators:Transformed",
    "standardized": "pointproc.processes.combinators:Standardized",
}


def resolve_process(spec: Any, parameters: Mapping[str, Any]) -> Spec:
    """A study's process with the grid's parameters written in. Options may hold processes too."""
    cls, options = _split(spec)
    check_options(cls, options)
    nested = _map_nested(options, lambda item: resolve_process(item, parameters))
    plain = resolve_options(cls, {**options, **dict.fromkeys(nested)}, parameters)
    return {"type": spec["type"], **plain, **nested}


def build_process(spec: Spec) -> Process:
    """The process that a resolved spec describes."""
    cls, options = _split(spec)
    return cls(**{**options, **_map_nested(options, build_process)})


def _split(spec: Any) -> tuple[type, Spec]:
    if not isinstance(spec, dict) or "type" not in spec:
        raise InputError("a process needs a type, as in {type: poisson, intensity: 100}")
    cls = load_class("process type", spec["type"], PROCESSES)
    if not issubclass(cls, Process):
        raise InputError(f"{spec['type']} is not a subclass of pointproc.Process")
    return cls, {name: value for name, value in spec.items() if name != "type"}


def _map_nested(options: Spec, function: Callable[[Spec], Any]) -> Spec:
    """Apply `function` to the options that are a process or a list of processes."""
    mapped = {}
    for name, value in options.items():
        with located(name):
            if isinstance(value, dict) and "type" in value:
                mapped[name] = function(value)
            elif isinstance(value, list) and any(isinstance(item, dict) for item in value):
                mapped[name] = [function(item) for item in value]
    return mapped
