"""Numeric outcomes and covariates: accuracy, intervals, and false findings through the user's sentence."""

import logging
from collections.abc import Callable, Iterator
from typing import NamedTuple

import labelled
import numpy as np
from nulls import LINE, SETS, SQUARE, for_each, table_of
from sklearn.linear_model import LinearRegression
from timing import Row, scratch

import pointproc as pp
from pointproc.evaluation.scales import Scale
from pointproc.flows import compare, evaluate
from pointproc.flows.present.findings import finding

TRAINED, TESTED, REPLICATIONS = 100, 200, 20


class Relation(NamedTuple):
    """The process for an outcome between 0 and 1, and the statistic that knows where to look."""

    window: pp.Box
    process: Callable[[float], pp.Process]
    statistic: Callable[[pp.Patterns], list[float]]
    period: float = 0.0


def gap_shape(X: pp.Patterns) -> list[float]:
    gaps = np.diff(np.sort(X[0][:, 0]))
    return [np.log(np.log(gaps.mean()) - np.log(gaps).mean())]


def onset(X: pp.Patterns) -> list[float]:
    """The posterior mean of a step's time."""
    times = np.linspace(0.2, 0.8, 200)
    logs = (X[0] > times).sum(axis=0) * np.log(3) + 60 * times
    return [np.average(times, weights=np.exp(logs - logs.max()))]


def closeness(X: pp.Patterns) -> list[float]:
    near, far = pp.k_function(X, [0.03, 0.12])[0] - np.pi * np.array([0.03, 0.12]) ** 2
    return [np.log(near), near / far]


def grain(X: pp.Patterns) -> list[float]:
    lags = ((X[0][:, None] - X[0]) @ [1, 1j])[np.triu_indices(len(X[0]), 1)]
    direction = (lags**2 * np.exp(-((abs(lags) / 0.06) ** 2))).sum()
    return [np.cos(np.angle(direction)), np.sin(np.angle(direction))]


def mixture(share: float) -> pp.Process:
    return pp.Typed({"a": pp.Poisson(100 * share), "b": pp.Poisson(60 - 100 * share), "c": pp.Poisson(40)})


def share_of_a(X: pp.Patterns) -> list[float]:
    return [np.mean(X.marks["type"][X.marks["type"] != "c"] == "a")]


RELATIONS = {
    "rate": Relation(SQUARE, lambda y: pp.Poisson(40 + 50 * y), lambda X: [np.sqrt(X.counts[0])]),
    "regularity": Relation(LINE, lambda y: pp.Renewal(60, shape=4**y), gap_shape),
    "onset": Relation(LINE, lambda y: pp.Poisson(f"60 + 30 * tanh(999 * (x - {0.2 + 0.6 * y}))"), onset),
    "cluster size": Relation(SQUARE, lambda y: pp.Thomas(25, 6, 0.015 * 2.5**y), closeness),
    "a type's share": Relation(SQUARE, lambda y: mixture(0.1 + 0.3 * y), share_of_a),
    "an angle": Relation(SQUARE, lambda y: pp.Thomas(25, 5, [0.035, 0.018], 180 * y), grain, period=1.0),
}


def draw(relation: Relation, values: np.ndarray, rng: np.random.Generator) -> pp.Patterns:
    return pp.Patterns.concatenate([relation.process(y).sample(relation.window, 1, rng) for y in values])


def oracle_r2(relation: Relation, X: pp.Patterns, y: np.ndarray) -> float:
    """Of a quadratic in the right statistic."""
    scale = Scale(relation.period)
    told = np.array([relation.statistic(X[k : k + 1]) for k in range(len(X))])
    told = np.hstack([told, told**2])
    fitted = LinearRegression().fit(told[:TRAINED], scale.targets(y[:TRAINED]))
    return scale.r2(scale.values(fitted.predict(told[TRAINED:])), y[TRAINED:])


def covered(model: object, X: pp.Patterns, y: np.ndarray, period: float) -> float:
    low, high = model.predict_interval(X).T
    return float(np.mean(Scale(period).errors((low + high) / 2, y) <= (high - low) / 2))


