"""What a method takes, needs and gives. The engine asks these, and never a method's class or name."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from pointproc.preparation.steps import Step


class Baseline(Enum):
    """All that a baseline sees."""

    COUNTS = auto()
    WINDOWS = auto()
    COVARIATES = auto()


@dataclass(frozen=True)
class Tags:
    """The defaults are those of a user's own classifier.

    Attributes:
        own_windows: It allows for each pattern's own window.
        by_class: Its options that take a value for each class, in the sorted order of the classes.
        checks_itself: It can say beforehand whether it suits a study.
        learns: It is a `Learner`: it takes `groups`, says what it chose, and can be saved.
        needs_processes: It is told each class's true process, and needs no training.
        needs_distances: It reads distance matrices, which a store can supply.
        stacks_covariates: It has its own way with covariates. Any other learner is stacked with them.
        preparation: What must be done to the patterns before it sees them.
        labels_points: It labels each point, and not each pattern.
        weighs_costs: It has probabilities, with which it can weigh the option `costs`.
        abstains: It may name no class.
        leads: An evaluation's verdict rests on it, if it is there.
        baseline: What it sees, if it is there for the others to beat.
        optimality: Above 0 for a Bayes rule: the higher, the more kinds of process it is the best for.
        maps_intensities: It rests on each class's intensity, so a store maps that in every replication.
        passes: Roughly its time, in passes over the points.
    """

    own_windows: bool = False
    by_class: tuple[str, ...] = ()
    checks_itself: bool = False
    learns: bool = False
    needs_processes: bool = False
    needs_distances: bool = False
    stacks_covariates: bool = False
    preparation: Step = Step.NONE
    labels_points: bool = False
    abstains: bool = False
    leads: bool = False
    baseline: Baseline | None = None
    optimality: int = 0
    maps_intensities: bool = False
    passes: int = 1
    weighs_costs: bool = False

    def but(self, **changes: Any) -> Tags:
        return replace(self, **changes)


# The attributes by which a user's class may state a tag.
_STATED = {"takes_own_windows": "own_windows", "abstains": "abstains"}


def tags_of(method: Any) -> Tags:
    """Those of any method, or of its class."""
    own = getattr(method, "tags", None)
    tags = own if isinstance(own, Tags) else Tags()
    stated = {tag: getattr(method, attribute, None) for attribute, tag in _STATED.items()}
    plain = {tag: value for tag, value in stated.items() if not isinstance(value, property | None)}
    return tags.but(**{tag: bool(value) for tag, value in plain.items()})
