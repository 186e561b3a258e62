"""Accuracy and speed of lattice simulation, fitting, classification and diagnosis."""

import csv
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree
from timing import Row, best_time

import pointproc as pp
from pointproc.inference.diagnosis.graph import neighbour_graph
from pointproc.inference.diagnosis.monte_carlo import TESTS, run_tests, simulate_features
from pointproc.lattices.laws import LAWS

TABLE = Path(__file__).parents[2] / "shared" / "data" / "granville_table.tsv"
LINE = pp.Box([0], [1000])


def table() -> Iterator[Row]:
    """Exact moments against every row of Granville's table, where it is at hand."""
    if not TABLE.exists():
        return
    with TABLE.open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for law in sorted({row["Type"] for row in rows}):
        counts, gaps = [], []
        for row in (row for row in rows if row["Type"] == law):
            lattice = pp.Lattice(1, float(row["s"]), law.lower())
            listed = [float(row[name]) for name in ("E[N]", "Var[N]", "P[N=0]")]
            counts.append(np.subtract(lattice.count_moments(pp.Box([-0.75], [0.75])), listed))
            gaps.append(float(row["Var[T]"]) / (lattice.gap_moment(2) - 1) - 1)
        target = "≤ 0.005, the table's truncation" if law == "Cauchy" else "rounding"
        yield (
            f"Granville's table, {law}: largest error in the count columns",
            f"{np.abs(counts).max():.1e}",
            target,
        )
        spread = f"{np.sqrt(np.mean(np.square(gaps))):.1%}"
        yield (
            f"Granville's table, {law}: RMS relative error in Var[T]",
            spread,
            "its sampling error, about 1%",
        )


def log_error(X: pp.Patterns, scale: float, method: str) -> float:
    """The RMS error of log s. An estimate beyond the window's diameter counts as that diameter."""
    found = [pp.fit_lattice(points, X.window, "logistic", method).scale for points in X]
    return float(np.sqrt(np.mean(np.log(np.clip(found, 1e-9 * scale, X.window.diameter) / scale) ** 2)))


def errors() -> Iterator[Row]:
    """The default estimator against the gap variance, on the same 1,000 patterns."""
    limits = {1: 0.08, 2: 0.13, 5: 0.20}
    for scale in (0.01, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 5):
        lattice, rng = pp.Lattice(1, scale, shift="random"), np.random.default_rng(1)
        X = lattice.sample(LINE, 1000, rng)
        ours, gaps = (log_error(X, scale, method) for method in ("auto", "gaps"))
        target = f"≤ {min(limits.get(scale, np.inf), 1.1 * gaps):.3f}"
        yield (
            f"RMS error of log s, 1,000 points, λs = {scale}",
            f"{ours:.3f} (gap variance: {gaps:.3f})",
            target,
        )


def coverage() -> Iterator[Row]:
    """300 patterns at each scale, each with 39 bootstrap patterns."""
    for scale in (0.05, 0.25, 1, 2, 5):
        lattice, rng = pp.Lattice(1, scale, shift="random"), np.random.default_rng(2)
        fits = [
            pp.fit_lattice(x, LINE, "logistic", bootstrap=39, rng=rng) for x in lattice.sample(LINE, 300, rng)
        ]
        rates = np.mean([fit.rate_interval[0] <= 1 <= fit.rate_interval[1] for fit in fits])
        scales = np.mean([fit.scale_interval[0] <= scale <= fit.scale_interval[1] for fit in fits])
        both = np.mean([fit.region.contains(1, scale) for fit in fits if fit.region])
        yield (
            f"95% coverage of λ, s and both, λs = {scale}",
            f"{rates:.1%}, {scales:.1%}, {both:.1%}",
            "91–99%",
        )


def covered(
    process: pp.Process,
    truth: tuple[float, float],
    window: pp.Window,
    method: str = "auto",
    patterns: int = 1,
    sets: int = 200,
) -> str:
    """The coverage of λ and s over `sets` data sets of so many `patterns`, and the median of s / truth."""
    rng = np.random.default_rng(4)
    hits = []
    ratios = []
    for _ in range(sets):
        X = process.sample(window, patterns, rng)
        fit = pp.fit_lattice(X, law="logistic", method=method, bootstrap=39, rng=rng)
        intervals = zip((fit.rate_interval, fit.scale_interval), truth, strict=True)
        hits.append([bool(ends) and ends[0] <= x <= ends[1] for ends, x in intervals])
        ratios.append(fit.scale / truth[1])
    rates, scales = np.mean(hits, axis=0)
    return f"{rates:.1%}, {scales:.1%} of {sets} (median ratio {np.median(ratios):.2f})"


