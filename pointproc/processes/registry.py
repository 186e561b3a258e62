"""The processes that a study can name."""

from pointproc._support.errors import InputError
from pointproc._support.loading import load_class
from pointproc.processes.base import Process

PROCESSES = {
    "poisson": "pointproc.processes.poisson:Poisson",
    "binomial": "pointproc.processes.binomial:Binomial",
    "strauss": "pointproc.processes.strauss:Strauss",
    "gibbs": "pointproc.processes.gibbs:Gibbs",
    "thomas": "pointproc.processes.clusters:Thomas",
    "matern": "pointproc.processes.clusters:Matern",
    "renewal": "pointproc.processes.renewal:Renewal",
    "hawkes": "pointproc.processes.hawkes:Hawkes",
    "log-gaussian-cox": "pointproc.processes.log_gaussian:LogGaussianCox",
    "random-intensity": "pointproc.processes.random_intensity:RandomIntensity",
    "typed": "pointproc.processes.mixtures:Typed",
    "choice": "pointproc.processes.mixtures:Choice",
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
    "time-rescaled": "pointproc.processes.time_rescaled:TimeRescaled",
    "marked": "pointproc.processes.combinators:Marked",
    "transformed": "pointproc.processes.combinators:Transformed",
    "standardized": "pointproc.processes.combinators:Standardized",
}


def process_class(name: str, revision: int | None = None) -> type[Process]:
    """The class behind a type or an import path, as it is now or as it was at an earlier revision."""
    cls = load_class("process type", name, PROCESSES)
    if not issubclass(cls, Process):
        raise InputError(f"{name} is not a subclass of pointproc.Process")
    if revision is None or revision == cls.revision:
        return cls
    if revision not in cls.earlier:
        raise InputError(
            f"the patterns were drawn by revision {revision} of {name}, but the one here is revision "
            f"{cls.revision} and would draw others; run the study again to bring the store up to date"
        )
    return cls.earlier[revision]


def type_name(cls: type[Process]) -> str:
    """What a study calls a class: its type, or else its import path."""
    path = f"{cls.__module__}:{cls.__name__}"
    return next((name for name, known in PROCESSES.items() if known == path), path)
