"""Saved fits: one JSON document, in which each fitted process is written as a study writes it."""

import json
import logging
import sys
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Self

from pointproc._support.errors import InputError, located, pick, shortened
from pointproc._support.given import SESSION
from pointproc._support.loading import is_import_path, split_path
from pointproc._support.types import Json
from pointproc.inference.reservations import Reservations
from pointproc.processes.base import Process
from pointproc.processes.registry import process_class
from pointproc.processes.writing import written_process
from pointproc.storage.folders.files import Location, on_disk, replacing
from pointproc.storage.tables.recipe.scale import Scale
from pointproc.storage.versions import package_versions, require_readable
from pointproc.study.recipes import Recipe
from pointproc.study.revisions import Part, Revisions, Role
from pointproc.windows import Window, build_window

if TYPE_CHECKING:
    from pointproc.inference.models.result import ProcessFit

logger = logging.getLogger("pointproc")

FORMAT_VERSION = 1
_FORMAT = "pointproc-fit"
_OPENING = 200  # bytes, within which a saved fit names its format
_ONLY = "fitted"  # the name of a file's only fit
_TO_A_MODULE = "move the class to a module, import it from there, and fit and save again"


@dataclass(frozen=True)
class SavedFit:
    """A fit as a file holds it.

    Attributes:
        recipe: The process, as a study writes it.
        window: Where the patterns were observed.
        report: The fit's `to_dict()`: its parameters, intervals, check and notes.
        scale: The unit and the origin of its coordinates, such as the `centre` of a projection.
        reservations: What the fit said against itself.
    """

    recipe: Json
    window: Window
    report: Json
    scale: Scale
    reservations: Reservations

    @property
    def process(self) -> Process:
        return stated_process(self.usable_recipe())

    @property
    def is_placed(self) -> bool:
        """Whether the process depends on where the coordinates' origin is."""
        from pointproc.inference.models.checking.places import is_placed

        return is_placed(self.report.get("model", ""), bool(self.report.get("trend")))

    @property
    def placed_about(self) -> tuple[float, float] | None:
        """The centre about which degrees were projected, if the process depends on it."""
        return self.scale.centre if self.is_placed else None

    def changed_by(self, written: Json) -> Self:
        """With the further keys of ``{fitted: FILE, name: NAME, …}`` in place of the process's arguments."""
        changes = {key: value for key, value in written.items() if key not in ("fitted", "name")}
        return replace(self, recipe=self.recipe | changes)

    def usable_recipe(self) -> Json:
        """The recipe, unless it names a class that only another script defines."""
        for name in _script_classes(self.recipe):
            if not hasattr(sys.modules[SESSION], name):
                raise InputError(
                    f"the fit is of the class {name}, which was defined in a script or a notebook, "
                    f"and a saved fit keeps no code; {_TO_A_MODULE}"
                )
        return self.recipe


def _script_classes(written: Json) -> list[str]:
    """The names of a process's classes that no module holds."""
    paths = map(split_path, filter(is_import_path, Recipe.from_json(written).types()))
    return [name for module, name in paths if module == SESSION]


def stated_process(written: Json) -> Process:
    """The process that a mapping such as ``{type: poisson, intensity: 9}`` states."""
    recipe = Recipe.from_json(written).resolved({})
    return recipe.build(
        Revisions({Part(Role.SAMPLER, name): process_class(name).revision for name in recipe.types()})
    )


def is_saved_fit(path: Location) -> bool:
    try:
        with on_disk(path) as file, file.open("rb") as stream:
            opening = stream.read(_OPENING)
    except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
        return False
    return opening.lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"{") and f'"{_FORMAT}"'.encode() in opening


def require_replaceable(path: Location) -> None:
    """Refuse to put a fit where something else is."""
    try:
        with on_disk(path) as file:
            exists = file.exists()
    except FileNotFoundError:
        return
    if exists and not is_saved_fit(path):
        raise InputError(f"{path} exists and is not a saved fit; it was left alone. Name another path")