def granville() -> Iterator[Row]:
    """His two estimators that need a rate, in windows that cut the cells."""
    plane = pp.Box([0, 0], [9.5, 11.3])
    settings = [
        (5, 0.005, 0, pp.Box([0], [32.1])),
        (5, 0.005, "random", pp.Box([0], [32.1])),
        (1, 0.03, 0.2, pp.Box([0], [24.6])),
        (1, 0.25, 0, pp.Box([0], [100.5])),
        (1, 1, "random", pp.Box([0], [200])),
        (1, 0.02, [0.1, 0.45], plane),
        (1, 0.02, "random", plane),
        (1, 0.25, "random", plane),
    ]
    for method in ("neighbours", "counts"):
        for rate, scale, shift, window in settings:
            measured = covered(pp.Lattice(rate, scale, shift=shift), (rate, scale), window, method=method)
            yield f"{method}: coverage of λ, s = {rate}, {scale}; shift {shift}; {window}", measured, "91–99%"


def layouts() -> Iterator[Row]:
    """Coverage for several patterns, in space, and for interlaced lattices."""
    for scale, patterns, window in [
        (0.04, 10, pp.Box([0], [8.4])),
        (0.15, 10, pp.Box([0], [20.5])),
        (0.6, 10, pp.Box([0], [20.5])),
        (0.05, 4, pp.Box([0, 0], [5.5, 6])),
        (0.05, 1, pp.Box([0] * 3, [4.5] * 3)),
        (0.35, 1, pp.Box([0] * 3, [6] * 3)),
    ]:
        measured = covered(pp.Lattice(1, scale, shift="random"), (1, scale), window, patterns=patterns)
        yield f"Coverage of λ, s = 1, {scale}; {patterns} pattern(s) in {window}", measured, "91–99%"
    for scale in (0.02, 0.08):
        pair = pp.Superposition([pp.Lattice(1, scale, shift=shift) for shift in (0.1, 0.4)])
        measured = covered(pair, (1, scale), pp.Box([0], [100]))
        yield f"Coverage of λ, s = 1, {scale}; two interlaced", measured, "91–99%"


def random_window(dim: int, points: float, density: float) -> pp.Box:
    return pp.Box([0] * dim, [(points / density) ** (1 / dim)] * dim)


def interlacing() -> Iterator[Row]:
    """Random settings, the law unknown: 100 to 600 points, and offsets at least 0.15 apart."""
    rng = np.random.default_rng(5)
    for dim, sets in ((1, 200), (2, 150), (3, 30)):
        counted = []
        for _ in range(sets):
            lattices = rng.integers(2, 5 if dim < 3 else 3)
            shifts = np.zeros((2, dim))
            while cKDTree(shifts, boxsize=1).query_pairs(0.15):
                shifts = rng.random((lattices, dim))
            options = {
                "scale": rng.uniform(0.005, 0.025),
                "law": rng.choice(["logistic", "gaussian", "laplace"]),
            }
            process = pp.Superposition([pp.Lattice(1, shift=shift, **options) for shift in shifts])
            window = random_window(dim, rng.uniform(100, 600), lattices)
            fit = pp.fit_lattice(process.sample(window, rng=rng))
            counted.append((fit.lattices == lattices, fit.lattices != lattices and fit.fits is True))
        right, approved = np.sum(counted, axis=0)
        yield (
            f"Interlaced lattices counted in {dim}-D",
            f"{right} of {sets}; {approved} wrong and approved",
            "",
        )


def single_lattices() -> Iterator[Row]:
    """Random laws, scales, vacancies and sizes, alone or pooled: none is interlaced, and all fit."""
    rng = np.random.default_rng(6)
    for dim, patterns, sets in ((1, 1, 400), (2, 1, 300), (3, 1, 100), (1, 20, 200), (2, 6, 100)):
        fits = []
        for _ in range(sets):
            law = rng.choice(list(LAWS))
            vacancy = rng.choice([0, rng.uniform(0, 0.5)])
            lattice = pp.Lattice(1, np.exp(rng.uniform(-5, 0)), law, "random", vacancy=vacancy)
            points = (
                np.exp(rng.uniform(np.log(30), np.log(600))) if patterns == 1 else rng.uniform(8, 40) * dim
            )
            X = lattice.sample(random_window(dim, points, 1 - vacancy), patterns, rng)
            fits.append(pp.fit_lattice(X))
        interlaced = sum((fit.lattices or 1) > 1 for fit in fits)
        rejected = sum(fit.fits is False for fit in fits)
        measured = f"{interlaced} interlaced and {rejected} rejected, of {sets}"
        yield f"Single lattices in {dim}-D, {patterns} pattern(s)", measured, "about 0"


