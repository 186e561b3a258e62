"""The upper and lower processes of dominated coupling from the past.

The window is cut into strips at least one radius wide. A strip has a fixed number of slots for the points
in and beside it, so counting neighbours is one loop that vectorises. A dead point's slot is simply reused.
"""

import numpy as np
from numpy import uint64 as u

from pointproc._support.jit import jit_finite
from pointproc._support.types import Array


@jit_finite
def _neighbours(
    table: Array, strip: int, history: Array, i: int, now: float, radius: float, axes: tuple
) -> tuple[int, int]:
    """How many living points of the upper and of the lower process are close to point i."""
    upper = lower = 0
    for slot in range(u(table.shape[2])):
        squared = 0.0
        for k in range(len(axes)):
            gap = table[strip, 2 + k, slot] - history[3 + k, i]
            squared += gap * gap
        close = squared < radius * radius
        upper += close & (table[strip, 0, slot] >= now)
        lower += close & (table[strip, 1, slot] >= now)
    return upper, lower


@jit_finite
def sandwich(history: Array, start: float, radius: float, cutting: tuple, table: Array, axes: tuple) -> Array:
    """Run both processes from `start`.

    `history` has rows of rising births, deaths, tolerances and coordinates: a point joins a process if its
    neighbours in the other one number at most its tolerance. `cutting` is the strips' axis, its origin and
    strips per unit. `table` is scratch space, shape (strips + 2, 2 + d, slots): when each slot's point leaves
    either process, and its place. Returns for each point 0 (in neither), 1 (upper only) or 2 (both); or
    nothing, if there were too few slots.
    """
    axis, origin, scale = cutting
    table[:] = 0.0
    table[:, :2] = -np.inf
    states = np.zeros(history.shape[1], np.int8)
    cursors = np.zeros(len(table), np.uint64)
    slots = u(table.shape[2])
    for i in range(u(history.shape[1])):
        now = history[0, i]
        home = u(min(int((history[3 + axis, i] - origin) * scale) + 1, len(table) - 2))
        state = 1
        if now >= start:
            upper, lower = _neighbours(table, home, history, i, now, radius, axes)
            state = (lower <= history[2, i]) + (upper <= history[2, i])
        states[i] = state
        for strip in range(home - u(1), home + u(2) if state else u(0)):
            slot = cursors[strip]
            tried = u(0)
            while table[strip, 0, slot] >= now:
                slot = u(0) if slot + u(1) == slots else slot + u(1)
                tried = tried + u(1)
                if tried == slots:
                    return states[:0]
            cursors[strip] = u(0) if slot + u(1) == slots else slot + u(1)
            table[strip, 0, slot], table[strip, 1, slot] = (
                history[1, i],
                history[1, i] if state == 2 else -np.inf,
            )
            for k in range(len(axes)):
                table[strip, 2 + k, slot] = history[3 + k, i]
    return states


@jit_finite
def sandwich_on_list(history: Array, start: float, starts: Array, others: Array) -> Array:
    """The same in a space that is a list of places, where a point's one coordinate is its place.

    Place p is close to ``others[starts[p]:starts[p + 1]]``.
    """
    places = history[3].astype(np.int64)
    in_upper = np.zeros(len(starts) - 1, np.int64)
    in_lower = np.zeros(len(starts) - 1, np.int64)
    states = np.zeros(len(places), np.int8)
    by_death = np.argsort(history[1])
    dead = 0
    for i in range(len(places)):
        now = history[0, i]
        while history[1, by_death[dead]] < now:
            gone = by_death[dead]
            in_upper[places[gone]] -= states[gone] >= 1
            in_lower[places[gone]] -= states[gone] == 2
            dead += 1
        state = 1
        if now >= start:
            upper = lower = 0
            for other in others[starts[places[i]] : starts[places[i] + 1]]:
                upper += in_upper[other]
                lower += in_lower[other]
            state = (lower <= history[2, i]) + (upper <= history[2, i])
        states[i] = state
        in_upper[places[i]] += state >= 1
        in_lower[places[i]] += state == 2
    return states


@jit_finite
def births_and_deaths(
    points: Array, clocks: Array, potential: float, radius: float, grid: tuple, duration: float
) -> Array:
    """A spatial birth-and-death process (Preston 1975); returns the positions of the points alive at its end.

    `clocks` has rows of rising births, lifetimes and tolerances: a point is born if `potential` times its
    living neighbours is within its tolerance. They are found through linked lists in a padded grid of cells.
    """
    low, scale, height, width = grid
    heads = np.full(height * width, -1, np.int64)
    links = np.empty(len(points), np.int64)
    deaths = np.full(len(points), -1.0)
    for i in range(len(points)):
        now = clocks[0, i]
        home = (int((points[i, 0] - low[0]) * scale[0]) + 1) * width + 1
        if points.shape[1] > 1:
            home += int((points[i, 1] - low[1]) * scale[1])
        left = clocks[2, i]
        for cell in (0, -1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1):
            before = -1
            j = heads[home + cell]
            while j >= 0:
                if deaths[j] > now:
                    squared = 0.0
                    for k in range(points.shape[1]):
                        squared += (points[i, k] - points[j, k]) ** 2
                    left -= potential * (squared < radius * radius)
                    before = j
                elif before < 0:
                    heads[home + cell] = links[j]
                else:
                    links[before] = links[j]
                j = links[j]
            if left < 0:
                break
        if left >= 0:
            deaths[i] = now + clocks[1, i]
            links[i] = heads[home]
            heads[home] = i
    return np.flatnonzero(deaths > duration)
