"""Fits that say where points lie, and so hold only in the coordinates in which they were made."""

from typing import Any

from pointproc._support.errors import InputError
from pointproc.inference.models.observed import Observed

_STATIONARY = ("poisson", "renewal", "hawkes", "thomas", "matern", "log-gaussian-cox", "strauss")


def is_placed(model: str, trend: bool) -> bool:
    """Whether moving the origin could change a fit: that of a trend, a lattice or a user's own class."""
    return trend or model not in _STATIONARY


def require_same_projection(fit: Any, observed: Observed) -> None:
    """Refuse degrees that were projected about another centre than a placed fit's. It may be a saved one."""
    fitted = getattr(fit, "placed_about", None)
    own = (observed.read_with or {}).get("centre")
    if fitted and own and tuple(own) != fitted:
        raise InputError(
            "the points were projected about another centre than the fit's, so their places differ; "
            f"read them with centre={fitted}"
        )
