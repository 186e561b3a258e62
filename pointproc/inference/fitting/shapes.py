"""A fitted lattice as it is reported: a conventional basis, the name of its shape, and its offsets."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from pointproc._support.types import Array
from pointproc.inference.fitting.layout import stencil

_SAME_LENGTH = 0.08  # how far a named shape may be off, as a share
_SAME_ANGLE = 6.0  # and in degrees
_SAME_PLACE = 0.05  # and in cells
# The seven shortest vectors of each, one of each opposite pair, against the shortest.
_CUBIC = {
    "cubic": np.sqrt([1, 1, 1, 2, 2, 2, 2]),
    "body-centred cubic": np.sqrt([1, 1, 1, 1, 4 / 3, 4 / 3, 4 / 3]),
    "face-centred cubic": np.sqrt([1, 1, 1, 1, 1, 1, 2]),
}


def angles(basis: Array) -> Array:
    """In degrees, between each two vectors: the first and second, the first and third, and so on."""
    units = basis / np.linalg.norm(basis, axis=1, keepdims=True)
    return np.degrees(np.arccos((units @ units.T)[np.triu_indices(len(basis), 1)].clip(-1, 1)))


def rotation(basis: Array) -> float:
    """Degrees from the x axis to the first vector of a plane lattice."""
    return float(np.degrees(np.arctan2(basis[0, 1], basis[0, 0])))


def oriented(basis: Array) -> Array:
    """The short lattice vectors, each nearest its own axis; in the plane, the second is anticlockwise."""
    if len(basis) != 2:
        cosines = basis / np.linalg.norm(basis, axis=1, keepdims=True)
        rows = basis[linear_sum_assignment(np.abs(cosines).T, maximize=True)[1]]
        return np.where(rows.diagonal()[:, None] < 0, -rows, rows)
    vectors = basis @ [1, 1j]
    if _plane_shape(basis) == "triangular":
        vectors = np.append(vectors, min(vectors[0] + vectors[1], vectors[0] - vectors[1], key=abs))
    vectors = np.append(vectors, -vectors)
    first = vectors[np.abs(np.angle(vectors)).argmin()]
    second = vectors[((np.angle(vectors / first) - 1e-6) % (2 * np.pi)).argmin()]
    return np.array([[first.real, first.imag], [second.real, second.imag]])


def within_cell(basis: Array, offsets: Array) -> tuple[int, Array]:
    """The lattice from which the others are least far along the basis, and their sorted offsets from it."""
    fractions = (offsets[None] - offsets[:, None]) @ np.linalg.inv(basis)
    fractions -= np.floor(fractions + _SAME_PLACE)
    first = int(np.where(fractions < 0, -2 * fractions, fractions).sum(axis=(1, 2)).argmin())
    return first, np.array(sorted(fractions[first] @ basis, key=lambda row: row @ row))


def shape_name(basis: Array, offsets: Array) -> str | None:
    """For an oriented basis and offsets within its cell; None on a line."""
    if len(basis) != 2:
        return _solid_shape(basis) if len(basis) == 3 else None
    shape = _plane_shape(basis)
    if shape == "triangular" and len(offsets) == 2:
        fractions = offsets[1] @ np.linalg.inv(basis)
        if any(np.abs(fractions - third).max() < _SAME_PLACE for third in (1 / 3, 2 / 3)):
            return "honeycomb"
    return shape


def _plane_shape(basis: Array) -> str:
    angle = angles(basis)[0]
    equal = np.ptp(np.log(np.linalg.norm(basis, axis=1))) < _SAME_LENGTH
    if abs(angle - 90) < _SAME_ANGLE:
        return "square" if equal else "rectangular"
    return "triangular" if equal and abs(min(angle, 180 - angle) - 60) < _SAME_ANGLE else "oblique"


def _solid_shape(basis: Array) -> str:
    shortest = np.sort(np.linalg.norm(stencil(3) @ basis, axis=1))[1:15:2]
    for name, lengths in _CUBIC.items():
        if np.ptp(np.log(shortest / lengths)) < _SAME_LENGTH:
            return name
    right = np.abs(angles(basis) - 90) < _SAME_ANGLE
    if right.all():
        return "rectangular"
    skew = [[0, 1], [0, 2], [1, 2]][right.argmin()]
    return "hexagonal" if right.sum() == 2 and _plane_shape(basis[skew]) == "triangular" else "oblique"
