"""Guessing the coordinates from the columns' names."""

import re
from collections.abc import Iterable, Sequence

from pointproc._support.errors import InputError
from pointproc.storage.tables.columns.header import LATITUDE, LONGITUDE, TIME, X, Y, Z, fold

# Words that name the first, second and third axis.
_DEGREES = ({"longitude", "lon", "lng", "long"}, {"latitude", "lat"}, set[str]())
_PLANE = ({"x", "east", "easting", "col"}, {"y", "north", "northing", "row"}, {"z"})
_EVENT_TIMES = re.compile(r"(spike ?|event ?)?(times|timestamps)|spike ?time")
_NUMBERED = ({"0"}, {"1"}, {"2"})
_PLACES = {
    "centroid",
    "center",
    "centre",
    "position",
    "pos",
    "location",
    "loc",
    "coord",
    "coordinate",
    "global",
}
_NOT_PLACES = {
    *("size", "sigma", "sd", "std", "err", "error", "uncertainty", "precision", "width", "length", "scale"),
    *("velocity", "vel", "speed", "acc", "acceleration", "displacement", "delta", "offset", "shift", "drift"),
    *("min", "max", "minimum", "maximum", "umap", "tsne", "pca", "resolution"),
}


def _words(name: str) -> list[str]:
    return re.findall(
        r"[^\W\d]+|\d+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[XYZ])(?=[A-Z][a-z])", " ", name))
    )


def _sets(names: Iterable[str], axes: Sequence[set[str]]) -> list[list[str]]:
    """The sets of two or three names that differ only in their axis."""
    found: dict[tuple[str, ...], dict[int, str]] = {}
    for name in names:
        words = _words(name)
        for place, word in enumerate(words):
            for axis in (axis for axis, spellings in enumerate(axes) if word in spellings):
                found.setdefault((*words[:place], "*", *words[place + 1 :]), {})[axis] = name
    return [
        [by_axis[axis] for axis in sorted(by_axis)]
        for shared, by_axis in found.items()
        if {0, 1} <= set(by_axis) and not _NOT_PLACES.intersection(shared)
    ]


def are_degrees(first: str, second: str) -> bool:
    """Whether the names are a longitude and then a latitude."""
    plain = LONGITUDE.fullmatch(fold(first)) and LATITUDE.fullmatch(fold(second))
    return bool(plain) or [first, second] in _sets([first, second], _DEGREES)


def _like(names: Sequence[str], pattern: re.Pattern[str]) -> list[str]:
    """Beside an ``x max``, ``x min`` is a box's side and not x in minutes."""
    sides = {fold(name).removesuffix("max") + "min" for name in names if fold(name).endswith(" max")}
    return [name for name in names if pattern.fullmatch(fold(name)) and fold(name) not in sides]


def spatial_choices(names: Sequence[str]) -> list[list[str]]:
    """The likeliest sets of columns in the plane or in space: plain names, or else names of
    places, or any.
    """
    plain = [[a, b] for a in _like(names, LONGITUDE) for b in _like(names, LATITUDE)]
    plain += [[a, b, *_like(names, Z)[:1]] for a in _like(names, X) for b in _like(names, Y)]
    if plain:
        return plain
    named = _sets(names, _PLANE) + [
        found for found in _sets(names, _NUMBERED) if "centroid" in fold(found[0])
    ]
    named = [found for found in named if len(_words(found[0])) > 1 or fold(found[0]) != "col"]
    places = [found for found in named if _PLACES.intersection(_words(found[0]))]
    return _sets(names, _DEGREES) + places or named


def lettered_pairs(names: Sequence[str]) -> list[list[str]]:
    """Pairs such as gx, gy or XM, YM, whose axis is no word of its own. They are offered, never chosen."""
    by_fold = {fold(name): name.strip() for name in names}
    pairs = []
    for folded, name in by_fold.items():
        partners = (re.sub("^x", "y", folded), re.sub(r"x(?=( ?[(\[].*)?$)", "y", folded))
        pairs += [[name, by_fold[own]] for own in partners if own != folded and own in by_fold][:1]
    return pairs


def line_choices(names: Sequence[str]) -> list[list[str]]:
    """The columns that could be the one coordinate."""
    return [[name] for name in _like(names, X) + _like(names, TIME) or _like(names, _EVENT_TIMES)]


def only_choice(choices: list[list[str]]) -> list[str]:
    """Empty if there is none."""
    choices = [list(names) for names in dict.fromkeys(map(tuple, choices))]
    if len(choices) > 1:
        offers = " or ".join(f'--coords "{",".join(choice)}"' for choice in choices[:4])
        raise InputError(f"more than one set of columns could be the coordinates; choose with {offers}")
    return choices[0] if choices else []
