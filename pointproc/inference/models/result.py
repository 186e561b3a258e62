"""What `fit_process` returns."""

import math
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, unknown
from pointproc._support.types import Array, Json, Seed
from pointproc.inference.models.checking.check import Check
from pointproc.inference.models.checking.places import is_placed
from pointproc.inference.models.choosing import FAR, Checked, Rank
from pointproc.inference.models.estimate import Estimate, Key, flattened, nested
from pointproc.inference.models.families import LEAST_POINTS
from pointproc.inference.models.observed import Observed
from pointproc.inference.one_pattern import plain
from pointproc.inference.remarks import remarks_on
from pointproc.inference.reservations import Reservations
from pointproc.patterns import Patterns
from pointproc.processes.base import Process

_FEW_POINTS = 50  # below which a check misses all but gross departures
_MOST_ROWS = 40  # of parameters in a summary
REJECTED = "it was rejected for the points that it was fitted to, where {}"


def _name(key: Key) -> str:
    return key[0] if len(key) == 1 else f"{key[0]}[{' → '.join(key[1:])}]"


def _listed(names: list[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


class ProcessFit:
    """A process fitted to patterns. Lengths are in the points' unit, or in days for dates.

    Attributes:
        model: The family's name.
        parameters: The estimates, by the process's own arguments. With types, each maps the types to theirs.
        intervals: Likewise, each one's 95% (low, high). An end that the data do not bound is 0 or infinite.
        unidentified: The parameters that have such an end, or whose interval is most of their range.
        settings: The arguments that were chosen or fixed, such as a renewal process's `law`.
        trend: Whether a trend was fitted too.
        process: The fitted process.
        p_value: That of the check; NaN if it was skipped.
        fits: Whether the check passes at 5%; None if it was skipped, or if passing shows nothing:
            for under 10 points, or a lattice without clear sites.
        ranking: The families that were tried, best first. Each has its `model`, `p_value`, whether it `fits`,
            its `support` against the first, and whether it is too `close` to that to be told from it.
        window: Where the patterns were observed; the largest, if each had its own.
        dated: Whether the points were dates.
        read_with: The options with which they were read from a table, if they were.
    """

    def __init__(
        self,
        estimate: Estimate,
        observed: Observed,
        check: Check | None = None,
        ranking: tuple[Rank, ...] = (),
        notes: tuple[str, ...] = (),
    ) -> None:
        self._estimate = estimate
        self._observed = observed
        self._checked = None if check is None else Checked(estimate, check)
        self._chosen = bool(ranking)
        self._more_notes = notes
        self.model = estimate.model
        self.parameters: dict[str, Any] = nested(estimate.values)
        self.intervals: dict[str, Any] = nested(estimate.intervals)
        self.unidentified = tuple(map(_name, estimate.unidentified))
        self.settings: dict[str, Any] = nested(estimate.settings)
        self.trend = estimate.has_trend
        self.process = estimate.process
        self.p_value = self._checked.p_value if self._checked else math.nan
        self.fits = self._checked.fits if self._checked else None
        if self.fits and ((estimate.doubt and not ranking) or observed.count < LEAST_POINTS):
            self.fits = None
        self.ranking = ranking or ((self._checked.rank(),) if self._checked else ())
        self.window = observed.largest_window
        self.dated = observed.dated
        self.read_with = observed.read_with

    @property
    def placed_about(self) -> tuple[float, ...] | None:
        """The centre about which degrees were projected, if the process depends on it."""
        centre = (self.read_with or {}).get("centre")
        return tuple(centre) if centre and is_placed(self.model, self.trend) else None

    @property
    def reservations(self) -> Reservations:
        """What a test of any points against this fit must say of it."""
        estimate = self._estimate
        doubt = REJECTED.format(estimate.objection[1]) if estimate.objection else estimate.doubt
        caveats = list(estimate.notes)
        if self.unidentified:
            caveats.append(f"The fit left these unidentified: {', '.join(self.unidentified)}.")
        return Reservations(doubt, tuple(caveats))

    def draw_process(self, rng: Seed = None) -> Process:
        """The process with its parameters, and any trend, drawn from their posterior."""
        return self._estimate.draw(np.random.default_rng(rng))

    def process_with(self, parameters: Mapping[str, Any]) -> Process:
        """The fitted process with some parameters changed; they are nested as `parameters` is."""
        values = dict(self._estimate.values)
        for key, value in flattened(parameters).items():
            if key not in values:
                raise unknown("parameter", _name(key), map(_name, values))
            values[key] = value
        return self._estimate.build(values)

    def statistics_for(self, observed: Observed) -> Callable[[Patterns], Array] | None:
        """What a check should hold fixed, if these are the points that were fitted."""
        own = self._observed
        same = own.types == observed.types and np.array_equal(own.recorded.points, observed.recorded.points)
        return self._estimate.statistics if same else None

    def require_check(self) -> Check:
        """The check, for a figure."""
        if self._checked is None:
            raise InputError("this fit was not checked, so there is nothing to draw; fit it with check=True")
        return self._checked.check

    def to_dict(self) -> Json:
        """The fit as JSON can hold it: None stands for what is unknown or infinite."""
        names = ("model", "trend", "parameters", "intervals", "unidentified", "settings", "fits", "p_value")
        return plain(
            {
                **self._observed.to_dict(),
                **{name: getattr(self, name) for name in names},
                "method": self._estimate.method,
                "check": self._checked and self._checked.check.to_dict(),
                "ranking": [asdict(rank) for rank in self.ranking],
                "notes": [self.verdict(), *self._notes()],
            }
        )

    @property
    def title(self) -> str:
        """The family, in words."""
        return f"{self.model} with a trend" if self.trend else self.model

    def verdict(self) -> str:
        """Whether the model fits, in a sentence or two."""
        if self._checked is None:
            return "The fit was not checked."
        if self._checked.fits:
            doubt = self._estimate.doubt and f", but {self._estimate.doubt}"
            return f"The check finds no departure from this model (p = {self.p_value:.2g}){doubt}."
        finding = f"{self._checked.finding} ({self._checked.check.show_p_value(self.p_value)})"
        if not self._chosen or len(self.ranking) == 1:
            return f"The model does not fit: {finding}. Do not rely on these figures."
        passing = [rank.title for rank in self.ranking if rank.fits]
        opening = (
            f"No family fits well: {_listed(passing)} passed the check, but with less support."
            if passing
            else "No family fits."
        )
        nearest = f"The nearest is {self.title}, but the data depart from it: {finding}."
        return f"{opening} {nearest} Do not rely on these figures."

    def summary(self) -> str:
        """The fit in plain words."""
        unit = " Times are in days." if self._observed.dated else ""
        heading = f"Model: {self.title}, fitted by {self._estimate.method}.{unit}"
        lines = [self._observed.describe(), heading, *self._table(), self.verdict(), *self._notes()]
        return "\n".join([*lines, *self._ranking_table()])

    def _figure(self, key: Key) -> str:
        value = self._estimate.values[key]
        low, high = self._estimate.intervals[key]
        digits = 4
        while digits < 10 and low < high and f"{low:.{digits - 1}g}" == f"{high:.{digits - 1}g}":
            digits += 1
        if key not in self._estimate.unidentified:
            if low == high:
                return f"{value:.{digits}g} (no interval could be found)"
            return f"{value:.{digits}g} (95%: {low:.{digits}g} to {high:.{digits}g})"
        bound = ""
        if low > 0 and high == np.inf:
            bound = f": at least {low:.3g}"
        elif low == 0 and high < np.inf and value > 0:
            bound = f": at most {high:.3g}"
        return f"unidentified{bound} (simulated at {value:.3g})"

    def _table(self) -> list[str]:
        estimate = self._estimate
        order = list(dict.fromkeys(key[0] for key in estimate.values))
        keys = sorted(estimate.values, key=lambda key: order.index(key[0]))
        rows = [(_name(key), self._figure(key)) for key in keys[:_MOST_ROWS]]
        for key, value in estimate.settings.items():
            rows.append((_name(key), f"{value:.4g}" if isinstance(value, float) else str(value)))
        width = max(len(name) for name, _ in rows)
        more = (
            [f"  and {len(keys) - _MOST_ROWS} more, which the JSON form lists"]
            if len(keys) > _MOST_ROWS
            else []
        )
        return [*(f"  {name:<{width}}  {text}" for name, text in rows), *more]

    def _notes(self) -> list[str]:
        observed = self._observed
        notes = [*self._estimate.notes, *self._more_notes]
        if close := [rank.title for rank in self.ranking[1:] if rank.close]:
            notes.insert(0, f"The data cannot tell {self.title} from {_listed(close)}.")
        if self._checked and self._checked.fits and observed.count < _FEW_POINTS:
            notes.append(f"With {observed.count} point(s), the check would pass many a wrong model.")
        if self._checked and self._checked.check.tested < observed.count:
            notes.append(f"The check used {self._checked.check.tested:,} of the points.")
        if self.fits is False and observed.inferred and not observed.on_line:
            notes.append("The window was inferred, and a ragged border alone can fail the check.")
        if self.fits is False and not self._chosen:
            notes.append("The model auto tries the other families.")
        if observed.unused_marks:
            notes.append(f"The numeric mark(s) {', '.join(observed.unused_marks)} played no part.")
        return [*notes, *remarks_on(observed.recorded, observed.steps, observed.inferred)]

    def _ranking_table(self) -> list[str]:
        if len(self.ranking) < 2:
            return []
        width = max(len(rank.title) for rank in self.ranking)
        lines = [f"  {'family':<{width}}  support  check"]
        for rank in self.ranking:
            check = f"p = {rank.p_value:.2g}" if rank.fits else "rejected"
            support = f"{rank.support:.1f}" if rank.support > -FAR else f"≤ {-FAR:g}"
            lines.append(f"  {rank.title:<{width}}  {support:>7}  {check}")
        return [
            "Support is the log-likelihood against the first family, less the price of parameters.",
            *lines,
        ]

    def __repr__(self) -> str:
        values = ", ".join(
            f"{_name(key)} {value:.4g}" for key, value in list(self._estimate.values.items())[:6]
        )
        return f"<ProcessFit: {self.title}, {values}, fits {self.fits}>"
