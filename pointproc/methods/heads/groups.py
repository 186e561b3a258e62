"""Which families of features are looked at together, and by which heads.

A measure that no group here names needs nothing more: it gets a linear head, and joins `everything`.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from enum import StrEnum
from typing import NamedTuple

from pointproc._support.progress import counted
from pointproc._support.types import Array
from pointproc.features import covariates
from pointproc.features.feature_set import FeatureValues
from pointproc.features.measure import Aspect
from pointproc.features.registry import measure_classes
from pointproc.features.standardising import Residualiser, Standardiser
from pointproc.methods.heads.forest import fit_forest
from pointproc.methods.heads.ridge import fit_components, fit_kernel, fit_linear
from pointproc.methods.heads.single import fit_single, strongest_feature
from pointproc.methods.heads.sparse import fit_sparse
from pointproc.methods.heads.stack import MARKS_PRIOR, Candidate
from pointproc.methods.training import Training
from pointproc.preparation.steps import Preparation


class HeadKind(StrEnum):
    """Each value is what `weights_` calls such a head, after its group's name."""

    LINEAR = ""
    KERNEL = "curved"
    COMPONENTS = "forms"
    FOREST = "trees"
    SINGLE = "single"
    SPARSE = "sparse"


LINEAR, KERNEL, COMPONENTS, FOREST, SINGLE, SPARSE = HeadKind
_FITTERS: dict[HeadKind, Callable[[Standardiser, Array, Training], Candidate | None]] = {
    LINEAR: fit_linear,
    KERNEL: fit_kernel,
    COMPONENTS: fit_components,
    FOREST: fit_forest,
    SINGLE: fit_single,
    SPARSE: fit_sparse,
}


class FeatureGroup(NamedTuple):
    """Families, of which the patterns need have only some.

    Attributes:
        words: What they show, for people.
        prior: How many times as likely as a head on one narrow family each of its heads is to be of use.
    """

    words: str
    families: tuple[str, ...]
    heads: tuple[HeadKind, ...] = (LINEAR,)
    prior: float = 1.0


_BROAD_PRIOR = 4.0  # of a group that spans many kinds of difference
_INTERACTION = ("count", "pairs", "spacing", "gaps", "bursts")
# Of use in the table, the clues and the cautions; but beside the others they earn `auto` nothing.
NOT_LEARNED = ("waves", "spectrum", "shares")
_OTHERS = ("peaks", "moments", "direction", "alignment", "shape", "places", "quantities")
_RELATION_PRIOR = 4.0  # they are on marks too, but there are many of them
_RELATIONS = {
    "coupling": "what goes with a point's type or marks",
    "neighbours": "the types and marks of neighbours",
    "lags": "which events follow which",
    "phases": "the phases of shared rhythms",
    "triples": "three types together",
    "within types": "what goes with a mark within a type",
    "closeness": "closeness in place and in a mark",
    "successions": "what follows what in a mark's order",
}
_BY_PLACE = "counts in parts of the window"
_GROUPS = {
    "summaries": FeatureGroup("how the points are spaced", _INTERACTION, (LINEAR, KERNEL), _BROAD_PRIOR),
    "number": FeatureGroup("the number of points", ("count",), (KERNEL,)),
    "pairs": FeatureGroup("how the points are spaced", ("pairs",)),
    "gaps": FeatureGroup("the order of the gaps", ("gaps",)),
    "bursts": FeatureGroup("bursts", ("count", "bursts")),
    "rhythm": FeatureGroup("rhythms", ("rhythm",), (LINEAR, COMPONENTS)),
    "peaks": FeatureGroup("peaks and holes in the density", ("count", "peaks", "moments"), (LINEAR, KERNEL)),
    "direction": FeatureGroup("the direction of close pairs", ("direction",), (LINEAR, KERNEL)),
    "lattice direction": FeatureGroup("the direction of close pairs", ("lattice direction",)),
    "shape": FeatureGroup("the shape of neighbourhoods", ("shape", "alignment")),
    "places": FeatureGroup(_BY_PLACE, ("places",), (LINEAR, COMPONENTS)),
    "fine places": FeatureGroup(_BY_PLACE, ("fine places",), (LINEAR, KERNEL, COMPONENTS)),
    "rates": FeatureGroup("the number of each type", ("rates",), prior=MARKS_PRIOR),
    "typed places": FeatureGroup(f"each type's {_BY_PLACE}", ("typed places",), prior=MARKS_PRIOR),
    "fine typed places": FeatureGroup(f"each type's {_BY_PLACE}", ("fine typed places",), prior=MARKS_PRIOR),
    "mixing": FeatureGroup("which types lie together", ("mixing",), prior=MARKS_PRIOR),
    "types": FeatureGroup(
        "the number of each type, and which lie together",
        ("count", "rates", "mixing"),
        (FOREST,),
        MARKS_PRIOR,
    ),
    "quantities": FeatureGroup(
        "the numeric marks", ("count", "quantities", "extremes"), (LINEAR, KERNEL), MARKS_PRIOR
    ),
    "typed means": FeatureGroup("each type's marks", ("typed means",), (SPARSE,), _RELATION_PRIOR),
    "paths": FeatureGroup("the path in a mark's order", ("paths",), (LINEAR, SPARSE), _RELATION_PRIOR),
    "outline": FeatureGroup("the whole pattern's shape", ("outline",), (LINEAR, SPARSE)),
    **{
        family: FeatureGroup(words, (family,), (SPARSE,), _RELATION_PRIOR)
        for family, words in _RELATIONS.items()
    },
    "everything": FeatureGroup(
        "many features together", (*_INTERACTION, *_OTHERS), (FOREST, SINGLE), _BROAD_PRIOR
    ),
}
_COVARIATES_PRIOR = 40.0  # whoever adjusts for them expects them to matter
_FAVOURED = "summaries"  # the linear head on spacing
# A peak that moves with a number is best followed by its place. Classes have their own maps for that.
FOR_NUMBERS = {"modes": FeatureGroup("where the points are densest", ("modes",), (LINEAR, KERNEL, FOREST))}
_OF_MARKS = (Aspect.TYPES, Aspect.TYPE_PAIRS, Aspect.NUMERIC_MARKS)
# `summaries` has no Poisson heads, so it does need the long waves and the shares.
_OF_SUMMARIES = {
    "summaries": _GROUPS["summaries"]._replace(
        families=("count", "pairs", "spacing", "waves", "gaps", "bursts")
    ),
    "shares": FeatureGroup("the types' shares", ("count", "shares"), prior=MARKS_PRIOR),
    "mixing": _GROUPS["mixing"],
    "quantities": _GROUPS["quantities"]._replace(families=("count", "quantities")),
}


