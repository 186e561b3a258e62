"""Preparation: what is done to patterns so that how they were recorded cannot pass for a difference."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Flag, auto

import numpy as np

from pointproc._support.state import State
from pointproc._support.types import Array
from pointproc.patterns import Patterns
from pointproc.preparation.cropping import common_window, cropped, windows_differ
from pointproc.preparation.quadrats import Quadrats
from pointproc.preparation.resolution import describe_steps
from pointproc.preparation.unrounding import Unrounding
from pointproc.windows import Box

_MOST_QUADRAT_DIMENSIONS = 3  # beyond that no feature is measured in them


class Step(Flag):
    """The steps that a method may ask for, in the order in which they are taken."""

    NONE = 0
    UNROUND = auto()
    CROP = auto()
    QUADRATS = auto()
    ALL = UNROUND | CROP | QUADRATS


@dataclass(frozen=True)
class Preparation(State):
    """The steps that were chosen for some labelled patterns. New patterns go through the same.

    Attributes:
        unrounding: Spreads points that were plainly rounded over their cells.
        common_window: The box to which patterns are cropped.
        windows_differ: Whether the classes' windows differ even after that.
        quadrats: Those in which features are then measured.
    """

    unrounding: Unrounding | None = None
    common_window: Box | None = None
    windows_differ: bool = False
    quadrats: Quadrats | None = None

    @classmethod
    def choose(cls, X: Patterns, codes: Array, steps: Step = Step.ALL) -> Preparation:
        """Those of the `steps` that the patterns need. `codes` number their classes."""
        unrounding = Unrounding() if Step.UNROUND in steps else None
        if not windows_differ(X, codes):
            return cls(unrounding)
        X = cls(unrounding).apply(X)
        box = common_window(X, codes) if Step.CROP in steps else None
        X = cls(common_window=box).apply(X)
        differ = windows_differ(X, codes)
        in_quadrats = differ and Step.QUADRATS in steps and X.frame.dim <= _MOST_QUADRAT_DIMENSIONS
        return cls(unrounding, box, differ, Quadrats.fitting(X, codes) if in_quadrats else None)

    def only(self, steps: Step) -> Preparation:
        """The same choice, for a method that asks for fewer steps."""
        return Preparation(
            unrounding=self.unrounding if Step.UNROUND in steps else None,
            common_window=self.common_window if Step.CROP in steps else None,
            windows_differ=self.windows_differ,
            quadrats=self.quadrats if Step.QUADRATS in steps else None,
        )

    def apply(self, X: Patterns) -> Patterns:
        """The patterns unrounded and cropped, one for one. Whoever measures them cuts the `quadrats`."""
        covariates = X.covariates
        if self.unrounding:
            X = self.unrounding.apply(X)
        if self.common_window and len(X):
            X = cropped(X, self.common_window)
        return X.with_covariates(covariates) if covariates else X

    def describe(self, X: Patterns) -> dict[Step, str]:
        """In words, each step that does anything to these patterns."""
        found = {}
        if self.unrounding and (rounded := self.unrounding.steps(X)):
            typical = np.quantile(list(rounded.values()), 0.5, axis=0, method="higher")
            found[Step.UNROUND] = (
                f"{len(rounded):,} of {len(X):,} patterns look rounded, typically to "
                f"{describe_steps(typical)}, so their points were spread at random within a step"
            )
        if self.common_window:
            lost = 1 - len(cropped(X, self.common_window).points) / max(len(X.points), 1)
            found[Step.CROP] = (
                "the classes' windows differ, and the density is not the same beyond their common part, so "
                f"the patterns were cropped to {self.common_window}, leaving out {lost:.0%} of the points"
            )
        if self.quadrats:
            sides = " × ".join(f"{side:.4g}" for side in self.quadrats.sides)
            found[Step.QUADRATS] = (
                f"the classes' windows differ, so features were averaged over equal quadrats of size {sides}"
            )
        return found
