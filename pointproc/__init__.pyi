from .classifiers.registry import make_classifier
from .distances.api import distance_matrix
from .errors import InputError, RunError
from .inference.diagnosis.api import diagnose
from .inference.fitting.api import fit_lattice
from .intensity.api import kernel_intensity
from .patterns import Patterns
from .plots.diagnosis import plot_diagnosis
from .plots.lattice import plot_fit
from .plots.maps import plot_contrast, plot_intensity, plot_patterns
from .plots.results import plot_confusion, plot_curves, plot_errors, plot_heatmap, plot_methods
from .processes.base import Process
from .processes.clusters import Matern, Thomas
from .processes.combinators import Marked, Standardized, Superposition, Thinned, Transformed, mahalanobis
from .processes.compound import GaussianClusters, Radial, RadialClusters, TwoLayerLattice
from .processes.gibbs import Gibbs
from .processes.lattice import Lattice
from .processes.lattice_variants import Honeycomb, LatticeMixture, PairedLattice, VaryingLattice
from .processes.poisson import Poisson
from .processes.strauss import Strauss
from .study.queries import bayes_gap, best_method, smallest_reaching
from .summaries.functions import f_function, g_function, k_function, l_function, pair_correlation
from .windows import Box, Disc, MetricSpace, Polygon, Sphere, Window

__version__: str

__all__ = [
    "Box",
    "Disc",
    "GaussianClusters",
    "Gibbs",
    "Honeycomb",
    "InputError",
    "Lattice",
    "LatticeMixture",
    "Marked",
    "Matern",
    "MetricSpace",
    "PairedLattice",
    "Patterns",
    "Poisson",
    "Polygon",
    "Process",
    "Radial",
    "RadialClusters",
    "RunError",
    "Sphere",
    "Standardized",
    "Strauss",
    "Superposition",
    "Thinned",
    "Thomas",
    "Transformed",
    "TwoLayerLattice",
    "VaryingLattice",
    "Window",
    "bayes_gap",
    "best_method",
    "diagnose",
    "distance_matrix",
    "f_function",
    "fit_lattice",
    "g_function",
    "k_function",
    "kernel_intensity",
    "l_function",
    "mahalanobis",
    "make_classifier",
    "pair_correlation",
    "plot_confusion",
    "plot_contrast",
    "plot_curves",
    "plot_diagnosis",
    "plot_errors",
    "plot_fit",
    "plot_heatmap",
    "plot_intensity",
    "plot_methods",
    "plot_patterns",
    "smallest_reaching",
]
