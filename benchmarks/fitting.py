"""`fit_process` beside spatstat on the same patterns, against the information bound, and its speed."""

import resource
import subprocess
from collections.abc import Callable, Iterator

import numpy as np
from timing import Row, command, scratch, spatstat

import pointproc as pp
from pointproc._support.types import Array

SQUARE = pp.Box([0, 0], [1, 1])
PATTERNS = 30
LONG_RECORDS = 300
LONG_EVENTS = 4000

_KPPM = 'kppm(X ~ 1, "{}")$clustpar'
# This spatstat has the Gaussian correlation only through a package that is no longer kept, so its K function
# is given to the routine behind kppm, with kppm's settings.
_GAUSSIAN_CONTRAST = """exp(mincontrast(Kest(X), function(par, rvals, ...) {
    mid <- (rvals[-1] + rvals[-length(rvals)]) / 2
    c(0, cumsum(2 * pi * mid * diff(rvals) * exp(exp(par[1]) * exp(-(mid / exp(par[2]))^2))))
}, c(a = 0, b = log(2 * mean(nndist(X)))))$par)"""
_PROFILE = """{
    fit <- profilepl(data.frame(r = seq(0.01, 0.09, by = 0.002)), Strauss, X ~ 1, verbose = FALSE)
    c(exp(coef(fit$fit)), fit$param$r[fit$iopt])
}"""
# For each family: the parameters that are compared, spatstat's estimates of them, and the true processes.
CLUSTERED: dict[str, tuple[tuple[str, str], str, list[pp.Process]]] = {
    "thomas": (
        ("parents", "sigma"),
        _KPPM.format("Thomas"),
        [pp.Thomas(16, 9, 0.025), pp.Thomas(40, 8, 0.04), pp.Thomas(10, 30, 0.05), pp.Thomas(70, 3, 0.015)],
    ),
    "matern": (
        ("parents", "radius"),
        _KPPM.format("MatClust"),
        [pp.Matern(15, 9, 0.06), pp.Matern(35, 10, 0.05), pp.Matern(20, 13, 0.12)],
    ),
    "log-gaussian-cox": (
        ("sigma", "length"),
        f"{_GAUSSIAN_CONTRAST}^c(0.5, 1)",
        [
            pp.LogGaussianCox(140, 1.2, 0.07),
            pp.LogGaussianCox(330, 0.9, 0.12),
            pp.LogGaussianCox(240, 1.4, 0.05),
        ],
    ),
    "log-gaussian-cox, exponential": (
        ("sigma", "length"),
        f"{_KPPM.format('LGCP')}^c(0.5, 1)",
        [pp.LogGaussianCox(220, 1.3, 0.05, "exponential"), pp.LogGaussianCox(320, 1.1, 0.09, "exponential")],
    ),
}
STRAUSS = [pp.Strauss(220, 0.2, 0.053), pp.Strauss(520, 0.5, 0.037), pp.Strauss(700, 0.1, 0.027)]


def by_spatstat(X: pp.Patterns, expression: str) -> Array:
    """A row for each pattern of the unit square, which the R expression knows as X."""
    with scratch() as folder:
        np.savetxt(folder / "points", np.column_stack([X.owners, X.points]))
        found = spatstat(
            f'table <- read.table("{folder / "points"}"); for (part in split(table, table$V1)) {{ '
            f'X <- ppp(part$V2, part$V3); cat(suppressWarnings({expression}), "\\n") }}'
        )
    return np.reshape(found, (len(X), -1))


def by_pointproc(X: pp.Patterns, model: str, names: tuple[str, ...], **fixed: str) -> Array:
    fits = [pp.fit_process(X[[i]], model, rng=i, fixed=fixed, check=False) for i in range(len(X))]
    return np.array([[fit.parameters[name] for name in names] for fit in fits])


def rms(errors: Array) -> Array:
    return np.sqrt((errors**2).mean(axis=0))


def listed(values: Array) -> str:
    return ", ".join(f"{value:.2g}" for value in values)


def beside_kppm() -> Iterator[Row]:
    ratios = []
    for title, (names, expression, processes) in CLUSTERED.items():
        model, _, correlation = title.partition(", ")
        fixed = {"correlation": correlation} if correlation else {}
        own = []
        for seed, process in enumerate(processes):
            X = process.sample(SQUARE, PATTERNS, rng=2400 + seed)
            truth = np.array([getattr(process, name) for name in names])
            ours = rms(np.log(by_pointproc(X, model, names, **fixed).clip(min=1e-3) / truth))
            theirs = rms(np.log(by_spatstat(X, expression) / truth))
            own += list(ours / theirs)
            values = f"{names[0]} {truth[0]:g}, {names[1]} {truth[1]:g}"
            what = f"{title}, {X.counts.mean():.0f} points: RMS log error of {values}"
            yield what, f"{listed(ours)}; kppm {listed(theirs)}", ""
        yield f"{title}: geometric mean over kppm's", f"{np.exp(np.log(own).mean()):.2f}", "≤ 0.8"
        ratios += own
    yield "All of those", f"{np.exp(np.log(ratios).mean()):.2f}", "≤ 0.8"