def save_fit(fit: "ProcessFit | Mapping[str, ProcessFit]", path: Location) -> None:
    """Save a fitted process as JSON. An existing file is replaced only if it is a saved fit.

    Args:
        fit: As from `fit_process`; or several, each under a name.
        path: The file to write, or its URL.

    Returns:
        Nothing.

    Example:
        >>> X = pp.Poisson(20).sample(pp.Box([0], [1]), 10, rng=1)
        >>> save_fit(pp.fit_process(X, "poisson", rng=1), "poisson.fit")
    """
    from pointproc.inference.models.result import ProcessFit

    fits = fit if isinstance(fit, Mapping) else {_ONLY: fit}
    if not fits or not all(isinstance(each, ProcessFit) for each in fits.values()):
        raise InputError("only a fit from fit_process can be saved, or a mapping from names to such fits")
    require_replaceable(path)
    recipes = {name: written_process(each.process) for name, each in fits.items()}
    for name in sorted({name for recipe in recipes.values() for name in _script_classes(recipe)}):
        logger.warning(
            "a saved fit keeps no code, so this one will work only where %s is defined; "
            "for commands and other scripts, %s",
            name,
            _TO_A_MODULE,
        )
    document = {
        "format": _FORMAT,
        "format_version": FORMAT_VERSION,
        "versions": package_versions(),
        "fits": {
            str(name): {
                "process": recipes[name],
                "window": each.window.spec(),
                "scale": asdict(Scale.of(each.read_with, each.dated)),
                "report": each.to_dict(),
                "reservations": asdict(each.reservations),
            }
            for name, each in fits.items()
        },
    }
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(document, ensure_ascii=False, allow_nan=False), "utf-8")


def read_fits(path: Location) -> dict[str, SavedFit]:
    """Every fit in a file, by name."""
    with on_disk(path) as file:
        if not file.exists():
            raise InputError(f"there is no saved fit at {path}")
        if not is_saved_fit(file):
            raise InputError(f"{path} is not a saved fit; `pointproc fit --model NAME --out FILE` writes one")
        data = file.read_bytes()
    try:
        document = json.loads(data.decode("utf-8-sig"))
        require_readable(str(path), document["format_version"], FORMAT_VERSION)
        with located(str(path)):
            fits = {
                name: SavedFit(
                    dict(each["process"]),
                    build_window(each["window"]),
                    dict(each["report"]),
                    Scale.from_json(each["scale"]),
                    Reservations.from_json(each.get("reservations", {})),
                )
                for name, each in document["fits"].items()
            }
    except InputError:
        raise
    except (AttributeError, KeyError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged ({type(error).__name__}: {error}); fit it again") from None
    if not fits:
        raise InputError(f"{path} is damaged (it holds no fit); fit it again")
    return fits


def load_fit(path: Location, name: str | None = None) -> SavedFit:
    """Read a saved fit. If its process is a class of your own, that module is imported when it is used.

    Args:
        path: As written by `save_fit` or by ``pointproc fit --out``.
        name: Which fit, if the file holds several.

    Returns:
        Its `process`, its `window`, the `recipe` by which a study would name it, its `report`,
        and the `scale` of its coordinates.

    Example:
        >>> X = pp.Poisson(20).sample(pp.Box([0], [1]), 10, rng=1)
        >>> save_fit(pp.fit_process(X, "poisson", rng=1), "poisson.fit")
        >>> saved = load_fit("poisson.fit")
        >>> saved.recipe["type"], len(saved.process.sample(saved.window, 3, rng=1))
        ('poisson', 3)
    """
    fits = read_fits(path)
    if name is None and len(fits) > 1:
        raise InputError(f"{path} holds {len(fits):,} fits, so name one of them: {shortened(fits)}")
    return next(iter(fits.values())) if name is None else pick("fit", str(name), fits)


def fitted_recipe(path: Location, name: str | None = None) -> Json:
    """A saved fit's process, as a study writes it."""
    return load_fit(path, name).usable_recipe()
