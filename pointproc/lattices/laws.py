"""The five laws F of a site's displacement, each symmetric about 0 and in standard form."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from pointproc._support.errors import pick
from pointproc._support.types import Array

Curve = Callable[[Array], Array]


@dataclass(frozen=True)
class Law:
    """A displacement law. `cdf` and `ppf` keep their relative precision in the lower tail.

    Attributes:
        sd: The standard deviation at scale 1.
        slope: The derivative of `logpdf`.
        cf: The characteristic function.
    """

    name: str
    sd: float
    cdf: Curve
    ppf: Curve
    logpdf: Curve
    slope: Curve
    cf: Curve

    def draw(self, shape: int | tuple[int, ...], rng: np.random.Generator) -> Array:
        """Independent displacements at scale 1."""
        return self.ppf(np.maximum(rng.random(shape), 2.0**-54))

    def reach(self, tail: float) -> float:
        """The distance that a displacement exceeds with probability `tail`."""
        return -float(self.ppf(np.asarray(tail / 2)))

    def mass(self, centre: Array, half: Array | float) -> Array:
        """The probability of ``centre ± half``, precise far into either tail."""
        near = -np.abs(centre)
        return self.cdf(near + half) - self.cdf(near - half)

    def draw_within(self, centre: Array, half: Array, rng: np.random.Generator) -> Array:
        """Displacements conditioned to lie within ``centre ± half``."""
        near = -np.abs(centre)
        low, high = self.cdf(near - half), self.cdf(near + half)
        drawn = self.ppf(high - (high - low) * rng.random(centre.shape))
        return np.where(centre > 0, -drawn, drawn)


def _logistic_cf(t: Array) -> Array:
    x = np.pi * np.abs(t)
    return np.exp(-x) / special.exprel(-2 * x)


def _laplace_cdf(z: Array) -> Array:
    tail = 0.5 * np.exp(-np.abs(z))
    return np.where(z < 0, tail, 1 - tail)


LAWS = {
    law.name: law
    for law in (
        Law(
            "logistic",
            sd=np.pi / np.sqrt(3),
            cdf=special.expit,
            ppf=special.logit,
            logpdf=lambda z: -np.abs(z) - 2 * np.log(1 + np.exp(-np.abs(z))),
            slope=lambda z: -np.tanh(z / 2),
            cf=_logistic_cf,
        ),
        Law(
            "gaussian",
            sd=1.0,
            cdf=special.ndtr,
            ppf=special.ndtri,
            logpdf=lambda z: -0.5 * (z * z + np.log(2 * np.pi)),
            slope=np.negative,
            cf=lambda t: np.exp(-0.5 * t * t),
        ),
        Law(
            "laplace",
            sd=np.sqrt(2),
            cdf=_laplace_cdf,
            ppf=lambda u: np.copysign(np.log(2 * np.minimum(u, 1 - u)), u - 0.5),
            logpdf=lambda z: -np.abs(z) - np.log(2),
            slope=lambda z: -np.sign(z),
            cf=lambda t: 1 / (1 + t * t),
        ),
        Law(
            "uniform",
            sd=1 / np.sqrt(3),
            cdf=lambda z: np.clip((z + 1) / 2, 0, 1),
            ppf=lambda u: 2 * u - 1,
            logpdf=lambda z: np.where(np.abs(z) <= 1, -np.log(2), -np.inf),
            slope=np.zeros_like,
            cf=lambda t: np.sinc(t / np.pi),
        ),
        Law(
            "cauchy",
            sd=np.inf,
            cdf=lambda z: np.arctan2(1, -z) / np.pi,
            ppf=lambda u: -1 / np.tan(np.pi * u),
            logpdf=lambda z: -np.log(np.pi * (1 + z * z)),
            slope=lambda z: -2 * z / (1 + z * z),
            cf=lambda t: np.exp(-np.abs(t)),
        ),
    )
}


def get_law(name: str) -> Law:
    """The law called `name`."""
    return pick("law", name, LAWS)
