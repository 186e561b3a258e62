"""Which way each family is fitted, with types and with a trend."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, located, unknown
from pointproc._support.frozen import freeze
from pointproc._support.loading import is_import_path
from pointproc.inference.models import trended, typed
from pointproc.inference.models.estimate import Estimate, Family, Runner
from pointproc.inference.models.lattice import fit_as_lattice
from pointproc.inference.models.likelihood.fitting import fit_by_likelihood, is_coarse, own_likelihood
from pointproc.inference.models.likelihood.hawkes import fit_hawkes
from pointproc.inference.models.likelihood.poisson import fit_poisson
from pointproc.inference.models.likelihood.renewal import fit_renewal
from pointproc.inference.models.likelihood.trend import LEAST_REPLICATES, Trend, fit_trend, shares_places
from pointproc.inference.models.likelihood.typed_hawkes import fit_typed_hawkes
from pointproc.inference.models.observed import Observed
from pointproc.inference.models.simulation.fitting import fit_by_simulation
from pointproc.processes.base import Process
from pointproc.processes.registry import PROCESSES, process_class, type_name
from pointproc.windows import Sphere
from pointproc.windows.box import as_interval

LEAST_POINTS = 10  # for any family but the even Poisson process
AUTO = "auto"
_ON_LINE = {"renewal": fit_renewal, "hawkes": fit_hawkes}
_SHARING_PARENTS = ("thomas", "matern")
_CLUSTERED = (*_SHARING_PARENTS, "log-gaussian-cox", "hawkes")
_MOST_TYPES = 100


def _declares_parameters(cls: type[Process]) -> bool:
    return cls.free_parameters.__func__ is not Process.free_parameters.__func__  # type: ignore[attr-defined]


def family_names() -> list[str]:
    """The built-in processes that can be fitted."""
    return [name for name in PROCESSES if name == "lattice" or _declares_parameters(process_class(name))]


def family_of(model: Any, fixed: Mapping[str, Any] | None = None) -> Family:
    """The family that a name, an import path or a class stands for."""
    if fixed is not None and not isinstance(fixed, Mapping):
        raise InputError(f"fixed is {fixed!r}, but must map arguments to values, as in {{'sigma': 0.03}}")
    if isinstance(model, type) and issubclass(model, Process):
        family = Family(type_name(model), model, freeze(fixed or {}))
    elif is_import_path(model) or (isinstance(model, str) and model in family_names()):
        family = Family(model, process_class(model), freeze(fixed or {}))
    else:
        raise unknown("model", model, family_names())
    family.check_fixed()
    return family


@dataclass
class Fitter:
    """Fits families to the same patterns.

    Attributes:
        trend: Whether to fit a trend. With None, a Poisson process has one if it is clear, and no other does.
        usual_count: That of other patterns in the same window, whose simulations are to be shared.
        comparing: Whether the fits are only to be compared, so that what is costly can wait.
    """

    runner: Runner
    rng: np.random.Generator
    trend: bool | None = None
    usual_count: float | None = None
    comparing: bool = False
    _trends: dict[tuple[str | None, bool], Trend] = field(default_factory=dict)

    def fit(self, family: Family, observed: Observed) -> Estimate:
        estimate = self._fit_types(family, observed)
        return estimate if self.comparing else self.with_confounding(family, estimate, observed)

    def with_confounding(self, family: Family, estimate: Estimate, observed: Observed) -> Estimate:
        """Clusters on a trend get a note on whether clusters alone, fitted without it, would do as well."""
        if not estimate.has_trend or family.name not in _CLUSTERED:
            return estimate
        stationary = replace(self, trend=False).fit(family, observed).process
        note = trended.confounding_note(stationary, observed, self.rng)
        return replace(estimate, notes=(*estimate.notes, note))

    def _fit_types(self, family: Family, observed: Observed) -> Estimate:
        types = observed.types
        if not types:
            return self._fit_one(family, observed, None)
        if len(types) > _MOST_TYPES:
            raise InputError(
                f"there are {len(types):,} types, but at most {_MOST_TYPES} are fitted; merge some"
            )
        if family.name == "hawkes":
            return self._fit_on_line(partial(fit_typed_hawkes, family, rng=self.rng), family, observed, None)
        plain = not self.trend and "children" not in family.fixed
        if family.name in _SHARING_PARENTS and plain and typed.are_mixed(observed):
            return typed.sharing_parents(
                self._fit_one(family, observed.of_type(None), None), observed, self.rng
            )
        self._require_points(
            family, max((observed.of_type(name) for name in types), key=lambda part: part.count)
        )
        return typed.apart(family.name, {name: self._fit_type(family, observed, name) for name in types})

    def _fit_type(self, family: Family, observed: Observed, name: str) -> Estimate:
        own = observed.of_type(name)
        if own.count < LEAST_POINTS:
            notes = (
                ()
                if family.name == "poisson"
                else (f"{own.count} point(s) are too few, so they are taken as Poisson.",)
            )
            return replace(fit_poisson(own), notes=notes)
        with located(f"the type {name}"):
            return self._fit_one(family, own, name)

    @staticmethod
    def _require_points(family: Family, observed: Observed) -> None:
        if observed.count < LEAST_POINTS and family.name != "poisson":
            raise InputError(
                f"{family.name} needs at least {LEAST_POINTS} points, but there are {observed.count}; "
                "pool several patterns, or fit poisson"
            )

    def _trend(self, observed: Observed, of_type: str | None, fine: bool) -> Trend:
        """In one pattern only a coarse trend can stand beside clusters: a fine one would swallow them."""
        fine = fine or len(observed.patterns) >= LEAST_REPLICATES
        if (of_type, fine) not in self._trends:
            self._trends[of_type, fine] = fit_trend(observed, fine)
        return self._trends[of_type, fine]

    def _fit_one(self, family: Family, observed: Observed, of_type: str | None) -> Estimate:
        """Of patterns without types."""
        self._require_points(family, observed)
        if family.name == "poisson":
            return self._fit_poisson(family, observed, of_type)
        if family.name in _ON_LINE:
            return self._fit_on_line(
                partial(_ON_LINE[family.name], family, rng=self.rng), family, observed, of_type
            )
        if isinstance(observed.patterns.frame, Sphere) and family.name in (*_CLUSTERED, "lattice"):
            raise InputError(
                f"{family.name} is fitted in the plane, but these points are on the globe; give a region "
                "as --window LON0:LON1,LAT0:LAT1, which is projected, or fit poisson or strauss"
            )
        if family.name == "lattice":
            if self.trend:
                raise InputError("a lattice takes no trend")
            return fit_as_lattice(family, observed, self.rng, intervals=not self.comparing)
        if self.trend:
            return self._fit_thinned(family, observed, self._trend(observed, of_type, fine=False))
        window = observed.largest_window
        space = family.space(window, observed.density * window.volume)
        if family.cls.log_likelihood is not Process.log_likelihood:
            likelihood = partial(own_likelihood, family)
            return fit_by_likelihood(
                family, observed, self.rng, likelihood, space, biased=is_coarse(observed)
            )
        return fit_by_simulation(family, observed, self.runner, self.rng, usual_count=self.usual_count)

    def _fit_poisson(self, family: Family, observed: Observed, of_type: str | None) -> Estimate:
        if family.fixed:
            raise InputError("a Poisson process has only its intensity to fit; `diagnose` tests a stated one")
        even = fit_poisson(observed)
        if self.trend and observed.count < LEAST_POINTS:
            raise InputError(f"a trend needs at least {LEAST_POINTS} points, but there are {observed.count}")
        may_have_one = self.trend is None and observed.count >= LEAST_POINTS and shares_places(observed)
        if not self.trend and not may_have_one:
            return even
        trend = self._trend(observed, of_type, fine=bool(self.trend))
        return trended.on_trend(even, trend, trended.scaled_poisson) if self.trend or trend.is_clear else even

    def _fit_on_line(
        self, fit: Callable[[Observed], Estimate], family: Family, observed: Observed, of_type: str | None
    ) -> Estimate:
        as_interval(observed.largest_window, f"a {family.name} process")
        self._require_points(family, observed)
        if not self.trend:
            return fit(observed)
        trend = self._trend(observed, of_type, fine=False)
        estimate = trended.fit_in_operational_time(fit, observed, trend)
        if observed.types:
            note = "The types share one trend; where their own differ, that can pass for excitation."
            estimate = replace(estimate, notes=(*estimate.notes, note))
        return estimate

    def _fit_thinned(self, family: Family, observed: Observed, trend: Trend) -> Estimate:
        peak = trend.extremes[1]
        keep = trend.shape.with_values(np.minimum(trend.shape.values / peak, 1))
        estimate = fit_by_simulation(family, observed, self.runner, self.rng, keep=keep, kept=1 / peak)
        note = "The parameters are those at the trend's peak; elsewhere the trend thins the points."
        return trended.on_trend(
            replace(estimate, notes=(note, *estimate.notes)), trend, partial(trended.thinned, peak)
        )
