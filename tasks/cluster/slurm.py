"""Asking SLURM about our jobs."""

import contextlib
import getpass
import re
import subprocess
from pathlib import Path

_PATIENCE = 20  # seconds
_LINES = 15


def _answer(*words: str) -> str | None:
    try:
        return subprocess.run(words, capture_output=True, text=True, timeout=_PATIENCE, check=True).stdout
    except (OSError, subprocess.SubprocessError):
        return None


def queued_jobs() -> set[str] | None:
    """The ids of this user's jobs that wait or run; None if SLURM does not answer."""
    listed = _answer("squeue", "--all", "--noheader", "--format=%A %T", f"--user={getpass.getuser()}")
    if listed is None:
        return None
    return {line.split()[0] for line in listed.splitlines() if line.strip() and "COMPLETING" not in line}


def failure_report(job: str) -> str:
    """How a job ended, and the end of its log."""
    shown = _answer("scontrol", "show", "job", job) or ""
    text = " ".join([f"Job {job}:", *re.findall(r"\b(?:JobState|Reason|ExitCode)=\S+", shown)])
    for log in dict.fromkeys(re.findall(r"Std(?:Err|Out)=(.+)", shown) or [f"slurm-{job}.out"]):
        path = Path(log.replace("%J", job).replace("%j", job))
        with contextlib.suppress(OSError):
            if lines := path.read_text(errors="replace").splitlines()[-_LINES:]:
                return "\n".join([f"{text}. {path} ends:", *lines])
    return f"{text}. It left no log; check that the nodes can write to this folder, or to log_directory"
