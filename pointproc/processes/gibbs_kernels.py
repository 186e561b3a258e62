"""The birth-and-death chain. Points are found through linked lists in a padded grid of cells."""

import numpy as np
from numpy import uint64 as u

from pointproc._support.jit import jit_finite
from pointproc._support.types import Array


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
def metropolis(
    points: Array, log_activity: Array, draws: Array, energies: Array, reach: float, grid: tuple, most: int
) -> Array:
    """Geyer and Møller's birth-and-death chain from the empty pattern; step i may propose point i.

    `energies` tabulates the pair potential on [0, reach). Returns the positions of the points left,
    stopping early if there are `most`.
    """
    low, scale, height, width = grid
    heads = np.full(height * width, -1, np.int64)
    links = np.empty(len(points), np.int64)
    alive = np.empty(most, np.int64)
    n = 0
    for step in range(len(points)):
        birth = draws[step, 0] < 0.5
        if n == most or (n == 0 and not birth):
            continue
        slot = n if birth else int(draws[step, 1] * n)
        i = step if birth else alive[slot]
        home = _cell(points, i, low, scale, width)
        gain = log_activity[i]
        before = -1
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


@jit_finite
def metropolis_on_list(
    proposed: Array,
    log_activity: Array,
    draws: Array,
    starts: Array,
    others: Array,
    energies: Array,
    most: int,
) -> Array:
    """The same chain in a space that is a list of places; step i may propose the place `proposed[i]`.

    Place p interacts with ``others[starts[p]:starts[p + 1]]``, at those `energies`. Returns the places of
    the points left, stopping early if there are `most`.
    """
    occupancy = np.zeros(len(log_activity), np.int64)
    alive = np.empty(most, np.int64)
    n = 0
    for step in range(len(proposed)):
        birth = draws[step, 0] < 0.5
        if n == most or (n == 0 and not birth):
            continue
        slot = n if birth else int(draws[step, 1] * n)
        if birth:
            alive[slot] = proposed[step]
        else:
            occupancy[alive[slot]] -= 1
            n -= 1
        place = alive[slot]
        gain = log_activity[place] - np.log(n + 1)
        for pair in range(starts[place], starts[place + 1]):
            gain -= occupancy[others[pair]] * energies[pair]
        threshold = np.log(draws[step, 2])
        present = threshold < gain if birth else threshold >= -gain
        if present:
            occupancy[place] += 1
            n += 1
        else:
            alive[slot] = alive[n]
    return alive[:n]
