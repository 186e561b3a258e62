"""The built-in studies, and finding the study that a user names."""

import itertools
import logging
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pointproc._support.errors import InputError, located, pick
from pointproc._support.frozen import thaw
from pointproc.flows.present.escaping import slug
from pointproc.storage.folders.files import Location, is_url, on_disk
from pointproc.study.definition import Study
from pointproc.study.own_code import allow_imports
from pointproc.tasks.plan.schema import standard_study
from pointproc.tasks.plan.study_file import apply_settings, parse_study

if TYPE_CHECKING:
    from pointproc.storage.models.fits import SavedFit

logger = logging.getLogger("pointproc")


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
            fits: list[tuple[str, SavedFit]] = []
            given = given | {key: _with_fits(given[key], folder, fits)}
            _compare_scales(fits)
    standard = standard_study(given, only_patterns=only_patterns)
    allow_imports(standard, folder)
    return standard


def _with_fits(written: Any, folder: Path, fits: list[tuple[str, "SavedFit"]]) -> Any:
    """With each ``{fitted: FILE, name: …}`` replaced by the saved process, so that a store holds that.

    Each file and its fit are added to `fits`.
    """
    if isinstance(written, list):
        return [_with_fits(item, folder, fits) for item in written]
    if not isinstance(written, dict):
        return written
    if not isinstance(file := written.get("fitted"), str):
        return {key: _with_fits(item, folder, fits) for key, item in written.items()}
    from pointproc.storage.models.fits import load_fit

    saved = load_fit(file if is_url(file) else folder / Path(file).expanduser(), written.get("name"))
    if saved.report.get("fits") is False:
        logger.warning("the check rejected the fit in %s, so its patterns will differ from the data", file)
    fits.append((file, saved))
    return saved.changed_by(written).recipe


def _compare_scales(fits: list[tuple[str, "SavedFit"]]) -> None:
    """A study has one window, so fits in different units would give classes that differ only in that."""
    kinds = {(str(fit.scale), fit.is_placed): (file, fit) for file, fit in fits}
    doubts = []
    for (file, fit), (other_file, other) in itertools.combinations(kinds.values(), 2):
        both = f"the coordinates of {file} are {fit.scale}, and those of {other_file} are {other.scale}"
        units_differ = fit.scale.unit != other.scale.unit
        if units_differ and fit.scale.unit and other.scale.unit:
            raise InputError(f"{both}, but a study has one window; read both tables alike, and fit again")
        if units_differ or (fit.is_placed and other.is_placed):
            doubts.append(both)
    if doubts:
        logger.warning("%s; the study draws both in its one window, as if those were the same", doubts[0])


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
