"""Asking SLURM about our jobs."""

import contextlib
import getpass
import os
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


def filters_set() -> tuple[str, ...]:
    """The environment's variables that would hide our jobs from `squeue`, or spare them from `scancel`."""
    return tuple(name for name in os.environ if name.startswith(("SQUEUE_", "SCANCEL_")))


def queued_jobs() -> dict[str, str] | None:
    """This user's jobs that wait or run, with the reason for any wait; None if SLURM does not answer."""
    listed = _answer("squeue", "--all", "--noheader", "--format=%A|%T|%r", f"--user={getpass.getuser()}")
    if listed is None:
        return None
    rows = (line.strip().split("|", 2) for line in listed.splitlines() if line.count("|") >= 2)
    return {job: reason if state == "PENDING" else "" for job, state, reason in rows if state != "COMPLETING"}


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