def one_relation(relation: Relation, number: int) -> list[float]:
    """R² of `auto` and of the oracle; the coverage; and the same after 20 subjects of five patterns."""
    rng = np.random.default_rng(number)
    y = rng.random(TRAINED + TESTED)
    X = draw(relation, y, rng)
    model = pp.make_regressor("auto", period=relation.period or None).fit(X[:TRAINED], y[:TRAINED])
    found = [model.score(X[TRAINED:], y[TRAINED:]), oracle_r2(relation, X, y)]
    found.append(covered(model, X[TRAINED:], y[TRAINED:], relation.period))

    subjects = np.arange(TRAINED) // 5
    quirks = rng.normal(0, 0.12, TRAINED + TESTED)  # by which a subject's outcome is off from its patterns
    known = draw(relation, y[subjects], rng)
    model.fit(known, (y + quirks)[subjects], groups=subjects)
    return [*found, covered(model, X[TRAINED:], (y + quirks)[TRAINED:], relation.period)]


def accuracy() -> Iterator[Row]:
    for name, relation in RELATIONS.items():
        auto, oracle, *shares = np.mean([one_relation(relation, n) for n in range(REPLICATIONS)], axis=0)
        yield (
            f"R² for {name}; 90% intervals cover; with subjects",
            f"{auto:.2f} (oracle {oracle:.2f}); {shares[0]:.0%}; {shares[1]:.0%}",
            "within 0.05; 87–95%",
        )
    if labelled.FOLDER.exists():
        options = {"group": "group", "marks": "neuron:category", "window": "0:0.25", "report": False}
        with scratch() as folder:
            results = evaluate(
                labelled.FOLDER / "place.csv.gz", folder / "store", outcome="position", **options
            )
        auto = results.sel(classifier="auto")
        figures = f"{auto['r2'].item():.2f}; {auto['median_error'].item():.1f}; {auto['coverage'].item():.0%}"
        yield (
            "`place`, by run: R²; median error; 90% intervals cover",
            figures,
            "≥ 0.56; a decoder told the heading has 18.8",
        )


def null(confounded: bool, number: int) -> tuple[object, dict[str, object]]:
    """Of 12 to 60 patterns by turns. A covariate sets the rate and the tilt, and the outcome too."""
    rng = np.random.default_rng([confounded, number])
    count = (12, 20, 30, 60)[number % 4]
    grouped = number // 4 % 2 == 1
    subjects = np.arange(count) // 2 if grouped else np.arange(count)
    age, noise, quirk = rng.normal(size=(3, count))[:, subjects]
    effect = (age, age**2 / 2, np.tanh(2 * age))[number % 3] * confounded
    rates = 40 * np.exp(0.4 * effect + 0.2 * grouped * quirk)
    dim = 1 + number // 8 % 2
    arrays = [
        rng.random((1 + rng.poisson(rate), dim)) ** np.exp(0.2 * e)
        for rate, e in zip(rates, effect, strict=True)
    ]
    score = effect + noise
    table = table_of(arrays, (score > np.median(score)) * 1, score=score, age=age, subject=subjects)
    options = {"window": (LINE, SQUARE)[dim - 1], "group": "subject" if grouped else None}
    if confounded and number // 16 % 2:
        return table.drop(columns="score"), options | {"label": "label", "adjust": "age"}
    return table.drop(columns="label"), options | {
        "outcome": "score",
        "adjust": "age" if confounded else None,
    }


def false_findings(confounded: bool, number: int) -> list[float]:
    """Whether `evaluate` claims anything, and whether `compare` does. NaN if the covariate is refused."""
    logging.getLogger("pointproc").setLevel(logging.ERROR)
    table, options = null(confounded, number)
    try:
        with scratch() as folder:
            results = evaluate(table, folder / "store", report=False, workers=1, **options)
    except pp.InputError:
        return [np.nan, np.nan]
    claimed = ("The patterns add to" if confounded else "That beats guessing") in finding(results)
    assert claimed == bool(results["beats_covariates" if confounded else "beats_chance"])
    return [claimed, "not shown" not in compare(table, **options).summary]


def levels() -> Iterator[Row]:
    for confounded, what in ((False, "a number"), (True, "a covariate that causes both")):
        found = np.array(for_each(false_findings, SETS + 20 * confounded, confounded))
        yield (
            f"{np.isfinite(found[:, 0]).sum()} null sets with {what}: `evaluate` finds; `compare`",
            "; ".join(f"{share:.1%}" for share in np.nanmean(found, axis=0)),
            "≤ 5% ± 1.1%",
        )


def run() -> Iterator[Row]:
    yield from accuracy()
    yield from levels()
