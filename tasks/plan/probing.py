"""Where to simulate next, and how much, to pin down where one curve crosses its target."""

from typing import NamedTuple

import numpy as np

from pointproc._support.types import Array
from pointproc.evaluation.crossing import LINE_CRITICAL, NEAR, NEAR_HEIGHT, Curve

TOLERANCE = 0.05  # of the crossing: the 95% interval's half width
_SPREAD = 0.7  # of the straight stretch: the two probes stand so far either side, and stay within it
_REUSED = 0.3  # of that distance: a value so near a probe stands in for it
_STEPS_OUT = (2, 2**0.5, 2**0.25, 2**0.125)  # the later ones if the study refuses the first
_FURTHEST = 64  # times the study's own end, for a curve that is heading for the target
_FURTHEST_IF_FLAT = 8
_CLEAR_RISE = 5  # standard errors
_SURPLUS = 1.5  # times the replications that a straight curve would need
_HOPELESS = 20  # the same, at which the search stops
_GROWTH = (0.15, 1.5)  # of the replications near the crossing: the least and the most that a round adds
_SCALE_AT_ZERO = 0.1  # of the study's range: it stands for the size of a crossing that may be 0


class Probe(NamedTuple):
    """Values to try, in order of preference; and how many replications to add at the one that is taken."""

    values: tuple[float, ...]
    replications: int = 0


def _scale(curve: Curve, ends: tuple[float, float]) -> float:
    """What the tolerance is a share of."""
    value, low, high = curve.crossing
    return (
        max(abs(value), _SCALE_AT_ZERO * (ends[1] - ends[0])) if low < 0 < high or not value else abs(value)
    )


def is_pinned(curve: Curve, ends: tuple[float, float], is_whole: bool) -> bool:
    """`ends` are the study's own least and greatest value. A whole number is pinned between neighbours."""
    _, low, high = curve.crossing
    return bool(high - low <= max(2 * TOLERANCE * _scale(curve, ends), is_whole))


def _outwards(curve: Curve, ends: tuple[float, float], upwards: bool) -> list[Probe]:
    """A step beyond one end of the values, if that is not too far from the study's."""
    last, own = (curve.x[-1], ends[1]) if upwards else (curve.x[0], ends[0])
    furthest = _FURTHEST if curve.has_trend else _FURTHEST_IF_FLAT
    if last * own <= 0 or max(last / own, own / last) * _STEPS_OUT[-1] > furthest:
        return []
    power = 1 if (last > 0) == upwards else -1
    return [Probe(tuple(_rounded(last * step**power, 0.02 * abs(last)) for step in _STEPS_OUT))]


def _rounded(value: float, within: float) -> float:
    """The roundest number that is so near. Curves then tend to ask for the same ones."""
    return next(
        near for digits in range(1, 18) if abs((near := float(f"{value:.{digits}g}")) - value) <= within
    )


def _slope(curve: Curve, scale: float) -> float:
    """Roughly the height's change when x moves by that scale, between the nearest values that show it."""
    order = np.argsort(abs(curve.x - curve.crossing.value))
    for count in range(2, len(order) + 1):
        first, last = order[:count].min(), order[:count].max()
        rise = abs(curve.heights[last] - curve.heights[first])
        error = np.hypot(*curve.errors[[first, last]])
        if rise > _CLEAR_RISE * error:
            break
    start, end = curve.x[[first, last]]
    width = abs(np.log(end / start)) if start * end > 0 else (end - start) / scale
    return max(rise, error) / width


def _shortfall(curve: Curve, near: Array, slope: float) -> float:
    """How many times the replications at those values it should take, if the curve is straight there."""
    information = (curve.errors[near] ** -2).sum() / (1 if curve.independent else len(near))
    return (LINE_CRITICAL / (slope * TOLERANCE)) ** 2 / information


def _either_side(curve: Curve, replications: Array, scale: float) -> list[Probe]:
    """Nothing is added to a probe until there are values near the crossing, which may yet prove elsewhere."""
    centre = curve.crossing.value
    slope = _slope(curve, scale)
    stretch = scale * min(NEAR, NEAR_HEIGHT / slope)
    distance = _SPREAD * (scale * TOLERANCE if scale > abs(centre) else stretch)
    near = np.flatnonzero(abs(curve.x - centre) <= stretch)
    shortfall = _shortfall(curve, near, slope) if len(near) > 1 else 1.0
    if shortfall < 1 / _HOPELESS:
        return []
    added = replications[near].sum() * np.clip(shortfall - 1, *_GROWTH)
    probes = []
    for spot in (centre - distance, centre + distance):
        nearest = float(curve.x[abs(curve.x - spot).argmin()])
        value = (
            nearest if abs(nearest - spot) <= _REUSED * distance else _rounded(spot, _REUSED * distance / 2)
        )
        whole = np.floor(spot) if spot < centre else np.ceil(spot)
        probes.append(Probe((value, float(whole)), int(np.ceil(added / 2))))
    if shortfall < 1 / _SURPLUS:  # so a value with few replications is out of line, or the curve is rough
        fewer = near[replications[near] <= np.median(replications[near])]
        probes += [Probe((float(curve.x[i]),), int(replications[i])) for i in fewer]
    return probes


def probes_for(curve: Curve, replications: Array, ends: tuple[float, float]) -> list[Probe]:
    """Steps outwards until the crossing is enclosed; then halves a wide gap; then probes on either side."""
    if curve.returns or not len(curve.x):
        return []
    centre, low, high = curve.crossing
    probes = _outwards(curve, ends, upwards=False) if np.isnan(low) else []
    probes += _outwards(curve, ends, upwards=True) if np.isnan(high) else []
    if np.isnan(centre):
        if not probes and not curve.has_trend:  # it may run the other way
            return _outwards(curve, ends, upwards=False) + _outwards(curve, ends, upwards=True)
        return probes
    if curve.is_bracketed_widely:
        after = int(np.searchsorted(curve.x, centre))
        middle = np.sign(centre) * np.sqrt(curve.x[after - 1] * curve.x[after])
        between = np.sign(centre) * np.sqrt(centre * middle)  # a score of 0 or 1 says little of how far it is
        return [Probe((_rounded(between, NEAR / 4 * abs(between)), float(round(between))))]
    return probes + _either_side(curve, replications, _scale(curve, ends))


def second_looks(curve: Curve, replications: Array) -> list[Probe]:
    """More replications at values that hint at a second crossing, up to as many as any value has."""
    doubtful = [i for i in curve.doubtful if 2 * replications[i] <= replications.max() and not curve.returns]
    return [Probe((float(curve.x[i]),), int(replications[i])) for i in doubtful]
