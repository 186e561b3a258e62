"""`auto` against `summaries` with few patterns, whose rate varies by 30% from one to the next."""

from collections.abc import Callable, Iterator

import numpy as np
from timing import Row

import pointproc as pp

LINE, SQUARE = pp.Box([0], [1]), pp.Box([0, 0], [1, 1])
SIZES, REPLICATIONS, TESTED = (5, 8, 12), 20, 60
Make = Callable[[float, int], pp.Process]  # from a pattern's gain and its class

CASES: dict[str, tuple[pp.Box, Make]] = {
    "regularity": (LINE, lambda gain, code: pp.Renewal(70 * gain, shape=(1, 1.8)[code])),
    "dead time": (LINE, lambda gain, code: pp.Renewal(60 * gain, dead_time=0.0015 * code)),
    "bursts": (LINE, lambda gain, code: pp.Hawkes(80 * gain * (1, 0.7)[code], (0.01, 0.3)[code], 300)),
    "inhibition": (SQUARE, lambda gain, code: pp.Strauss((80, 105)[code] * gain, (1, 0.4)[code], 0.05)),
    "clustering": (SQUARE, lambda gain, code: pp.Thomas((200, 90)[code] * gain, (0.45, 1)[code], 0.03)),
    "cluster size": (SQUARE, lambda gain, code: pp.Thomas(30 * gain, 4, (0.03, 0.042)[code])),
}


def draw(window: pp.Box, make: Make, each: int, number: int) -> tuple[pp.Patterns, np.ndarray]:
    rng = np.random.default_rng([each, number])
    codes = np.arange(2 * each) % 2
    patterns = [make(rng.lognormal(0, 0.3), code).sample(window, 1, rng) for code in codes]
    return pp.Patterns.concatenate(patterns), codes


def errors(window: pp.Box, make: Make, each: int) -> np.ndarray:
    """Of `auto` and of `summaries`."""
    new = draw(window, make, TESTED, 0)
    found = []
    for number in range(REPLICATIONS):
        known = draw(window, make, each, number)
        found.append([1 - pp.make_classifier(name).fit(*known).score(*new) for name in ("auto", "summaries")])
    return 100 * np.mean(found, axis=0)


def run() -> Iterator[Row]:
    for each in SIZES:
        auto, summaries = np.transpose([errors(window, make, each) for window, make in CASES.values()])
        yield (
            f"Error in % with {each} patterns a class: `auto`, `summaries`; furthest behind",
            f"{auto.mean():.1f}, {summaries.mean():.1f}; {np.max(auto - summaries):+.1f}",
            "within 3",
        )
