"""Reading a model of format 2, which left some constants in the code.

It is rebuilt from today's classes, with those constants as they were then. Every field is given here, so that
no later default can reach such a model.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any, NamedTuple

from pointproc._support.state import State
from pointproc.features.feature_set import FeatureSet
from pointproc.features.measure import Measure
from pointproc.features.measures.bursts import Bursts
from pointproc.features.measures.count import Density
from pointproc.features.measures.direction import Alignment, Direction, LatticeDirection
from pointproc.features.measures.gaps import Gaps
from pointproc.features.measures.mixing import TypeMixing
from pointproc.features.measures.moments import Moments
from pointproc.features.measures.pairs import PairRatios
from pointproc.features.measures.peaks import PeaksAndHoles
from pointproc.features.measures.places import FinePlaces, FineTypedPlaces, Places, TypedPlaces
from pointproc.features.measures.quantities import NumericMarks
from pointproc.features.measures.rates import TypeRates
from pointproc.features.measures.rhythm import Rhythm
from pointproc.features.measures.shape import NeighbourhoodShape
from pointproc.features.measures.shares import TypeShares
from pointproc.features.measures.spacing import NeighbourDistances
from pointproc.features.measures.spectrum import WideBands
from pointproc.features.measures.waves import LongWaves
from pointproc.features.standardising import Standardiser
from pointproc.features.statistics.neighbours import NeighbourSearch
from pointproc.features.statistics.pair_counts import PairCounter
from pointproc.features.statistics.periodogram import Periodogram
from pointproc.features.tiling import Raster
from pointproc.features.typical import Typical
from pointproc.methods.heads.forest import ForestHead
from pointproc.methods.heads.ridge import KernelHead, LinearHead
from pointproc.methods.heads.stack import Stack
from pointproc.methods.learned.kernel_bayes import KernelIntensities
from pointproc.methods.learned.kernel_tiles import TiledIntensities
from pointproc.methods.rules import Rule
from pointproc.preparation.quadrats import Quadrats
from pointproc.preparation.resolution import GridSearch
from pointproc.preparation.steps import Preparation
from pointproc.preparation.unrounding import Unrounding
from pointproc.storage.models.earlier.rules_1 import GRID_LIMITS
from pointproc.storage.models.values import ArrayReader, Decoder
from pointproc.summaries.pairs import SetCovariance
from pointproc.windows import Region, Window

Fields = SimpleNamespace  # those of a class that is no more

_UNROUNDING = Unrounding(
    GridSearch(
        negligible=0.01,
        most_values=20_000,
        least_levels=7,
        tolerance=2e-3,
        most_slack=0.1,
        most_divisions=200,
        screened_gaps=12,
        most_candidates=3,
        noise_margin=100.0,
        reaches=(3.0, 100.0, 1e4),
        loose_tolerance=0.12,
        loose_repeats=1.2,
        loose_quantile=0.2,
        loose_ratio=4.0,
        lattice_share=0.25,
        lattice_repeats=0.3,
    ),
    edge_margin=0.25,
    attempts=30,
)
_PLACES = {
    "places": Places,
    "fine places": FinePlaces,
    "typed places": TypedPlaces,
    "fine typed places": FineTypedPlaces,
}


class _Prepared(NamedTuple):
    """A rule, and the steps that were wrapped around it."""

    rule: Rule
    preparation: Preparation

    @classmethod
    def of(cls, rule: Any, **steps: Any) -> "_Prepared":
        inner = rule if isinstance(rule, _Prepared) else cls(rule, Preparation())
        return cls(inner.rule, replace(inner.preparation, **steps))


def _measures(scales: Fields, window: Window) -> dict[str, Measure]:
    """Every measure that `Scales` and its `Gauge` stood for, whether or not it applied."""
    gauge = scales.gauge
    typical = Typical(window.dim, scales.volume, scales.count, scales.few)
    search = NeighbourSearch(gauge.inland, count=max(gauge.ranks), margin=gauge.margin, least_centres=3)
    counter = PairCounter(
        nearest=gauge.nearest,
        furthest=gauge.furthest,
        bins_per_doubling=gauge.rungs,
        budget=gauge.pair_budget,
        least_budgeted=2000,
        type_rings=gauge.mixing_rings,
        most_types=gauge.mixing_types,
        directions=(24, 120),
        covariance=SetCovariance(nodes=2**14, sparse=0.02, table_lags=24, least=0.01),
    )
    rings = (typical, counter, tuple(scales.ring_edges.tolist()), 1e-6)
    bands = (typical, Periodogram(bins_per_event=8, least_bins=2**9, most_bins=2**17), scales.frequencies)
    axes = window.dim if isinstance(window, Region) else 3
    return {
        "count": Density(typical),
        "pairs": PairRatios(*rings, offset=0.5),
        "spacing": NeighbourDistances(search, gauge.ranks, gauge.quantiles, offset=1e-3),
        "waves": LongWaves(typical, gauge.bands, gauge.raster),
        "gaps": Gaps(
            gauge.quantiles,
            gauge.lags,
            offset=0.01,
            least_gaps=3,
            variance_floor=1e-8,
            spread_floor=1e-4,
            median_floor=1e-3,
        ),
        "bursts": Bursts(typical, gauge.memories),
        "rhythm": Rhythm(*bands, offset=1.0),
        "spectrum": WideBands(*bands, octaves=0.5, offset=0.5),
        "peaks": PeaksAndHoles(
            typical,
            window.dim,
            widths=gauge.blurs,
            widths_on_line=tuple(9 * width**2 for width in gauge.blurs),
            log_ratios=gauge.tilts,
            offset=0.25,
            knee=3.0,
            cells=gauge.raster,
        ),
        "moments": Moments(axes),
        "direction": Direction(*rings, skipped=3, shrinkage=2.0),
        "lattice direction": LatticeDirection(*rings, skipped=3, shrinkage=2.0),
        "alignment": Alignment(*rings, skipped=3, shrinkage=2.0),
        "shape": NeighbourhoodShape(search, ceiling=1.02),
        "shares": TypeShares(typical, scales.levels, offset=0.5),
        "rates": TypeRates(typical, scales.levels, offset=0.5),
        "mixing": TypeMixing(typical, counter, scales.paired, shrinkage=2.0),
        "quantities": NumericMarks(scales.numeric, axes, search, gauge.quantiles),
    }


def _feature_set(lens: Fields, window: Window) -> FeatureSet:
    measures = _measures(lens.scales, window) if lens.scales else {}
    for family, regions in lens.regions.items():
        measures[family] = _PLACES[family](regions.shares, regions.names, regions.usual, offset=0.25)
    sides = lens.scales and lens.scales.quadrat
    quadrats = Quadrats(sides, most=6, least_shift=0.1, trials=9, probes=5) if sides else None
    return FeatureSet(lens.types, lens.tiling, measures, quadrats, jitter=1e-4)


class _Format2Decoder(Decoder):
    def __init__(self, read_array: ArrayReader, window: Window) -> None:
        super().__init__(read_array)
        self.window = window
        self.builders: Mapping[str, Callable[..., Any]] = {
            **dict.fromkeys(("Gauge", "Scales", "Regions", "Lens"), Fields),
            "Unrounding": lambda rule: _Prepared.of(rule, unrounding=_UNROUNDING),
            "OnGround": lambda rule, ground: _Prepared.of(rule, common_window=ground),
            "Raster": lambda **same: Raster(**same, slack=1e-5),
            "Scaling": self._standardiser,
            "Straight": lambda scaling, **same: LinearHead(scaling, **same),
            "Curved": lambda scaling, **same: KernelHead(scaling, **same),
            "Forest": lambda scaling, **same: ForestHead(scaling, steps=2**10, **same),
            "Stack": self._stack,
            "TiledIntensities": lambda lens, **same: TiledIntensities(lens.types, lens.tiling, **same),
            "KernelIntensities": lambda **same: KernelIntensities(**same, limits=GRID_LIMITS),
        }

    def _standardiser(self, blocks: tuple[str, ...], **same: Any) -> Standardiser:
        peaks = ("peaks", "moments") if isinstance(self.window, Region) else ("moments",)
        renamed = {"bands": ("waves",), "crowding": ("bursts",), "peaks": peaks}
        return Standardiser(tuple(name for block in blocks for name in renamed.get(block, (block,))), **same)

    def _stack(self, lens: Fields, members: Mapping[str, Any], **same: Any) -> Stack:
        return Stack.of(_feature_set(lens, self.window), heads=members, **same)

    def state(self, name: str, revision: int, fields: dict[str, Any]) -> State:
        if name in self.builders and revision == 1:
            return self.builders[name](**fields)
        return super().state(name, revision, fields)


def read_format_2(written: Mapping[str, Any], read_array: ArrayReader) -> dict[str, Any]:
    """The parts that a model of today's format has."""
    decoder = _Format2Decoder(read_array, Decoder(read_array).decode(written["window"]))
    parts = {name: decoder.decode(part) for name, part in written.items()}
    return parts | _Prepared.of(parts["rule"])._asdict() | {"typicality": None}
