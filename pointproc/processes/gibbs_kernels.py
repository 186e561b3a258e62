"""Birth-and-death samplers. Points are found through linked lists in a padded grid of cells."""

import numpy as np
from numpy import uint64 as u

from pointproc._jit import jit_finite
from pointproc._types import Array


@jit_finite
def _cell(points: Array, i: int, low: Array, scale: Array, width: int) -> int:
    cell = int((points[i, 0] - low[0]) * scale[0]) + 1
    return cell * width + (int((points[i, 1] - low[1]) * scale[1]) + 1 if points.shape[1] > 1 else 1)


@jit_finite
def _squared(points: Array, i: int, j: int) -> float:
    total = 0.0
    for k in range(u(points.shape[1])):
        total += (points[u(i), k] - points[u(j), k]) ** 2
    return total


@jit_finite
def sandwich(
    points: Array, births: Array, deaths: Array, tolerances: Array, start: float, radius: float, grid: tuple
) -> Array:
    """Run the upper and lower Strauss processes from `start` over points sorted by birth.

    A point joins a process if its neighbours in the other one number at most its tolerance.
    Returns for each point 0 (in neither), 1 (upper only) or 2 (both).
    """
    low, scale, height, width = grid
    heads, links = np.full(height * width, -1, np.int32), np.empty(len(points), np.int32)
    states = np.zeros(len(points), np.int8)
    for i in range(len(points)):
        home, upper, lower = _cell(points, i, low, scale, width), 0, 0
        if births[i] < start:
            states[i] = 1
        else:
            for row in range(home - width, home + width + 1, width):
                for cell in range(u(row - 1), u(row + 2)):
                    before, j = -1, heads[cell]
                    while j >= 0:
                        if deaths[u(j)] >= births[i]:
                            close = _squared(points, i, j) < radius * radius
                            upper += close
                            lower += close & (states[u(j)] == 2)
                            before = j
                        elif before < 0:
                            heads[cell] = links[u(j)]
                        else:
                            links[u(before)] = links[u(j)]
                        j = links[u(j)]
            states[i] = (lower <= tolerances[i]) + (upper <= tolerances[i])
        if states[i]:
            links[i], heads[home] = heads[home], i
    return states


@jit_finite
def metropolis(
    points: Array, log_activity: Array, draws: Array, energies: Array, reach: float, grid: tuple, most: int
) -> Array:
    """Geyer and Møller's birth-and-death chain from the empty pattern; step i may propose point i.

    `energies` tabulates the pair potential on [0, reach). Returns the positions of the points left,
    stopping early if there are `most`.
    """
    low, scale, height, width = grid
    heads, links = np.full(height * width, -1, np.int64), np.empty(len(points), np.int64)
    alive, n = np.empty(most, np.int64), 0
    for step in range(len(points)):
        birth = draws[step, 0] < 0.5
        if n == most or (n == 0 and not birth):
            continue
        slot = n if birth else int(draws[step, 1] * n)
        i = step if birth else alive[slot]
        home, gain, before = _cell(points, i, low, scale, width), log_activity[i], -1
        for row in range(home - width, home + width + 1, width):
            for cell in range(row - 1, row + 2):
                j = heads[cell]
                while j >= 0:
                    if links[j] == i:
                        before = j
                    place = np.sqrt(_squared(points, i, j)) / reach
                    if j != i and place < 1:
                        gain -= energies[int(place * len(energies))]
                    j = links[j]
        if birth and np.log(draws[step, 2]) < gain - np.log(n + 1):
            links[i], heads[home], alive[n] = heads[home], i, i
            n += 1
        elif not birth and np.log(draws[step, 2]) < np.log(n) - gain:
            if before < 0:
                heads[home] = links[i]
            else:
                links[before] = links[i]
            n -= 1
            alive[slot] = alive[n]
    return alive[:n]
