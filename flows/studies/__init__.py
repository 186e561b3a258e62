"""The built-in studies, and finding the study that a user names."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pointproc._support.errors import InputError, located, pick
from pointproc._support.frozen import thaw
from pointproc.flows.present.escaping import slug
from pointproc.storage.folders.files import Location, is_url, on_disk
from pointproc.study.definition import Study
from pointproc.study.own_code import allow_imports
from pointproc.tasks.plan.schema import standard_study
from pointproc.tasks.plan.study_file import apply_settings, parse_study


def built_in() -> dict[str, Path]:
    """Each built-in study's file."""
    return {path.stem: path for path in sorted(Path(__file__).parent.glob("*.yaml"))}


def load_study(
    study: str | os.PathLike[str] | Mapping[str, Any],
    settings: Iterable[str] = (),
    *,
    only_patterns: bool = False,
) -> Study:
    """The standard form of the study in a mapping, a file or a built-in, after any ``KEY=VALUE`` settings."""
    if isinstance(study, Mapping):
        given = thaw(study)
        folder = Path.cwd()
    else:
        with on_disk(_find(os.fspath(study))) as path, located(os.fspath(study)):
            given = {"name": path.stem, **parse_study(path.read_bytes())}
            folder = path.parent
        if is_url(study):  # no code is imported from there
            folder = Path.cwd()
    standard = standard_study(apply_settings(given, settings), only_patterns=only_patterns)
    allow_imports(standard, folder)
    return standard


def store_name(study: Study) -> str:
    """What a study's store is called by default."""
    return f"{slug(study.name)}.zarr"


def _find(name: str) -> Location:
    if "://" in name:
        return name
    path = Path(name).expanduser()
    if path.is_file():
        return path
    if path.suffix or len(path.parts) > 1:
        raise InputError(f"there is no study file at {name}")
    return pick("study", name, built_in())
