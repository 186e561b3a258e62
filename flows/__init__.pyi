from .api import evaluate as evaluate
from .api import run_study as run_study
from .comparing import compare as compare
from .present.report import write_report as write_report
