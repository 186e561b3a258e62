"""The built-in studies, and finding the study that a user names."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path

from pointproc._types import Spec
from pointproc.errors import InputError, located, unknown
from pointproc.tasks.study_file import apply_settings, parse_study


def built_in() -> dict[str, Path]:
    """Each built-in study's file."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}


def allow_imports_from(*folders: Path) -> None:
    """Let a study name classes in the user's own modules; they never shadow an installed package."""
    sys.path += [name for folder in folders if (name := str(folder.resolve())) not in sys.path]


def load_study(study: str | os.PathLike[str] | Spec, settings: Iterable[str] = ()) -> Spec:
    """The study in a mapping, a file or a built-in, after any ``KEY=VALUE`` settings."""
    allow_imports_from(Path.cwd())
    if isinstance(study, dict):
        return apply_settings(study, settings)
    path = Path(study).expanduser()
    if path.is_file():
        allow_imports_from(path.parent)
    elif os.fspath(study) in built_in():
        path = built_in()[os.fspath(study)]
    elif path.suffix or len(path.parts) > 1:
        raise InputError(f"there is no study file at {study}")
    else:
        raise unknown("study", os.fspath(study), built_in())
    with located(os.fspath(study)):
        return apply_settings({"name": path.stem, **parse_study(path.read_bytes())}, settings)
