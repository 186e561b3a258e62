"""What `fit_lattice` returns."""

from typing import Any

import numpy as np

from pointproc._support.types import Array
from pointproc.inference.fitting.bootstrap import Intervals
from pointproc.inference.fitting.evidence import Estimate, Evidence
from pointproc.inference.fitting.residuals import vacancies_are_patterned
from pointproc.inference.one_pattern import OnePattern, as_date, plain
from pointproc.processes.lattice import Lattice

_MISFIT = 1e-3
_SAME_LENGTH, _SAME_ANGLE = 0.08, 6.0  # how far a named shape may be off: a share, and degrees


class LatticeFit:
    """A perturbed lattice fitted to one pattern. Lengths are in the points' unit, or in days for dates.

    Attributes:
        rate: λ; in the plane, the geometric mean of the rates along the two lattice vectors.
        scale: s. It is infinite where no finite scale fits better than the Poisson process.
        scale_at_least: The 95% lower bound of s where the data give no upper one, or else None.
        scatter: The displacement's standard deviation along an axis; infinite for the Cauchy law.
        vacancy: The share of sites with no point.
        law_scores: Each law tried, and its log-likelihood less the highest.
        plausible_laws: Those that the data cannot tell from the likeliest.
        visible: Whether the sites were located. If not, `basis`, `shift`, `rotation` and `shape` are None.
        basis: The shortest lattice vectors, one a row.
        shift: The site nearest the window's low corner.
        rotation: Degrees from the x axis to the first vector.
        shape: In the plane: square, rectangular, triangular or oblique.
        fits: False if `fit_p_value`, from conservative tests of the model, is below 0.001.
        rate_interval, scale_interval, region: The bootstrap's 95% intervals and joint region, or None.
    """

    def __init__(
        self,
        estimate: Estimate,
        judged: Estimate,
        evidence: Evidence,
        observed: OnePattern,
        left_out: int,
        law_scores: dict[str, float],
        plausible_laws: list[str],
        intervals: Intervals | None,
    ) -> None:
        model = self._model = estimate.model
        self._judged = judged
        self._evidence = evidence
        self._observed = observed
        self._left_out = left_out
        self.window = observed.window
        self.method = estimate.method
        self.law = model.law.name
        self.rate = model.rate
        self.scale = float(model.scale)
        self.scale_at_least = estimate.at_least
        self.scatter = float(self.scale * model.law.sd) if self.scale else 0.0
        self.vacancy = float(1 - model.occupancy)
        self.law_scores = law_scores
        self.plausible_laws = plausible_laws
        self.visible = not model.floating
        self.basis = _oriented(model.basis) if self.visible else None
        self.shift = model.sites(model.cell_of(observed.window.low)) if self.visible else None
        self.shape: str | None = None
        self.rotation: float | None = None
        if self.basis is not None and model.dim == 2:
            self.shape, self.rotation = _shape(self.basis), float(_angles(self.basis)[0])
        self.fit_p_value, self._finding = evidence.misfit(judged.model)
        self.fits = self.fit_p_value >= _MISFIT
        plain_gaps = self.vacancy > 0 and self.visible and evidence.is_sharp
        self._patterned = plain_gaps and vacancies_are_patterned(model, observed.points, self.window)
        self.rate_interval = intervals.rate if intervals else None
        self.scale_interval = intervals.scale if intervals else None
        self.region = intervals.region if intervals else None
        self._replicates = intervals.replicates if intervals else 0

    @property
    def process(self) -> Lattice:
        """The fitted process. Where the sites were not located it is square and randomly shifted."""
        if self.basis is None or self.shift is None:
            return Lattice(self.rate, self.scale, self.law, "random", vacancy=self.vacancy)
        basis = (self.basis * self.rate).tolist()
        return Lattice(self.rate, self.scale, self.law, self.shift.tolist(), basis, vacancy=self.vacancy)

    def to_dict(self) -> dict[str, Any]:
        """The fit as JSON can hold it: None stands for what is unknown or infinite."""
        names = ["method", "law", "rate", "scale", "scale_at_least", "scatter", "vacancy", "visible", "basis"]
        names += [
            "shift",
            "rotation",
            "shape",
            "rate_interval",
            "scale_interval",
            "law_scores",
            "plausible_laws",
        ]
        return plain(
            {
                **self._observed.to_dict(),
                "left_out": self._left_out,
                "spacing": 1 / self.rate,
                **{name: getattr(self, name) for name in [*names, "fits", "fit_p_value"]},
                "region": self.region and vars(self.region),
                "bootstrap": self._replicates,
                "notes": self._notes(),
            }
        )

    def summary(self) -> str:
        """The fit in plain words."""
        dated = self._observed.dated
        unit = " days" if dated else ""
        spacing = _figure(
            1 / self.rate, 6, unit, self.rate_interval and 1 / np.array(self.rate_interval[::-1])
        )
        rows = [
            ("rate λ", _figure(self.rate, 6, " a day" if dated else "", self.rate_interval)),
            ("period" if self.window.dim == 1 else "spacing", spacing),
        ]
        if self.basis is not None and self.shape:
            (first, second), (_, angle) = np.linalg.norm(self.basis, axis=1), _angles(self.basis)
            sides = f"sides {first:.4g} and {second:.4g} at {angle:.1f}°"
            rows.append(("lattice", f"{self.shape}, {sides}, rotated {round(self.rotation or 0, 1) + 0:g}°"))
        if self.shift is not None:
            rows.append(
                ("a site", as_date(self.shift[0]) if dated else ", ".join(f"{x:.8g}" for x in self.shift))
            )
        if self.scale_at_least is not None:
            rows.append(("scale s", f"at least {self.scale_at_least:.3g}{unit}"))
        else:
            rows.append(("scale s", _figure(self.scale, 4, unit, self.scale_interval)))
            if np.isfinite(self.scatter):
                rows.append(("scatter", f"{self.scatter:.3g}{unit} (standard deviation along an axis)"))
        if self.vacancy:
            rows.append(("vacant", f"{100 * self.vacancy:.3g}% of the sites"))
        rows += [("law", self.law), ("method", self.method)]
        table = [f"  {name:<8} {text}" for name, text in rows]
        return "\n".join([self._observed.describe(), *table, *self._notes()])

    def _notes(self) -> list[str]:
        if self.fits and self.scale_at_least is not None:
            notes = ["No test rejects the model, but no lattice shows either; `diagnose` looks further."]
        elif self.fits:
            notes = ["The model fits: no test finds a clear departure from it."]
        else:
            chance = f"= {self.fit_p_value:.1g}" if self.fit_p_value > 1e-9 else "< 1e-9"
            notes = [f"The model does not fit (p {chance}): {self._finding}."]
            sharp = self._evidence.is_sharp
            notes.append(
                "The sites are plain to see all the same." if sharp else "Do not rely on these figures."
            )
        if self._patterned:
            notes.append("The vacant sites form runs, holes or a pattern; the model scatters them at random.")
        if self._left_out:
            notes.append(
                f"{self._left_out} point(s) far from the rest were left out; give a window to keep them."
            )
        if self.scale_at_least is not None:
            notes.append("The scale has only a lower bound: a Poisson process fits as well.")
        elif self.scale == np.inf:
            notes.append(
                f"The method {self.method} cannot tell this from a Poisson process; the method auto can."
            )
        if len(self.plausible_laws) > 1:
            *others, last = self.plausible_laws
            notes.append(
                f"The laws {', '.join(others)} and {last} cannot be told apart; s is for the {self.law}."
            )
        if self._judged.model.floating:
            notes.append("The sites cannot be located, so only their mean spacing is known.")
        elif not self.visible:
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


