"""Tells which process made a point pattern, and how reliably.

Names load on first use, so importing the package costs next to nothing.
"""

from pointproc._lazy import lazy_exports

__version__ = "0.1.0"

__all__, __getattr__, __dir__ = lazy_exports(
    __name__,
    {
        "errors": ["InputError", "RunError"],
        "patterns": ["Patterns"],
        "windows": ["Box", "Disc", "MetricSpace", "Polygon", "Sphere", "Window"],
        "processes.base": ["Process"],
        "processes.poisson": ["Poisson"],
        "processes.gibbs": ["Gibbs"],
        "processes.strauss": ["Strauss"],
        "processes.clusters": ["Matern", "Thomas"],
        "processes.lattice": ["Lattice"],
        "processes.lattice_variants": ["Honeycomb", "LatticeMixture", "PairedLattice", "VaryingLattice"],
        "processes.compound": ["GaussianClusters", "Radial", "RadialClusters", "TwoLayerLattice"],
        "processes.combinators": [
            "Marked",
            "Standardized",
            "Superposition",
            "Thinned",
            "Transformed",
            "mahalanobis",
        ],
        "distances.api": ["distance_matrix"],
        "intensity.estimate": ["kernel_intensity"],
        "summaries.functions": ["f_function", "g_function", "k_function", "l_function", "pair_correlation"],
        "classifiers.registry": ["make_classifier"],
        "queries": ["bayes_gap", "best_method", "smallest_reaching"],
        "plots.results": ["plot_confusion", "plot_curves", "plot_errors", "plot_heatmap", "plot_methods"],
        "plots.maps": ["plot_contrast", "plot_intensity", "plot_patterns"],
        "lattices.fit": ["fit_lattice"],
        "diagnostics.diagnose": ["diagnose"],
        "plots.lattice": ["plot_fit"],
        "plots.diagnosis": ["plot_diagnosis"],
    },
)