def beside_ppm() -> Iterator[Row]:
    ratios = []
    for seed, process in enumerate(STRAUSS):
        X = process.sample(SQUARE, PATTERNS, rng=2500 + seed)
        truth = np.array([process.beta, process.gamma, process.radius])
        found = []
        for estimates in (by_pointproc(X, "strauss", ("beta", "gamma", "radius")), by_spatstat(X, _PROFILE)):
            errors = np.log(estimates.clip(min=1e-9) / truth)
            errors[:, 1] = estimates[:, 1] - truth[1]
            found.append(rms(errors))
        ratios += list(found[0] / found[1])
        what = f"strauss {listed(truth)}, {X.counts.mean():.0f} points: RMS error of log β, γ, log radius"
        yield what, f"{listed(found[0])}; profile ppm {listed(found[1])}", ""
    yield "strauss: geometric mean over profile ppm's", f"{np.exp(np.log(ratios).mean()):.2f}", "≤ 1"


def information_bound(make: Callable[..., pp.Process], truth: dict[str, float], length: float) -> Array:
    """The Cramér-Rao bound on each log parameter's standard deviation in a record of that length.

    The information is the curvature of the class's own likelihood, on a record a hundred times as long.
    """
    longer = 100
    step = 0.02
    X = make(**truth).sample(pp.Box([0], [longer * length]), rng=1)

    def at(move: Array) -> float:
        values = np.array(list(truth.values())) * np.exp(step * move)
        return float(make(**dict(zip(truth, values, strict=True))).log_likelihood(X)[0])

    axes = np.eye(len(truth))
    curvature = [[at(a - b) + at(b - a) - at(a + b) - at(-a - b) for a in axes] for b in axes]
    return np.sqrt(np.diag(np.linalg.inv(np.array(curvature) / (4 * step**2 * longer))))


def against_the_bound() -> Iterator[Row]:
    cases: list[tuple[str, Callable[..., pp.Process], dict[str, float]]] = [
        ("hawkes", pp.Hawkes, {"rate": 2, "branching": 0.45, "decay": 7}),
        ("hawkes", pp.Hawkes, {"rate": 8, "branching": 0.7, "decay": 5}),
        ("renewal", pp.Renewal, {"rate": 5, "shape": 2.5}),
        ("renewal", pp.Renewal, {"rate": 1, "shape": 0.6}),
    ]
    for model, make, truth in cases:
        length = LONG_EVENTS / truth["rate"]
        X = make(**truth).sample(pp.Box([0], [length]), LONG_RECORDS, rng=26)
        errors = rms(np.log(by_pointproc(X, model, tuple(truth)) / list(truth.values())))
        ratios = ", ".join(f"{ratio:.2f}" for ratio in errors / information_bound(make, truth, length))
        values = ", ".join(f"{name} {value:g}" for name, value in truth.items())
        yield f"{model} {values}: RMS log error over its bound, {LONG_RECORDS} records", ratios, "≤ 1.15"


def cpu_seconds(*words: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command(*words), check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def speed() -> Iterator[Row]:
    cases = {
        "thomas": pp.Thomas(25, 12, 0.03),
        "log-gaussian-cox": pp.LogGaussianCox(300, 1, 0.07),
        "strauss": pp.Strauss(560, 0.3, 0.03),
    }
    with scratch() as folder:
        for model, process in cases.items():
            X = process.sample(SQUARE, 100, rng=1)
            table = np.column_stack([X.owners, X.points])
            typical = table[X.owners == np.abs(X.counts - 300).argmin()]
            for name, rows in (("one", typical), ("many", table)):
                np.savetxt(folder / f"{name}.csv", rows, "%.9g", ",", header="pattern,x,y", comments="")
            options = ("--pattern", "pattern", "--window", "0:1,0:1", "--model")
            one = cpu_seconds("fit", folder / "one.csv", *options, model)
            yield f"`fit --model {model}`, 300 points, CPU s of one process", f"{one:.1f}", "< 15"
            each = cpu_seconds("fit", folder / "many.csv", *options, model)
            pooled = cpu_seconds("fit", folder / "many.csv", *options, model, "--pool")
            yield (
                "100 patterns over one: each apart, and pooled",
                f"{each / one:.1f}, {pooled / one:.1f}",
                "< 3",
            )
        auto = cpu_seconds("fit", folder / "one.csv", *options, "auto")
        yield "`fit --model auto`, 300 points, CPU s of one process", f"{auto:.0f}", "< 60"


def run() -> Iterator[Row]:
    for part in (beside_kppm, beside_ppm, against_the_bound, speed):
        yield from part()
