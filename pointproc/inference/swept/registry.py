"""The statistics and estimators by name."""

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
    "auto": "pointproc.inference.swept.fit_errors:LatticeEstimator",
    "likelihood": "pointproc.inference.swept.fit_errors:ByLikelihood",
    "spectral": "pointproc.inference.swept.fit_errors:BySpectrum",
    "gaps": "pointproc.inference.swept.fit_errors:ByGaps",
    "neighbours": "pointproc.inference.swept.fit_errors:ByNeighbours",
    "counts": "pointproc.inference.swept.fit_errors:ByCounts",
}
