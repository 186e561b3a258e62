"""Whether `fit_process` keeps its word: its intervals' coverage, its check's level and power, and `auto`."""

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from timing import Row

import pointproc as pp
from pointproc.inference.models.estimate import flattened
from pointproc.inference.models.families import family_of
from pointproc.inference.models.simulation.design import Design

SQUARE = pp.Box([0, 0], [1, 1])
LINE = pp.Box([0], [100])
TRIAL = pp.Box([0], [4])
FROM_PRIOR = 400
NULLS = 200
POOLED = 40
CLEAR = 40
DESIGN_COUNT = 270


class Case(NamedTuple):
    """A true process, how it is observed and fitted, and the parameters whose intervals are judged."""

    title: str
    model: str
    process: pp.Process
    window: Any
    names: tuple[str, ...]
    patterns: int = 1
    step: float = 0.0
    trend: bool | None = None

    def draw(self, seed: int) -> pp.Patterns:
        rng = np.random.default_rng([24, seed])
        if isinstance(self.window, list):
            return pp.Patterns.from_arrays(
                [self.process.sample(own, 1, rng)[0] for own in self.window], self.window
            )
        X = self.process.sample(self.window, self.patterns, rng)
        return (
            pp.Patterns(np.round(X.points / self.step) * self.step, X.offsets, X.window, X.marks)
            if self.step
            else X
        )

    def truth(self) -> dict[tuple[str, ...], float]:
        process = getattr(self.process, "process", self.process)
        return flattened({name: getattr(process, name) for name in self.names})


