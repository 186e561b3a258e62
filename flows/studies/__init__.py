"""The built-in studies, and finding the study that a user names."""

import logging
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
    given = apply_settings(given, settings)
    for key in {"process", "processes"}.intersection(given):
        with located(key):
            given = given | {key: _with_fits(given[key], folder)}
    standard = standard_study(given, only_patterns=only_patterns)
    allow_imports(standard, folder)
    return standard


def _with_fits(written: Any, folder: Path) -> Any:
    """With each ``{fitted: FILE, name: …}`` replaced by the saved process, so that a store holds that."""
    if isinstance(written, list):
        return [_with_fits(item, folder) for item in written]
    if not isinstance(written, dict):
        return written
    if not isinstance(file := written.get("fitted"), str):
        return {key: _with_fits(item, folder) for key, item in written.items()}
    from pointproc.storage.models.fits import load_fit

    saved = load_fit(file if is_url(file) else folder / Path(file).expanduser(), written.get("name"))
    if saved.report.get("fits") is False:
        logging.getLogger("pointproc").warning(
            "the check rejected the fit in %s, so its patterns will differ from the data", file
        )
    return saved.recipe | {key: value for key, value in written.items() if key not in ("fitted", "name")}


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
