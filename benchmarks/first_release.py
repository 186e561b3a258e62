"""An earlier release, installed beside this one so that both can be timed in one run."""

import functools
import os
import subprocess
import sys
from pathlib import Path

COMMIT = "26f809a"
_ROOT = Path(__file__).parents[1]


@functools.cache
def first_release(commit: str = COMMIT) -> dict[str, str]:
    """An environment in which Python imports that release, or another. It shares this one's libraries."""
    home = _ROOT / "build" / commit
    if not (home / "installed" / "pointproc").is_dir():
        (home / "source").mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(
            ["git", "archive", commit], cwd=_ROOT, capture_output=True, check=True
        ).stdout
        subprocess.run(["tar", "x"], input=archive, cwd=home / "source", check=True)
        install = (
            "install",
            "--quiet",
            "--disable-pip-version-check",
            "--no-deps",
            "--target",
            home / "installed",
        )
        subprocess.run(
            [sys.executable, "-m", "pip", *install, home / "source"], check=True, capture_output=True
        )
    return {**os.environ, "PYTHONPATH": str(home / "installed")}


def old_command(*words: object) -> list[str]:
    """A command line of that release, to be run in its environment."""
    return [str(Path(first_release()["PYTHONPATH"], "bin", "pointproc")), *map(str, words)]
