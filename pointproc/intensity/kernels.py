"""Smoothing kernels."""

from collections.abc import Callable

import numpy as np

from pointproc._support.types import Array

# Functions of (distance / σ)². Their constants cancel in the edge correction.
KERNELS: dict[str, Callable[[Array], Array]] = {
    "gaussian": lambda squared: np.exp(-0.5 * squared) * (squared < 80),  # below 10⁻¹⁷ from there
    "epanechnikov": lambda squared: np.maximum(1 - squared, 0),
    "quartic": lambda squared: np.maximum(1 - squared, 0) ** 2,
}
TINY = 1e-300  # keeps a kernel's mass off zero
