"""Eight more cases of how points relate, each with a statistic that knows the answer."""

from collections.abc import Iterator

import numpy as np
from relations import SQUARE, Case, Drawn, Marks, Rng, delays, rows, spikes, steady
from scipy.spatial.distance import cdist
from timing import Row


def turn_taking(rng: Rng, code: int) -> Drawn:
    """One marmoset answers a third of another's calls, after 1 s or after 2 s. Two more call freely."""
    calls = [steady(rng, 0.15, 200) for _ in range(4)]
    asked = calls[0][rng.random(len(calls[0])) < 0.3]
    calls[1] = np.append(calls[1][len(asked) :], asked + rng.normal(1 + code, 0.3, len(asked)))
    return spikes(calls, 200)


def lateness(points: np.ndarray, marks: Marks) -> float:
    lags = delays(points, marks, 0, 1)
    return (np.exp(-((lags - 2) ** 2) / 0.18) - np.exp(-((lags - 1) ** 2) / 0.18)).sum()


def theta_height(rng: Rng, code: int) -> Drawn:
    """Spikes follow a 7 Hz rhythm of unknown phase, and are taller just before its peak or just after."""
    times = steady(rng, 60, 3)
    phases = 14 * np.pi * times + rng.uniform(0, 7)
    kept = rng.random(len(times)) < (1 + 0.8 * np.cos(phases)) / 1.8
    heights = rng.normal(size=len(times)) + (2 * code - 1) * 0.25 * np.sin(phases)
    return times[kept, None], {"height": heights[kept]}


def height_phase(points: np.ndarray, marks: Marks) -> float:
    waves = np.exp(14j * np.pi * points[:, 0])
    return ((marks["height"] @ waves) * waves.sum().conj()).imag / abs(waves.sum())


def polarity(rng: Rng, code: int) -> Drawn:
    """Each nucleus has its Golgi body close by: on any side, or mostly towards a wound at the right."""
    nuclei = rng.uniform(0.03, 0.97, (rng.poisson(60), 2))
    angles = rng.vonmises(0, 0.5 * code, len(nuclei))
    bodies = nuclei + 0.02 * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.vstack([nuclei, bodies]), {"part": np.repeat(["nucleus", "Golgi"], len(nuclei))}


def rightwards(points: np.ndarray, marks: Marks) -> float:
    nuclei, bodies = (points[marks["part"] == part] for part in ("nucleus", "Golgi"))
    return (bodies[cdist(nuclei, bodies).argmin(axis=1)] - nuclei)[:, 0].mean()


def coexpression(rng: Rng, code: int) -> Drawn:
    """Two of six markers go together in the macrophages alone."""
    cells = rng.choice(["macrophage", "T", "B", "tumour"], rng.poisson(300), p=[0.15, 0.25, 0.2, 0.4])
    values = rng.normal(size=(6, len(cells)))
    tie = 0.4 * code * (cells == "macrophage")
    values[4] = tie * values[1] + np.sqrt(1 - tie**2) * values[4]
    return rng.random((len(cells), 2)), {f"m{k}": np.exp(row) for k, row in enumerate(values)} | {
        "cell": cells
    }


def tie(points: np.ndarray, marks: Marks) -> float:
    return np.corrcoef(np.log([marks["m1"], marks["m4"]])[:, marks["cell"] == "macrophage"])[0, 1]


def invasion(rng: Rng, code: int) -> Drawn:
    """A weed's sightings spread outwards from a place of its own, or close in on it."""
    centre = rng.uniform(0.35, 0.65, 2)
    points = np.clip(rng.normal(centre, 0.12, (rng.poisson(40), 2)), 0, 1)
    reach = np.linalg.norm(points - centre, axis=1)
    return points, {"year": 2000 + (2 * code - 1) * 20 * reach + rng.normal(0, 6, len(points))}


def outwards(points: np.ndarray, marks: Marks) -> float:
    return np.corrcoef(np.linalg.norm(points - points.mean(axis=0), axis=1), marks["year"])[0, 1]


def short_range_order(rng: Rng, code: int) -> Drawn:
    """In a three-metal alloy, chromium avoids chromium as a close neighbour."""
    points = rng.random((rng.poisson(400), 3))
    metals = rng.choice(["Co", "Cr", "Ni"], len(points))
    nearest = np.argsort(cdist(points, points), axis=1)[:, 1]
    for atom in np.flatnonzero(rng.random(len(points)) < 0.3 * code):
        if metals[atom] == metals[nearest[atom]] == "Cr":
            other = rng.integers(len(points))
            metals[[atom, other]] = metals[[other, atom]]
    return points, {"metal": metals}


def warren_cowley(points: np.ndarray, marks: Marks) -> float:
    is_chromium = marks["metal"] == "Cr"
    nearest = np.argsort(cdist(points, points), axis=1)[:, 1]
    return is_chromium[nearest[is_chromium]].mean() / is_chromium.mean()


def eyes_first(rng: Rng, code: int) -> Drawn:
    """Twenty looks at the parts of a face. After the eyes comes more often the mouth, or the nose."""
    parts = [rng.integers(4)]
    for _ in range(19):
        goes_on = parts[-1] == 0 and rng.random() < 0.45
        parts.append(1 + code if goes_on else rng.integers(4))
    marks = {
        "part": np.array(["eyes", "mouth", "nose", "hair"])[parts],
        "onset": np.cumsum(rng.gamma(5, 50, 20)),
    }
    return rng.random((20, 2)), marks


def after_eyes(points: np.ndarray, marks: Marks) -> float:
    parts = marks["part"][marks["onset"].argsort()]
    following = parts[1:][parts[:-1] == "eyes"]
    return np.sum(following == "nose") - np.sum(following == "mouth")


def ring_or_crescent(rng: Rng, code: int) -> Drawn:
    """Molecules around a pore, anywhere and at any angle. In one class a sixth of the ring is missing."""
    angles = rng.uniform(0, 7) + rng.uniform(0, 2 * np.pi * (1 - code / 6), rng.poisson(40))
    ring = 0.2 * np.column_stack([np.cos(angles), np.sin(angles)]) + rng.normal(0, 0.02, (len(angles), 2))
    return rng.uniform(0.35, 0.65, 2) + ring, {}


def widest_gap(points: np.ndarray, marks: Marks) -> float:
    angles = np.sort(np.angle((points - points.mean(axis=0)) @ [1, 1j]))
    return np.log(np.diff(angles, append=angles[0] + 2 * np.pi).max())


CASES = {
    "turn_taking": Case(turn_taking, lateness, ([0], [200])),
    "theta_height": Case(theta_height, height_phase, ([0], [3])),
    "polarity": Case(polarity, rightwards, SQUARE),
    "coexpression": Case(coexpression, tie, SQUARE),
    "invasion": Case(invasion, outwards, SQUARE),
    "short_range_order": Case(short_range_order, warren_cowley, ([0] * 3, [1] * 3)),
    "eyes_first": Case(eyes_first, after_eyes, SQUARE),
    "ring_or_crescent": Case(ring_or_crescent, widest_gap, SQUARE),
}


def run() -> Iterator[Row]:
    yield from rows("the eight further cases", CASES, ("", "within 8"))
