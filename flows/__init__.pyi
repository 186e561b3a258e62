from .api import evaluate, run_study
from .present.report import write_report

__all__ = ["evaluate", "run_study", "write_report"]