def _angles(basis: Array) -> Array:
    """In degrees: the direction of the first vector, and the turn from it to the second."""
    first, second = basis @ [1, 1j]
    return np.angle([first, second / first], deg=True)


def _oriented(basis: Array) -> Array:
    """Of the short lattice vectors, the one nearest the x axis and the next one anticlockwise."""
    if len(basis) == 1:
        return np.abs(basis)
    vectors = basis @ [1, 1j]
    if _shape(basis) == "triangular":
        vectors = np.append(vectors, min(vectors[0] + vectors[1], vectors[0] - vectors[1], key=abs))
    vectors = np.append(vectors, -vectors)
    first = vectors[np.abs(np.angle(vectors)).argmin()]
    second = vectors[((np.angle(vectors / first) - 1e-6) % (2 * np.pi)).argmin()]
    return np.array([[first.real, first.imag], [second.real, second.imag]])


def _shape(basis: Array) -> str:
    angle = abs(_angles(basis)[1])
    equal = np.ptp(np.log(np.linalg.norm(basis, axis=1))) < _SAME_LENGTH
    if abs(angle - 90) < _SAME_ANGLE:
        return "square" if equal else "rectangular"
    return "triangular" if equal and abs(min(angle, 180 - angle) - 60) < _SAME_ANGLE else "oblique"
