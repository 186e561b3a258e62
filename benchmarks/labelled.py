"""`auto` against a peer written for each of eight real data sets, on the same folds."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import peers
from sklearn.model_selection import StratifiedGroupKFold
from timing import Row

import pointproc as pp
from pointproc.evaluation.uncertainty import TestSet
from pointproc.storage import read_patterns

FOLDER = Path(__file__).parents[2] / "shared" / "data" / "labelled"
DEALINGS = 3
TISSUE = {"marks": "type:category", "group": "group", "own_windows": "box"}


class Case(NamedTuple):
    name: str
    options: dict[str, Any]
    peer: peers.Peer
    folds: int = 5


CASES = [
    Case("it-pseudo", {"marks": "neuron:category", "window": "0:500"}, peers.binned_counts(3)),
    Case("cockroach", {"marks": "neuron:category", "window": "0:15"}, peers.binned_counts(30)),
    Case("diabetes", TISSUE, peers.NEIGHBOURS, folds=4),
    Case("lung", TISSUE, peers.SHARES),
    Case("merfish", TISSUE | {"align": True}, peers.SHARES),
    Case(
        "gaze-image",
        {"marks": "duration,onset", "group": "group", "window": "0:800,0:600"},
        peers.BLURRED_MAP,
    ),
    Case("pines", {"marks": "dbh", "own_windows": FOLDER / "pines-windows.csv"}, peers.STAND),
    Case("heart", {"group": "group", "own_windows": FOLDER / "heart-windows.csv"}, peers.BEATS),
]


def read(case: Case) -> tuple[pp.Patterns, np.ndarray, np.ndarray]:
    """The patterns, with their classes and subjects as numbers."""
    events = read_patterns(FOLDER / f"{case.name}.csv.gz", label="label", pattern="pattern", **case.options)
    subjects = np.arange(len(events.labels)) if events.groups is None else events.groups
    return (
        events.patterns,
        np.unique(events.labels, return_inverse=True)[1],
        np.unique(subjects, return_inverse=True)[1],
    )


def scored(case: Case) -> tuple[np.ndarray, float]:
    """Balanced accuracy of `auto` with default and with equal priors, and of the peer; and the peer's s.e."""
    X, codes, subjects = read(case)
    table, right = case.peer.table(X), np.zeros((3, len(X)))
    for seed in range(DEALINGS):
        for train, test in StratifiedGroupKFold(case.folds, shuffle=True, random_state=seed).split(
            codes, codes, subjects
        ):
            chances = (
                pp.make_classifier("auto")
                .fit(X[train], codes[train], groups=subjects[train])
                .predict_proba(X[test])
            )
            peer = case.peer.model(codes.max() + 1).fit(table[train], codes[train]).predict(table[test])
            labels = [chances.argmax(axis=1), (chances / np.bincount(codes[train])).argmax(axis=1), peer]
            right[:, test] += (np.array(labels) == codes[test]) / DEALINGS
    tests = TestSet(codes, subjects, np.ones(len(X), dtype=bool))
    means = np.array([tests.mean(row, balanced=True) for row in right])
    return 100 * means, 100 * tests.standard_error(right[-1], balanced=True)


def run() -> Iterator[Row]:
    if not FOLDER.exists():
        return
    found = []
    for case in CASES:
        (default, equal, peer), se = scored(case)
        found.append((default, equal, peer))
        figures = f"`auto` {default:.0f} ({equal:.0f} with equal priors), peer {peer:.0f} ± {se:.0f}"
        yield f"Balanced accuracy on `{case.name}`, %", figures, "not 2 s.e. behind"
    default, equal, peer = np.mean(found, axis=0)
    yield (
        "Mean of the eight",
        f"`auto` {default:.1f} ({equal:.1f} with equal priors), peers {peer:.1f}",
        "within 2",
    )