HAWKES = ("rate", "branching", "decay")
THOMAS = ("parents", "children", "sigma")
COX = ("intensity", "sigma", "length")
STRAUSS = ("beta", "gamma", "radius")
TYPED = pp.Hawkes({"a": 2, "b": 3}, {"a": {"a": 0.2, "b": 0.5}, "b": {"a": 0, "b": 0}}, 12)
SINGLE = [
    Case("poisson, 250 points", "poisson", pp.Poisson(250), SQUARE, ("intensity",)),
    Case("poisson, 15 events", "poisson", pp.Poisson(0.15), LINE, ("intensity",)),
    Case("uneven poisson, 250 points", "poisson", pp.Poisson("120 * exp(2 * x - y**2)"), SQUARE, ()),
    Case("renewal, 250 events", "renewal", pp.Renewal(2.5, shape=3), LINE, ("rate", "shape")),
    Case("bursty renewal, 250 events", "renewal", pp.Renewal(2.5, shape=0.6), LINE, ("rate", "shape")),
    Case("renewal, 25 events", "renewal", pp.Renewal(0.25, shape=2), LINE, ("rate", "shape")),
    Case(
        "renewal, rounded to 0.4 gaps", "renewal", pp.Renewal(2, shape=3), LINE, ("rate", "shape"), step=0.2
    ),
    Case("hawkes, 250 events", "hawkes", pp.Hawkes(2.5, 0.55, 6), LINE, HAWKES),
    Case("hawkes, 40 events", "hawkes", pp.Hawkes(0.4, 0.5, 3), LINE, HAWKES),
    Case("hawkes of two types, 500 events", "hawkes", TYPED, LINE, HAWKES),
    Case("thomas, 250 points", "thomas", pp.Thomas(30, 8.5, 0.028), SQUARE, THOMAS),
    Case("thomas, 35 points", "thomas", pp.Thomas(9, 4, 0.04), SQUARE, THOMAS),
    Case("thomas, 5 clusters", "thomas", pp.Thomas(5, 60, 0.03), SQUARE, THOMAS),
    Case("matern, 250 points", "matern", pp.Matern(32, 8, 0.065), SQUARE, ("parents", "children", "radius")),
    Case("log-gaussian-cox, 250 points", "log-gaussian-cox", pp.LogGaussianCox(260, 1.1, 0.065), SQUARE, COX),
    Case("log-gaussian-cox, very uneven", "log-gaussian-cox", pp.LogGaussianCox(300, 2, 0.13), SQUARE, COX),
    Case("strauss, 250 points", "strauss", pp.Strauss(450, 0.35, 0.034), SQUARE, STRAUSS),
]
OWN_WINDOWS = [pp.Box([0, 0], [side, 1]) for side in np.linspace(0.5, 1.3, 8)]
WIDE_FIELD = pp.LogGaussianCox(2600, 0.8, 0.25)
STIMULUS = "1 + 0.7 * sin(3 * x)"
SEVERAL = [
    Case("thomas, 8 windows of their own", "thomas", pp.Thomas(14, 7, 0.035), OWN_WINDOWS, THOMAS),
    Case("log-gaussian-cox, wider than its tiles", "log-gaussian-cox", WIDE_FIELD, SQUARE, COX),
    Case("hawkes, 30 short records", "hawkes", pp.Hawkes(4, 0.5, 5), TRIAL, HAWKES, 30),
    Case("uneven poisson, 20 trials", "poisson", pp.Poisson(f"8 * ({STIMULUS})"), TRIAL, (), 20),
    Case(
        "renewal on a trend, 20 trials",
        "renewal",
        pp.TimeRescaled(pp.Renewal(8, shape=3), STIMULUS),
        TRIAL,
        ("shape",),
        20,
        trend=True,
    ),
    Case("lattice, 250 points", "lattice", pp.Lattice(2.5, 0.04), LINE, ("rate", "scale")),
]
# The families that count as right, and a clear case of about 300 points.
CLEAR_CASES: list[tuple[set[str], pp.Process, pp.Window]] = [
    ({"poisson"}, pp.Poisson(3), LINE),
    ({"renewal"}, pp.Renewal(3, shape=3), LINE),
    ({"hawkes"}, pp.Hawkes(3, 0.55, 12), LINE),
    ({"lattice"}, pp.Lattice(3, 0.045), LINE),
    ({"poisson"}, pp.Poisson(300), SQUARE),
    ({"poisson with a trend"}, pp.Poisson("130 * exp(2.2 * x - y)"), SQUARE),
    ({"thomas", "matern"}, pp.Thomas(33, 9, 0.022), SQUARE),
    ({"thomas", "matern"}, pp.Matern(28, 11, 0.06), SQUARE),
    ({"log-gaussian-cox"}, pp.LogGaussianCox(300, 1.15, 0.06), SQUARE),
    ({"strauss"}, pp.Strauss(560, 0.25, 0.031), SQUARE),
    ({"lattice"}, pp.Lattice(17.3, 0.005, shift="random"), SQUARE),
]
WRONG: list[tuple[str, str, pp.Process, pp.Window]] = [
    ("lattice", "a renewal process", pp.Renewal(3, shape=8), LINE),
    ("poisson", "a Hawkes process", pp.Hawkes(3, 0.4, 8), LINE),
    ("renewal", "a Hawkes process", pp.Hawkes(3, 0.55, 12), LINE),
    ("poisson", "a Strauss process", pp.Strauss(450, 0.5, 0.031), SQUARE),
    ("thomas", "a log-Gaussian Cox process", pp.LogGaussianCox(300, 1.15, 0.06), SQUARE),
    ("log-gaussian-cox", "a Thomas process", pp.Thomas(33, 9, 0.022), SQUARE),
]


def shares(values: Any) -> str:
    return ", ".join(f"{share:.1%}" for share in np.atleast_1d(np.mean(values, axis=0)))


def covered(fit: Any, truth: dict[tuple[str, ...], float]) -> list[bool]:
    """A parameter that the fit lacks, having chosen another law, is not covered."""
    intervals = flattened(fit.intervals)
    return [
        key in intervals and intervals[key][0] <= value <= intervals[key][1] for key, value in truth.items()
    ]


