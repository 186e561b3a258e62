"""The kinds of results: of a simulated study, of an evaluation on a user's own patterns, or of a plan."""

import json
from enum import StrEnum
from typing import Any

Dataset = Any  # xarray's, which this layer does not import


def written_study(results: Dataset) -> dict[str, Any]:
    """The study that made them, as JSON has it."""
    return json.loads(results.attrs.get("study", "{}"))


def grid_dims(results: Dataset) -> list[str]:
    """The grid's parameters."""
    return [str(dim) for dim in results["completed"].dims if dim != "method"]


class ResultKind(StrEnum):
    """The values of the results' attribute `kind`."""

    SIMULATION = "simulation"
    EVALUATION = "evaluation"
    PLAN = "plan"

    @classmethod
    def of(cls, results: Dataset) -> "ResultKind":
        """Results before store format 3 show it only by the source of their study."""
        if "kind" in results.attrs:
            return cls(results.attrs["kind"])
        return cls.EVALUATION if "data" in written_study(results) else cls.SIMULATION


def judges_patterns(results: Dataset) -> bool:
    """Whether these are an evaluation's, and a selection has left what became of each pattern."""
    return ResultKind.of(results) is ResultKind.EVALUATION and "correct" in results.data_vars


def predicts_numbers(results: Dataset) -> bool:
    """Whether these are of an evaluation whose outcome is a number."""
    return results.attrs.get("task") == "regress"


def covariates_of(results: Dataset) -> list[str]:
    """Those that an evaluation adjusted for."""
    return list(written_study(results).get("data", {}).get("covariates", ()))


def warnings_of(results: Dataset) -> list[str]:
    """Sentences on where the methods gave up or warned, and on what their figures lack."""
    return results.attrs.get("warnings", "").splitlines()
