"""Tests one pattern against a process other than Poisson."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Json
from pointproc.inference.models.checking.check import LEVEL, Check, check_process
from pointproc.inference.models.estimate import Runner
from pointproc.inference.models.families import Fitter, family_of
from pointproc.inference.models.observed import Observed
from pointproc.inference.models.result import ProcessFit
from pointproc.inference.one_pattern import plain
from pointproc.inference.remarks import remarks_on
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
    """

    name: str
    fitted: bool
    check: Check = field(repr=False)
    observed: Observed = field(repr=False)

    @property
    def p_value(self) -> float:
        return self.check.p_value

    @property
    def fits(self) -> bool:
        return self.p_value > LEVEL

    @property
    def verdict(self) -> str:
        """``consistent`` or ``rejected``, at the 5% level."""
        return "consistent" if self.fits else "rejected"

    def headline(self) -> str:
        chance = self.check.show_p_value(self.p_value)
        if self.fits:
            return f"Consistent with this {self.name} process ({chance})."
        return f"Not this {self.name} process: {self.check.finding} ({chance})."

    def _notes(self) -> list[str]:
        observed = self.observed
        notes = [_ALLOWED if self.fitted else _AS_GIVEN]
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
                **{name: getattr(self, name) for name in ("verdict", "fits", "p_value")},
                **self.check.to_dict(),
                "envelopes": {name: asdict(band) for name, band in self.check.bands.items()},
                "notes": self._notes(),
            }
        )


def diagnose_against(
    observed: Observed, against: Any, simulations: int, rng: np.random.Generator
) -> ProcessDiagnosis:
    """`against` is a process, a fit, or the name of a family to fit first."""
    if isinstance(against, str):
        estimate = Fitter(Runner(), rng).fit(family_of(against), observed)
        against = ProcessFit(estimate, observed)
    if isinstance(against, ProcessFit):
        statistics = against.statistics_for(observed)
        check = check_process(against.process, observed, rng, statistics, simulations)
        return ProcessDiagnosis(against.model, statistics is not None, check, observed)
    process = getattr(against, "process", None) if not isinstance(against, Process) else against
    if not isinstance(process, Process):
        raise InputError(f"against is {against!r:.80}, but must be a process, a fit, or a model's name")
    check = check_process(process, observed, rng, None, simulations)
    return ProcessDiagnosis(type_name(type(process)), False, check, observed)
