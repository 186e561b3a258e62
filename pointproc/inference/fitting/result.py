"""What `fit_lattice` returns."""

from dataclasses import replace
from typing import Any

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.fitting import shapes
from pointproc.inference.fitting.bootstrap import Intervals
from pointproc.inference.fitting.evidence import Estimate, Evidence
from pointproc.inference.fitting.observed import Observed
from pointproc.inference.fitting.residuals import share_one_shift, vacancies_are_patterned
from pointproc.inference.fitting.rounding import Unrounded
from pointproc.inference.one_pattern import as_date, plain
from pointproc.processes.combinators import Superposition
from pointproc.processes.lattice import Lattice

_MISFIT = 1e-3
_SHOWS = 8  # the power of a Bragg peak that the search often finds
_SHORT = 35  # a window's side, in median displacements
_ELSEWHERE = "To compare other processes, use `fit --model auto`, or `fit_process` in Python."
_REPORTED = (
    *("method", "law", "rate", "scale", "scale_at_least", "scale_at_most", "scatter", "vacancy"),
    *("visible", "basis", "shift", "shifts", "lattices", "offsets", "rotation", "shape"),
    *("rate_interval", "scale_interval", "law_scores", "plausible_laws", "fits", "fit_p_value"),
)


class LatticeFit:
    """A perturbed lattice fitted to one pattern or several. Lengths are in the points' unit, or in days.

    Attributes:
        rate: λ, of each lattice if they are interlaced; off the line, the geometric mean of the rates along
            the lattice vectors.
        scale: s. It is infinite where no finite scale fits better than the Poisson process.
        scale_at_least: The 95% lower bound of s where the data give no upper one, or else None.
        scale_at_most: Its upper bound where rounding hides it, or else None.
        scatter: The displacement's standard deviation along an axis; infinite for the Cauchy law.
        vacancy: The share of sites with no point.
        law_scores: Each law tried, and its log-likelihood less the highest.
        plausible_laws: Those that the data cannot tell from the likeliest.
        visible: Whether the sites were located. If not, the attributes from `basis` to `shape` are None.
        basis: The shortest lattice vectors, one a row.
        shifts: For each pattern, the site nearest its window's low corner; NaN if it has no points.
        shift: That of the largest pattern; None if the patterns differ in their shifts.
        lattices: How many are interlaced; 1 for a plain lattice.
        offsets: From a site of the first of them to one of each; shape (lattices, d).
        rotation: In the plane, degrees from the x axis to the first vector.
        shape: In the plane: square, rectangular, triangular, honeycomb or oblique. In space: cubic,
            body-centred cubic, face-centred cubic, rectangular, hexagonal or oblique.
        fits: False if `fit_p_value`, from conservative tests of the model, is below 0.001. Otherwise True
            if sites were clearly found, and None if not, since many other processes pass those tests too.
        rate_interval, scale_interval, region: The bootstrap's 95% intervals and joint region, or None.
        window: That of the first pattern.
    """

    def __init__(
        self,
        estimate: Estimate,
        judged: Estimate,
        evidence: Evidence,
        observed: Observed,
        law_scores: dict[str, float],
        plausible_laws: list[str],
        intervals: Intervals | None,
        unrounded: Unrounded | None = None,
    ) -> None:
        model = self._model = estimate.model
        if unrounded:
            model = replace(model, law=unrounded.law, scale=unrounded.scale)
        self._unrounded = unrounded
        self._layout = estimate.layout
        self._judged = judged
        self._evidence = evidence
        self._observed = observed
        self.window = observed.pool.windows[0]
        self.method = estimate.method
        self.law = model.law.name
        self.rate = model.rate
        self.scale = float(model.scale)
        self.scale_at_least = estimate.at_least
        self.scale_at_most = unrounded.at_most if unrounded else None
        self.scatter = float(self.scale * model.law.sd) if self.scale else 0.0
        self.vacancy = float(1 - model.occupancy)
        self.law_scores = law_scores
        self.plausible_laws = plausible_laws
        self.visible = not model.floating
        self.basis: Array | None = None
        self.shifts: Array | None = None
        self.shift: Array | None = None
        self.lattices: int | None = None
        self.offsets: Array | None = None
        self.rotation: float | None = None
        self.shape: str | None = None
        if self.visible:
            self._locate()
        self.fit_p_value, self._finding = evidence.misfit(judged.layout)
        self.fits: bool | None = bool(self.fit_p_value >= _MISFIT)
        confirmed = evidence.confirms(judged.layout)
        self._faint = not confirmed and self._rate_rests_on_sites()
        if self.fits and not confirmed:
            self.fits = None
        plain_gaps = self.vacancy > 0 and self.visible and evidence.is_sharp
        self._patterned = plain_gaps and vacancies_are_patterned(estimate.layout, observed.pool)
        self.rate_interval = intervals.rate if intervals else None
        self.scale_interval = intervals.scale if intervals else None
        self.region = intervals.region if intervals else None
        self._replicates = intervals.replicates if intervals else 0
        if intervals and unrounded:
            self.scale_interval = unrounded.interval
            self.region = None

    def _rate_rests_on_sites(self) -> bool:
        """Whether the rate is more than a density, or simulated patterns would show sites that fix it."""
        model = self._model
        height = model.law.cf(np.asarray(2 * np.pi * min(model.scale, 1e100) / model.spacing))
        return bool(self.visible or self.vacancy or self._observed.pool.size * height**2 > _SHOWS)

    def _locate(self) -> None:
        layout = self._layout
        pool = self._observed.pool
        self.basis = shapes.oriented(layout.model.basis)
        first, self.offsets = shapes.within_cell(self.basis, layout.offsets)
        self.lattices = len(self.offsets)
        self.shape = shapes.shape_name(self.basis, self.offsets)
        self.rotation = shapes.rotation(self.basis) if pool.dim == 2 else None
        corners = np.array([window.low for window in pool.windows])
        sites = replace(layout, origins=layout.origins + layout.offsets[first]).near(corners).origins
        self.shifts = np.where(pool.counts[:, None] > 0, sites, np.nan)
        if len(sites) == 1 or share_one_shift(layout, pool):
            self.shift = sites[pool.counts.argmax()]

    @property
    def process(self) -> Lattice | Superposition:
        """The fitted process: a lattice, or the superposition of interlaced ones.

        It is randomly shifted where the patterns differ in their shifts, and square too where the sites were
        not located. Interlaced lattices then take the shift of the largest pattern.
        """
        if self.basis is None or self.shifts is None or self.offsets is None:
            return Lattice(self.rate, self.scale, self.law, "random", vacancy=self.vacancy)
        basis = (self.basis * self.rate).tolist()
        lattice = Lattice(self.rate, self.scale, self.law, "random", basis, vacancy=self.vacancy)
        if self.lattices == 1:
            return lattice if self.shift is None else replace(lattice, shift=self.shift.tolist())
        sites = self.shifts[self._observed.pool.counts.argmax()] + self.offsets
        return Superposition([replace(lattice, shift=site) for site in sites.tolist()])

    def to_dict(self) -> dict[str, Any]:
        """The fit as JSON can hold it: None stands for what is unknown or infinite."""
        return plain(
            {
                **self._observed.to_dict(),
                "spacing": 1 / self.rate,
                **{name: getattr(self, name) for name in _REPORTED},
                "region": self.region and vars(self.region),
                "bootstrap": self._replicates,
                "notes": self._notes(),
            }
        )

    def summary(self) -> str:
        """The fit in plain words."""
        dated = self._observed.dated
        unit = " days" if dated else ""
        rates = None if self._faint else self.rate_interval
        spacing = _figure(1 / self.rate, 6, unit, rates and 1 / np.array(rates[::-1]))
        rows = [
            ("rate λ", _figure(self.rate, 6, " a day" if dated else "", rates)),
            ("period" if self.window.dim == 1 else "spacing", spacing),
        ]
        rows += self._site_rows(unit)
        if self.scale_at_least is not None:
            rows.append(("scale s", f"at least {self.scale_at_least:.3g}{unit}"))
        elif self.scale_at_most is not None:
            rows.append(("scale s", f"at most {self.scale_at_most:.3g}{unit}"))
        else:
            rows.append(("scale s", _figure(self.scale, 4, unit, self.scale_interval)))
            if np.isfinite(self.scatter):
                rows.append(("scatter", f"{self.scatter:.3g}{unit} (standard deviation along an axis)"))
        if self.vacancy:
            rows.append(("vacant", f"{100 * self.vacancy:.3g}% of the sites"))
        rows += [("law", self.law), ("method", self.method)]
        table = [f"  {name:<8} {text}" for name, text in rows]
        return "\n".join([self._observed.describe(), *table, *self._notes()])

    def _site_rows(self, unit: str) -> list[tuple[str, str]]:
        if self.basis is None or self.offsets is None:
            return []
        rows = []
        if self.shape:
            sides = _listed([f"{side:.4g}" for side in np.linalg.norm(self.basis, axis=1)])
            angles = _listed([f"{angle:.1f}°" for angle in shapes.angles(self.basis)])
            turn = "" if self.rotation is None else f", rotated {round(self.rotation, 1) + 0:g}°"
            rows.append(("lattice", f"{self.shape}, sides {sides} at {angles}{turn}"))
        decimals = 3 - int(np.floor(np.log10(self._model.spacing) + 0.01))
        if len(self.basis) == 3:
            rows.append(("vectors", _listed([_vector(row, decimals) for row in self.basis])))
        if len(self.offsets) > 1:
            offsets = _listed([_vector(row, decimals) for row in self.offsets[1:]])
            kind = "triangular " if self.shape == "honeycomb" else ""
            text = (
                f"{self.lattices} interlaced {kind}lattices of that rate, offset from the first by {offsets}"
            )
            rows.append(("sites", text + unit))
        if self.shift is None:
            return [*rows, ("shift", "each pattern has its own")]
        if self._observed.dated:
            return [*rows, ("a site", as_date(self.shift[0]))]
        return [*rows, ("a site", ", ".join(f"{x:.8g}" for x in self.shift))]

    def _verdict(self) -> list[str]:
        if self.fits:
            return ["The model fits: no test finds a clear departure from it."]
        if self.fits is None:
            found = (
                "No sites were found" if self._judged.model.floating else "The sites are faint or may drift"
            )
            doubt = f"{found}, so nothing shows that this is a lattice; the figures hold only if it is one."
            return [doubt, _ELSEWHERE]
        chance = f"= {self.fit_p_value:.1g}" if self.fit_p_value > 1e-9 else "< 1e-9"
        rejection = f"The model does not fit (p {chance}): {self._finding}."
        if self._evidence.is_sharp:
            return [rejection, "The sites are plain to see all the same."]
        return [rejection, "Do not rely on these figures.", _ELSEWHERE]

    def _windows_are_short(self) -> bool:
        """Whether the spectrum of pooled patterns is blurred enough to lower s by about 4% or more."""
        windows = self._observed.pool.windows
        if len(windows) == 1 or self.method != "spectral" or self.scale_at_least is not None:
            return False
        side = np.median([(window.high - window.low).min() for window in windows])
        return bool(side < _SHORT * self.scale * self._model.law.reach(0.5))

    def _notes(self) -> list[str]:
        notes = self._verdict()
        left_out = self._observed.left_out
        if self._layout.interlaced and not self._evidence.is_sharp:
            notes.append("The points of the interlaced lattices mingle, so their offsets are rough.")
            if self._replicates:
                notes.append("The intervals are then too narrow: in trials they covered about 86%.")
        if self._windows_are_short():
            notes.append(
                "The windows are short against the scatter, so s runs low; its interval allows for that."
            )
        if self._patterned:
            notes.append("The vacant sites form runs, holes or a pattern; the model scatters them at random.")
        if left_out:
            notes.append(f"{left_out} point(s) far from the rest were left out; give a window to keep them.")
        if self.scale_at_least is not None:
            notes.append("The scale has only a lower bound: a Poisson process fits as well.")
        elif self.scale == np.inf:
            notes.append(
                f"The method {self.method} cannot tell this from a Poisson process; the method auto can."
            )
        if self.scale_at_most is not None:
            notes.append("The scale has only an upper bound: the rounding hides smaller displacements.")
        elif self._unrounded:
            notes.append("The scale is that of the displacements before the coordinates were rounded.")
        if self._faint and self._replicates:
            notes.append("The rate is given no interval, since it rests on sites that are not clearly seen.")
        if len(self.plausible_laws) > 1:
            laws = _listed(self.plausible_laws)
            notes.append(f"The laws {laws} cannot be told apart; s is for the {self.law}.")
        if not self.visible and not self._judged.model.floating:
            notes.append(
                f"The method {self.method} assumes a full, square lattice; the method auto locates it."
            )
        if not self._replicates and self.scale:
            notes.append("For intervals, ask for a bootstrap.")
        return notes

    def __repr__(self) -> str:
        return f"<LatticeFit: rate {self.rate:.6g}, scale {self.scale:.4g}, law {self.law}, fits {self.fits}>"


def _figure(value: float, digits: int, unit: str, interval: Any) -> str:
    text = f"{value:.{digits}g}{unit}"
    if interval is None:
        return text
    while digits < 12 and f"{interval[0]:.{digits - 1}g}" == f"{interval[1]:.{digits - 1}g}":
        digits += 1
    return f"{value:.{digits}g}{unit} (95%: {interval[0]:.{digits}g} to {interval[1]:.{digits}g})"


def _listed(items: list[str]) -> str:
    *others, last = items
    return f"{', '.join(others)} and {last}" if others else last


def _vector(values: Array, decimals: int) -> str:
    text = ", ".join(f"{round(value, decimals) + 0:g}" for value in values)
    return f"({text})" if len(values) > 1 else text
