"""`fit_process` as an estimator that a study can sweep."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc.inference.models.api import fit_process, requested_family
from pointproc.inference.models.estimate import flattened
from pointproc.inference.swept.answers import Estimate
from pointproc.inference.swept.base import NoAnswerError, Swept
from pointproc.patterns import Patterns


class ProcessEstimator(Swept):
    """Each parameter with its 95% interval, under the argument's name: ``rate``, or with types ``rate.a``.

    The options are those of `fit_process`. Simulated points are exact, so no rounding is sought in them.
    """

    revision = 2

    def __init__(
        self, model: str, trend: bool | None = None, fixed: Mapping[str, str | float] | None = None
    ) -> None:
        requested_family(model, fixed)
        self.model = model
        self.options: dict[str, Any] = {"trend": trend, "fixed": fixed, "resolution": 0, "check": False}

    def __call__(self, pattern: Patterns, rng: np.random.Generator) -> dict[str, Estimate]:
        try:
            fit = fit_process(pattern, self.model, rng, **self.options)
        except InputError as error:
            raise NoAnswerError(str(error)) from None
        intervals = flattened(fit.intervals)
        return {
            ".".join(key): Estimate(value, *intervals[key])
            for key, value in flattened(fit.parameters).items()
        }