def renewal() -> Iterator[Row]:
    """Gamma renewal trains, 50 of each shape from 1 to 200."""
    for length, patterns in ((30, 1), (100, 1), (300, 1), (15, 20)):
        rng = np.random.default_rng(7)
        processes = [pp.Renewal(1, shape=shape) for shape in (1, 2, 4, 16, 50, 200) for _ in range(50)]
        fits = [pp.fit_lattice(process.sample(pp.Box([0], [length]), patterns, rng)) for process in processes]
        measured = f"{sum(fit.fits is True for fit in fits)} of {len(fits)}"
        yield f"Renewal trains approved as a lattice, {patterns} of {length} points", measured, "about 0"


def speed() -> Iterator[Row]:
    """A million points with the law unknown, and many small patterns."""
    line, square = pp.Box([0], [1e6]), pp.Box([0, 0], [1000, 1000])
    for window, scale in ((line, 0.05), (line, 0.2), (line, 2), (square, 0.05), (square, 1)):
        points = pp.Lattice(1, scale, shift="random").sample(window, rng=1)[0]
        start = time.perf_counter()
        pp.fit_lattice(points, window)
        seconds = time.perf_counter() - start
        yield f"Fit of a million points in {window.dim}-D, λs = {scale}", f"{seconds:.1f} s", "< 10 s"
    lattice, short = pp.Lattice(2, 0.5), pp.Box([0], [5])
    seconds = best_time(lambda: lattice.sample(short, 100, rng=1), 50)
    yield "Drawing 100 lattice patterns of 10 points", f"{1000 * seconds:.2f} ms", "< 2 ms"


def levels() -> Iterator[Row]:
    """Each test on 1,000 Poisson patterns of about 100 points, with 39 simulations each."""
    rng = np.random.default_rng(3)
    for window in (pp.Box([0], [100]), pp.Box([0, 0], [10, 10])):
        X = pp.Poisson(1).sample(window, 1000, rng)
        results = [run_tests(simulate_features(x, window, 39, rng)[1], window.dim) for x in X]
        for name in (name for name in TESTS if name in results[0]):
            share = np.mean([result[name].p_value <= 0.05 for result in results])
            yield f"True nulls rejected in {window.dim}-D: {name}", f"{share:.1%}", "3–7%"
    points = pp.Poisson(1e5).sample(pp.Box([0, 0], [1, 1]), rng=rng)[0]
    yield "Mutual nearest neighbours under Poisson", f"{neighbour_graph(points).mutual:.1%}", "about 62%"


def classification() -> Iterator[Row]:
    """Rates 1 to 10, 300 patterns of each."""

    def scores(length: float, scale: float) -> tuple[np.ndarray, np.ndarray, float]:
        window, processes = pp.Box([0], [length]), {rate: pp.Lattice(rate, scale) for rate in range(1, 11)}
        X = pp.Patterns.concatenate(
            [process.sample(window, 300, rate) for rate, process in processes.items()]
        )
        y, start = np.repeat(list(processes), 300), time.process_time()
        ours = pp.make_classifier("lattice-bayes", processes=processes).predict(X) == y
        seconds = time.process_time() - start
        return ours, pp.make_classifier("bayes", processes=processes).predict(X) == y, seconds

    for length, scale, target in ((1, 0.02, "≥ 0.97"), (2, 0.1, "≥ 0.76")):
        ours, poisson, _ = scores(length, scale)
        measured = f"{ours.mean():.3f} (bayes: {poisson.mean():.3f})"
        yield f"lattice-bayes at (T, s) = ({length}, {scale})", measured, target
    cells = [scores(length, scale) for length in (1, 5, 10, 20, 50) for scale in (0.1, 0.5, 2, np.inf)]
    gains = min((ours * 1.0 - poisson for ours, poisson, _ in cells), key=np.mean)
    worst = f"{gains.mean():+.4f} ± {gains.std() / np.sqrt(len(gains)):.4f}"
    yield "lattice-bayes less bayes, worst of 20 cells", worst, "not below 0 beyond sampling error"
    yield "lattice-bayes on those 60,000 patterns", f"{sum(cell[2] for cell in cells):.1f} CPU s", "≤ 15 s"


def run() -> list[Row]:
    """Every section's rows."""
    fitting = (errors, coverage, granville, layouts, interlacing, single_lattices, renewal, speed)
    return [row for section in (table, *fitting, levels, classification) for row in section()]
