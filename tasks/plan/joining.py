"""The layout of several stores together, from what they record. No code that they name is imported."""

import itertools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pointproc._support.errors import InputError, located
from pointproc._support.frozen import freeze
from pointproc.storage.store.layout import UNPLANNED, Layout, Mapped
from pointproc.study.definition import Cell, Study
from pointproc.study.revisions import Revisions
from pointproc.tasks.plan.growth import grow

_REMEDY = "Only stores of one study can be merged"
_MAPPED: tuple[Mapped, ...] = ("none", "all", "first")  # the first of these that any store has


class Stored(NamedTuple):
    """A store's layout, and where it is."""

    url: str
    layout: Layout


def _study(stores: Sequence[Stored]) -> Study:
    first = stores[0]
    study = first.layout.study
    for url, layout in stores[1:]:
        with located(f"cannot merge {url}"):
            if {*layout.study.axes, *layout.study.scenario_parameters} != {
                *study.axes,
                *study.scenario_parameters,
            }:
                raise InputError(f"its grid has other parameters than that of {first.url}. {_REMEDY}")
            if layout.study.truth != study.truth or layout.two_samples != first.layout.two_samples:
                raise InputError(
                    f"its truth, or its number of samples, is not that of {first.url}. {_REMEDY}"
                )
            allows = study.allow_failures or layout.study.allow_failures
            study = grow(study, replace(layout.study, allow_failures=allows), first.url, _REMEDY)
    return study


def _revisions(stores: Sequence[Stored]) -> Revisions:
    for first, second in itertools.permutations(stores, 2):
        for change in second.layout.revisions.changes_since(first.layout.revisions):
            raise InputError(f"from {first.url} to {second.url}, {change}; run the older one again first")
    return Revisions({part: n for _, layout in stores for part, n in layout.revisions.numbers.items()})


def _sources(stores: Sequence[Stored]) -> dict[str, str]:
    sources: dict[str, str] = {}
    for url, layout in stores:
        for name, digest in layout.sources.items():
            if sources.setdefault(name, digest) != digest:
                raise InputError(
                    f"cannot merge {url}: {name.rpartition(' ')[0]} was edited between the runs. Run one of "
                    "them again: with a new revision, or with --accept-edits if no result changes"
                )
    return sources


def joined(stores: Sequence[Stored]) -> Layout:
    """A cell or a method that none of them planned gets a key that stands for nothing, until the next run."""
    study = _study(stores)

    def place(cell: Cell) -> tuple[object, ...]:
        return tuple(cell[name] for name in study.axes)

    scenes = {}
    keys: dict[tuple[tuple[object, ...], str], str] = {}
    truths: dict[tuple[object, ...], list[dict[str, float]]] = {}
    distances: dict[str, dict[str, None]] = {}
    for _, layout in stores:
        for position, cell in enumerate(layout.cells):
            scenes[place(cell)] = layout.scenes[position]
            keys |= {
                (place(cell), name): key
                for name, key in zip(layout.methods, layout.scores[position], strict=True)
            }
            for code, truth in enumerate(layout.truths[position] if layout.truths else ()):
                truths.setdefault(place(cell), [{} for _ in layout.truths[0]])[code].update(truth)
        for scene, blocks in layout.distances.items():
            distances.setdefault(scene, {}).update(dict.fromkeys(blocks))
    places = [place(cell) for cell in study.cells()]
    layouts = [layout for _, layout in stores]
    no_truth: list[dict[str, float]] = [{} for _ in next(iter(truths.values()), ())]
    whole = Layout(
        study=study,
        scenes=tuple(scenes.get(at, f"{UNPLANNED} {position}") for position, at in enumerate(places)),
        scores=freeze(
            [
                [keys.get((at, item.name), f"{UNPLANNED} {item.name}") for item in study.methods]
                for at in places
            ]
        ),
        distances=freeze({scene: list(blocks) for scene, blocks in distances.items()}),
        mapped=min((layout.mapped for layout in layouts), key=_MAPPED.index),
        abstains=any(layout.abstains for layout in layouts),
        parameters=(),
        notes=tuple(dict.fromkeys(note for layout in layouts for note in layout.notes)),
        revisions=_revisions(stores),
        truths=freeze([truths.get(at, no_truth) for at in places] if truths else ()),
        two_samples=layouts[0].two_samples,
        sources=freeze(_sources(stores)),
    )
    for layout in layouts:
        whole = whole.with_allotted(layout.allotments)
    return whole
