"""The statistics, estimators and tests by name."""

STATISTICS = {
    "count-mean": "pointproc.inference.swept.moments:CountMean",
    "count-variance": "pointproc.inference.swept.moments:CountVariance",
    "void-probability": "pointproc.inference.swept.moments:VoidProbability",
    "gap-moment": "pointproc.inference.swept.moments:GapMoment",
    "gap-variance": "pointproc.inference.swept.moments:GapVariance",
    "radial-density": "pointproc.inference.swept.diagnostics:RadialDensity",
    "mutual-neighbours": "pointproc.inference.swept.diagnostics:MutualNeighbours",
    "rejection-rate": "pointproc.inference.swept.diagnostics:RejectionRate",
}
ESTIMATORS = {
    "auto": "pointproc.inference.swept.lattice_fits:LatticeEstimator",
    "likelihood": "pointproc.inference.swept.lattice_fits:ByLikelihood",
    "spectral": "pointproc.inference.swept.lattice_fits:BySpectrum",
    "gaps": "pointproc.inference.swept.lattice_fits:ByGaps",
    "neighbours": "pointproc.inference.swept.lattice_fits:ByNeighbours",
    "counts": "pointproc.inference.swept.lattice_fits:ByCounts",
    "fit": "pointproc.inference.swept.process_fits:ProcessEstimator",
}
TESTS = {"diagnose": "pointproc.inference.swept.diagnostics:DiagnosticTest"}
