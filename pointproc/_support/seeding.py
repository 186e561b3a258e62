"""Handing randomness to a method, by the arguments that libraries use for it."""

from collections.abc import Collection
from typing import Any

import numpy as np

SEED_ARGUMENTS = ("rng", "random_state")


def draw_seed(rng: np.random.Generator) -> int:
    """One that scikit-learn and NumPy's older generator accept."""
    return int(rng.integers(2**32))


def seed_options(arguments: Collection[str], rng: np.random.Generator) -> dict[str, Any]:
    """Of those arguments, a generator for `rng` and a whole number for `random_state`."""
    options: dict[str, Any] = {"rng": rng} if "rng" in arguments else {}
    if "random_state" in arguments:
        options["random_state"] = draw_seed(rng)
    return options


def seed_instance(model: Any, rng: np.random.Generator) -> None:
    """Seed whatever an object leaves unseeded, the steps of a scikit-learn pipeline included."""
    if hasattr(model, "get_params") and hasattr(model, "set_params"):
        unset = [name for name, value in model.get_params().items() if value is None]
        for name in unset:
            for value in seed_options([name.rpartition("__")[2]], rng).values():
                model.set_params(**{name: value})
        return
    unset = [name for name in SEED_ARGUMENTS if getattr(model, name, 0) is None]
    for name, value in seed_options(unset, rng).items():
        setattr(model, name, value)
