"""Simulators against spatstat's, on one core."""

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import sem
from timing import Row, best_time, spatstat

import pointproc as pp

DRAWS = 2000


def run() -> list[Row]:
    peak, square = "500 * exp(-20 * ((x - 0.5)**2 + (y - 0.5)**2))", pp.Box([0, 0], [1, 1])
    (theirs,) = spatstat(f"cat(system.time(rpoispp(function(x, y) {peak}, lmax=500, nsim={DRAWS}))[[3]])")
    ours = best_time(lambda: pp.Poisson(peak).sample(square, DRAWS, rng=1))
    rows = [
        (
            "Inhomogeneous Poisson, 78 points",
            f"{theirs / ours:.0f}× `rpoispp` ({1e6 * ours / DRAWS:.0f} µs a pattern)",
            "10×",
        )
    ]

    theirs, *drawn = spatstat(
        f"t <- system.time(X <- rStrauss(1.5, 0.5, 0.6, square(10), expand=FALSE, nsim={DRAWS}))[[3]];"
        "cat(t, sapply(X, npoints), sapply(X, function(p) (sum(pairdist(p) < 0.6) - npoints(p)) / 2))"
    )
    strauss, window = pp.Strauss(1.5, 0.5, 0.6), pp.Box([0, 0], [10, 10])
    ours, X = best_time(lambda: strauss.sample(window, DRAWS, rng=1), 3), strauss.sample(window, DRAWS, rng=1)
    rows.append(
        (
            "Exact Strauss, 90 points",
            f"{theirs / ours:.1f}× `rStrauss` ({1e3 * ours / DRAWS:.2f} ms a pattern)",
            "5×",
        )
    )
    own = X.counts, [(pdist(points) < 0.6).sum() for points in X]
    for name, mine, peer in zip(("count", "close pairs"), own, np.reshape(drawn, (2, -1)), strict=True):
        apart = abs(np.mean(mine) - peer.mean()) / np.hypot(sem(mine), sem(peer))
        rows.append(
            (
                f"Strauss {name}",
                f"{np.mean(mine):.2f} against {peer.mean():.2f}: {apart:.1f} standard errors",
                "< 4",
            )
        )
    return rows
