"""The senses: which blocks of features are looked at together, and by which learners."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

from pointproc._support.types import Array
from pointproc.methods.auto.forest import forest_expert
from pointproc.methods.auto.lens import Lens, Types, View
from pointproc.methods.auto.regions import choose_regions
from pointproc.methods.auto.ridge import curved_expert, forms_expert, straight_expert
from pointproc.methods.auto.scaling import Scaling
from pointproc.methods.auto.single import single_expert, strongest_feature
from pointproc.methods.auto.stack import OF_MARKS, Expert
from pointproc.methods.auto.tiling import Tiling
from pointproc.methods.training import Training
from pointproc.preparation.quadrats import common_sides
from pointproc.summaries.blocks import Scales
from pointproc.summaries.survey import can_survey

Learn = Callable[[str, Scaling, Array, Training], Expert | None]
_LEARNERS: dict[str, Learn] = {
    "straight": straight_expert,
    "curved": curved_expert,
    "forms": forms_expert,
    "trees": forest_expert,
    "single": single_expert,
}
_BOTH = ("straight", "curved")


class Sense(NamedTuple):
    """Blocks, of which the patterns need have only some; and what they show, in words."""

    words: str
    blocks: tuple[str, ...]
    learners: tuple[str, ...] = ("straight",)
    breadth: float = 1.0


_INTERACTION = ("count", "pairs", "spacing", "bands", "gaps", "crowding")
SENSES = {
    "summaries": Sense("how the points are spaced", _INTERACTION, _BOTH, breadth=4),
    "number": Sense("the number of points", ("count",), ("curved",)),
    "pairs": Sense("how the points are spaced", ("pairs",)),
    "gaps": Sense("the order of the gaps", ("gaps",)),
    "bursts": Sense("bursts", ("count", "crowding")),
    "rhythm": Sense("rhythms", ("rhythm",), ("straight", "forms")),
    "spectrum": Sense("rhythms", ("spectrum",), _BOTH),
    "peaks": Sense("peaks and holes in the density", ("count", "peaks"), _BOTH),
    "direction": Sense("the direction of close pairs", ("direction",), _BOTH),
    "lattice direction": Sense("the direction of close pairs", ("lattice direction",)),
    "shape": Sense("the shape of neighbourhoods", ("shape", "alignment")),
    "places": Sense("counts in parts of the window", ("places",), ("straight", "forms")),
    "fine places": Sense("counts in parts of the window", ("fine places",), (*_BOTH, "forms")),
    "shares": Sense("the types' shares", ("count", "shares"), _BOTH, breadth=OF_MARKS),
    "rates": Sense("the number of each type", ("rates",), breadth=OF_MARKS),
    "typed places": Sense("each type's counts in parts of the window", ("typed places",), breadth=OF_MARKS),
    "fine typed places": Sense(
        "each type's counts in parts of the window", ("fine typed places",), breadth=OF_MARKS
    ),
    "mixing": Sense("which types lie together", ("mixing",), breadth=OF_MARKS),
    "types": Sense(
        "the types' shares and which lie together",
        ("count", "shares", "mixing"),
        ("trees",),
        breadth=OF_MARKS,
    ),
    "quantities": Sense("the numeric marks", ("count", "quantities"), _BOTH, breadth=OF_MARKS),
    "everything": Sense(
        "many features together",
        (
            *_INTERACTION,
            "spectrum",
            "peaks",
            "direction",
            "alignment",
            "shape",
            "places",
            "shares",
            "quantities",
        ),
        ("trees", "single"),
        breadth=4,
    ),
}


def common_scales(training: Training) -> Scales:
    """Where the classes' windows differ, features are measured in quadrats, which do not."""
    X = training.patterns
    return Scales.of(X, common_sides(X, training.codes) if training.windows_differ else None)


def full_view(training: Training) -> View:
    """The training patterns, through a lens with every part that they allow."""
    X = training.patterns
    view = View(
        Lens(Types.of(X), Tiling.of(training), common_scales(training) if can_survey(X.frame) else None), X
    )
    view.lens = replace(view.lens, regions=choose_regions(view))
    return view


def feature_experts(
    view: View, training: Training, senses: Iterable[str], straight_only: bool
) -> dict[str, Expert]:
    """The experts of those senses that the patterns allow.

    Where the classes' windows differ, all are straight: the others could tell a window's size by a feature's
    noise.
    """
    experts = {}
    for name in senses:
        sense = SENSES[name]
        blocks = [block for block in sense.blocks if block in view.block_names]
        if not set(blocks).difference(["count"] if len(sense.blocks) > 1 else []):
            continue
        scaling = Scaling.of(view, blocks)
        if not len(scaling.columns):
            continue
        features = scaling.features(view)
        for learner in ["straight"] if straight_only or training.windows_differ else sense.learners:
            key = name if learner == "straight" else f"{name}, {learner}"
            if expert := _LEARNERS[learner](sense.words, scaling, features, training):
                words = strongest_feature(expert, view) if learner == "single" else sense.words
                experts[key] = replace(expert, words=words, breadth=sense.breadth)
    return experts
