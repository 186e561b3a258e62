"""Windows: the regions in which patterns are observed."""

from typing import Any

from pointproc._support.errors import InputError, pick
from pointproc._support.loading import check_options
from pointproc.windows.base import Region, Window
from pointproc.windows.box import Box
from pointproc.windows.disc import Disc
from pointproc.windows.hull import Hull
from pointproc.windows.metric_space import MetricSpace
from pointproc.windows.polygon import Polygon
from pointproc.windows.sphere import Sphere
from pointproc.windows.sphere_region import SphereRegion

__all__ = [
    "Box",
    "Disc",
    "Hull",
    "MetricSpace",
    "Polygon",
    "Region",
    "Sphere",
    "SphereRegion",
    "Window",
    "build_window",
]

_KINDS: dict[str, type[Window]] = {
    "box": Box,
    "disc": Disc,
    "polygon": Polygon,
    "sphere": Sphere,
    "sphere-region": SphereRegion,
    "hull": Hull,
    "space": MetricSpace,
}


def build_window(spec: Any) -> Window:
    """The window whose ``spec()`` is given, such as ``{"box": [[0, 1], [0, 1]]}``."""
    if not isinstance(spec, dict) or len(spec) != 1:
        raise InputError("a window is one of box, disc, polygon or sphere, as in {box: [[0, 1], [0, 1]]}")
    ((kind, value),) = spec.items()
    cls = pick("window", kind, _KINDS)
    if cls is Box:
        return Box.from_sides(value)
    if cls is Polygon:
        return Polygon(value)
    options = {} if value is None else value
    if not isinstance(options, dict):
        raise InputError(f"{kind} takes named options, as in {{{kind}: {{radius: 1}}}}")
    check_options(cls, options)
    return cls(**options)
