"""Running studies and evaluations, and reporting on them. Prefect's flows are in `deployments`."""

from pointproc._lazy import lazy_exports

__all__, __getattr__, __dir__ = lazy_exports(
    __name__, {"api": ["evaluate", "run_study"], "report.page": ["write_report"]}
)