def over_the_prior() -> Iterator[Row]:
    """The patterns are drawn by the processes' own samplers, and kept if one table serves their count."""
    rng = np.random.default_rng(2024)
    for model in ("thomas", "matern", "log-gaussian-cox", "strauss"):
        design = Design(family_of(model), (SQUARE,), DESIGN_COUNT, (0, 0))
        found: list[list[bool]] = []
        prior = iter(rng.permutation(np.vstack(design.from_prior(10 * FROM_PRIOR, rng))))
        while len(found) < FROM_PRIOR:
            values = design.space.named(next(prior))
            X = design.family.cls.from_parameters(SQUARE, **values).sample(SQUARE, 1, rng)
            if abs(np.log(max(len(X.points), 1) / DESIGN_COUNT)) < np.log(3) / 2:
                found.append(covered(pp.fit_process(X, model, rng, check=False), flattened(values)))
        yield f"{model}: coverage over the prior, {FROM_PRIOR} patterns", shares(found), "91–98%"
    ranges = {
        "hawkes": lambda: {"branching": rng.uniform(0, 0.9), "decay": np.exp(rng.uniform(0, 5))},
        "renewal": lambda: {"shape": np.exp(rng.uniform(-1, 3))},
    }
    for model, draw in ranges.items():
        found = []
        while len(found) < FROM_PRIOR:
            values = {"rate": np.exp(rng.uniform(0, 2)), **draw()}
            X = family_of(model).cls(**values).sample(LINE, 1, rng)
            if len(X.points) >= 10:
                found.append(covered(pp.fit_process(X, model, rng, check=False), flattened(values)))
        yield f"{model}: coverage over wide ranges, {FROM_PRIOR} records", shares(found), "91–98%"


def _at_fixed_settings(cases: list[Case], repeats: int) -> Iterator[Row]:
    rejected = []
    for case in cases:
        drawn = [
            (seed, X)
            for seed in range(repeats)
            if len((X := case.draw(seed)).points) >= 10 or case.model == "poisson"
        ]
        fits = [pp.fit_process(X, case.model, seed, trend=case.trend) for seed, X in drawn]
        own = [fit.fits is False for fit in fits]
        rejected += own
        coverage = shares([covered(fit, case.truth()) for fit in fits]) if case.names else "–"
        yield (
            f"{case.title}: coverage; rejected, of {len(fits)}",
            f"{coverage}; {np.mean(own):.1%}",
            "≥ 88%; ≤ 7%",
        )
    yield f"Rejected, of all {len(rejected):,}", f"{np.mean(rejected):.1%}", "≤ 7%"


def single_patterns() -> Iterator[Row]:
    return _at_fixed_settings(SINGLE, NULLS)


def several_patterns() -> Iterator[Row]:
    return _at_fixed_settings(SEVERAL, POOLED)


def false_notes() -> Iterator[Row]:
    """The other statements that are made at 5%, on data where they are false."""
    independent = pp.Typed({"a": pp.Poisson(2), "b": pp.Poisson(1), "c": pp.Poisson(0.3)}).sample(
        LINE, NULLS, rng=79
    )
    summaries = [pp.fit_process(independent[[i]], "hawkes", i, check=False).summary() for i in range(NULLS)]
    found = ["Beyond chance" in summary for summary in summaries]
    yield f"Three independent types, said to excite, of {NULLS}", shares(found), "≤ 7%"
    stationary = pp.Hawkes(3, 0.6, 3).sample(LINE, NULLS, rng=80)
    summaries = [
        pp.fit_process(stationary[[i]], "hawkes", i, trend=True, check=False).summary() for i in range(NULLS)
    ]
    found = ["more than clusters alone" in summary for summary in summaries]
    yield (
        f"A stationary Hawkes process, said to have a trend beyond its clusters, of {NULLS}",
        shares(found),
        "≤ 7%",
    )


def power() -> Iterator[Row]:
    for model, title, process, window in WRONG:
        X = process.sample(window, CLEAR, rng=77)
        approved = [bool(pp.fit_process(X[[i]], model, i).fits) for i in range(CLEAR)]
        yield f"{model} fitted to {title} of 300 points: approved, of {CLEAR}", shares(approved), ""


def naming() -> Iterator[Row]:
    for right, process, window in CLEAR_CASES:
        X = process.sample(window, CLEAR, rng=78)
        named = Counter(pp.fit_process(X[[i]], rng=i).title for i in range(CLEAR))
        others = ", ".join(f"{title} {count}" for title, count in named.items() if title not in right)
        truth = f"{type(process).__name__} in {window.dim}-D"
        what = f"auto on {CLEAR} of {truth}: named {' or '.join(sorted(right))}"
        share = f"{sum(named[title] for title in right) / CLEAR:.0%}"
        yield (
            what,
            f"{share} (else {others})" if others else share,
            "≥ 90%" if right == {"poisson"} else "≥ 85%",
        )


def run() -> Iterator[Row]:
    for part in (over_the_prior, single_patterns, several_patterns, false_notes, power, naming):
        yield from part()
