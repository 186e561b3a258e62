"""The built-in studies, and finding the study that a user names."""

import os
from collections.abc import Iterable
from pathlib import Path

from pointproc._types import Spec
from pointproc.errors import InputError, located, pick
from pointproc.tasks.own_classes import allow_imports
from pointproc.tasks.study import standard_study
from pointproc.tasks.study_file import apply_settings, parse_study


def built_in() -> dict[str, Path]:
    """Each built-in study's file."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}


def load_study(
    study: str | os.PathLike[str] | Spec, settings: Iterable[str] = (), *, only_patterns: bool = False
) -> Spec:
    """The standard form of the study in a mapping, a file or a built-in, after any ``KEY=VALUE`` settings."""
    if isinstance(study, dict):
        given, folder = study, Path.cwd()
    else:
        path = _find(os.fspath(study))
        with located(os.fspath(study)):
            given, folder = {"name": path.stem, **parse_study(path.read_bytes())}, path.parent
    standard = standard_study(apply_settings(given, settings), only_patterns=only_patterns)
    allow_imports(standard, folder)
    return standard


def _find(name: str) -> Path:
    path = Path(name).expanduser()
    if path.is_file():
        return path
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"there is no study file at {name}")
    return pick("study", name, built_in())