def _ungrouped() -> dict[str, Aspect]:
    """The families that no group names, with their aspects."""
    grouped = {
        *NOT_LEARNED,
        *FOR_NUMBERS,
        *(family for group in _GROUPS.values() for family in group.families),
    }
    return {family: kind.aspect for family, kind in measure_classes().items() if family not in grouped}


def _own_group(family: str, aspect: Aspect) -> FeatureGroup:
    return FeatureGroup(family, (family,), prior=MARKS_PRIOR if aspect in _OF_MARKS else 1.0)


def auto_groups() -> dict[str, FeatureGroup]:
    """Every measure that is learned from is in one or more."""
    ungrouped = _ungrouped()
    everything = _GROUPS["everything"]
    everything = everything._replace(families=(*everything.families, *ungrouped))
    own = {family: _own_group(family, aspect) for family, aspect in ungrouped.items()}
    return _GROUPS | own | {"everything": everything}


def summaries_groups() -> dict[str, FeatureGroup]:
    """Those on spacing and on marks, with linear heads alone."""
    chosen = dict(_OF_SUMMARIES)
    for family, aspect in _ungrouped().items():
        if aspect in (Aspect.SPACING, *_OF_MARKS):
            chosen[family] = _own_group(family, aspect)
    return {name: group._replace(heads=(LINEAR,)) for name, group in chosen.items()}


def count_groups() -> dict[str, FeatureGroup]:
    """Those on the numbers of points alone."""
    return {name: _GROUPS[name]._replace(heads=(LINEAR, KERNEL), prior=1.0) for name in ("number", "rates")}


def covariate_candidates(values: FeatureValues, training: Training) -> dict[str, Candidate]:
    """The heads on any covariates. From then on, the other heads see only what those leave unexplained."""
    if not values.patterns.covariates:
        return {}
    values.add(covariates.FAMILY, covariates.Covariates.of(values.patterns.covariates, training.groups))
    group = FeatureGroup("the covariates", (covariates.FAMILY,), (LINEAR, KERNEL), _COVARIATES_PRIOR)
    return feature_candidates(
        values, replace(training, preparation=Preparation()), {covariates.FAMILY: group}
    )


def _linear_only(heads: tuple[HeadKind, ...]) -> list[HeadKind]:
    return [kind for kind in heads if kind in (LINEAR, SPARSE)] or [LINEAR]


def feature_candidates(
    values: FeatureValues, training: Training, groups: Mapping[str, FeatureGroup]
) -> dict[str, Candidate]:
    """The heads of those groups that the patterns allow.

    Where the classes' windows differ, all are linear: the others could tell a window's size by a feature's
    noise.
    """
    candidates = {}
    for name, group in counted("learning", groups.items()):
        families = [family for family in group.families if family in values.feature_set.measures]
        only_repeats_count = families == ["count"] and len(group.families) > 1
        if not families or only_repeats_count:
            continue
        standardiser = Standardiser.fit(values, families)
        if not len(standardiser.columns):
            continue
        if covariates.FAMILY in values.feature_set.measures and covariates.FAMILY not in families:
            standardiser = Residualiser.after(standardiser, values)
        features = standardiser.transform(values)
        if not features.any():
            continue
        for kind in _linear_only(group.heads) if training.preparation.windows_differ else group.heads:
            if candidate := _FITTERS[kind](standardiser, features, training):
                words = strongest_feature(candidate.head, values) if kind is SINGLE else group.words
                key = name if kind is LINEAR else f"{name}, {kind}"
                candidates[key] = replace(
                    candidate, words=words, prior=group.prior, favoured=key == _FAVOURED
                )
    return candidates
