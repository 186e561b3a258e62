"""Tests one pattern against a process other than Poisson."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Json
from pointproc.inference.fitting.result import LatticeFit
from pointproc.inference.models.api import fit_observed
from pointproc.inference.models.checking.check import LEVEL, Check, check_process
from pointproc.inference.models.estimate import Runner
from pointproc.inference.models.families import Fitter, family_of
from pointproc.inference.models.lattice import NO_SITES
from pointproc.inference.models.observed import Observed
from pointproc.inference.models.result import REJECTED, ProcessFit
from pointproc.inference.one_pattern import plain
from pointproc.inference.remarks import remarks_on
from pointproc.inference.reservations import Reservations
from pointproc.processes.base import Process
from pointproc.processes.registry import type_name

_ALLOWED = "The process was fitted to these points, and the test allows for that."
_AS_GIVEN = (
    "The process is taken as given. If it was fitted to these points the test is lenient, and if to "
    "others it ignores that fit's uncertainty."
)


@dataclass(frozen=True)
class ProcessDiagnosis:
    """What `diagnose` found against a process.

    Attributes:
        name: The process's family.
        fitted: Whether it was fitted to these very points.
        objection: The p-value and finding of a test of the family's own, if that rejects it for these points.
        doubt: Why passing would not show that the family is right, if it would not.
        caveats: What the fit said of itself.
    """

    name: str
    fitted: bool
    check: Check = field(repr=False)
    observed: Observed = field(repr=False)
    objection: tuple[float, str] | None = None
    doubt: str = ""
    caveats: tuple[str, ...] = ()

    @property
    def p_value(self) -> float:
        return min(self.check.p_value, self.objection[0] if self.objection else 1)

    @property
    def fits(self) -> bool | None:
        """Whether the test passes at 5%; None if passing shows nothing."""
        if self.objection or self.p_value <= LEVEL:
            return False
        return None if self.doubt else True

    @property
    def verdict(self) -> str:
        """``consistent`` or ``rejected``, at the 5% level; ``inconclusive`` if passing shows nothing."""
        return {True: "consistent", False: "rejected", None: "inconclusive"}[self.fits]

    def headline(self) -> str:
        chance = self.check.show_p_value(self.p_value)
        if self.fits:
            return f"Consistent with this {self.name} process ({chance})."
        if self.fits is None:
            return f"Inconclusive: no departure from this {self.name} process ({chance}), but {self.doubt}."
        finding = self.objection[1] if self.objection else self.check.finding
        return f"Not this {self.name} process: {finding} ({chance})."

    def _notes(self) -> list[str]:
        observed = self.observed
        notes = [_ALLOWED if self.fitted else _AS_GIVEN, *self.caveats]
        if self.check.tested < observed.count:
            notes.append(f"The test used {self.check.tested:,} of the points.")
        return [*notes, *remarks_on(observed.recorded, observed.steps, observed.inferred)]

    def summary(self) -> str:
        """The diagnosis in plain words."""
        tests = [f"  {name:<16} p = {p_value:.2g}" for name, p_value in self.check.p_values.items()]
        compared = f"The pattern was compared with {self.check.simulations} simulations."
        return "\n".join([self.observed.describe(), self.headline(), *tests, compared, *self._notes()])

    def to_dict(self) -> Json:
        """The diagnosis as JSON can hold it."""
        return plain(
            {
                **self.observed.to_dict(),
                "against": self.name,
                **self.check.to_dict(),
                **{name: getattr(self, name) for name in ("verdict", "fits", "p_value")},
                **({"finding": self.objection[1]} if self.objection else {}),
                "doubt": self.doubt or None,
                "envelopes": {name: asdict(band) for name, band in self.check.bands.items()},
                "notes": self._notes(),
            }
        )


def diagnose_against(
    observed: Observed, against: Any, simulations: int, rng: np.random.Generator
) -> ProcessDiagnosis:
    """`against` is a process, a fit, or the name of a family to fit first."""
    if isinstance(against, str):
        against = fit_observed(observed, family_of(against), Fitter(Runner(), rng))
    if isinstance(against, ProcessFit):
        return _against_fit(observed, against, simulations, rng)
    process = getattr(against, "process", None) if not isinstance(against, Process) else against
    if not isinstance(process, Process):
        raise InputError(f"against is {against!r:.80}, but must be a process, a fit, or a model's name")
    check = check_process(process, observed, rng, None, simulations)
    said = getattr(against, "reservations", Reservations())  # a saved fit has them
    if isinstance(against, LatticeFit) and not against.fits:
        said = Reservations(NO_SITES if against.fits is None else REJECTED.format(against._finding))
    name = type_name(type(process))
    return ProcessDiagnosis(name, False, check, observed, doubt=said.doubt, caveats=said.caveats)


def _against_fit(
    observed: Observed, fit: ProcessFit, simulations: int, rng: np.random.Generator
) -> ProcessDiagnosis:
    statistics = fit.statistics_for(observed)
    fitted = statistics is not None
    check = check_process(fit.process, observed, rng, statistics, simulations)
    objection = fit._estimate.objection if fitted else None
    said = fit.reservations
    return ProcessDiagnosis(fit.model, fitted, check, observed, objection, said.doubt, said.caveats)
