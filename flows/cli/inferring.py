"""``fit`` and ``diagnose``."""

import json
import logging
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pointproc._support.errors import InputError, located, whole
from pointproc._support.progress import counted
from pointproc.flows.cli.pictures import save_picture
from pointproc.flows.cli.samples import Sample, allow_own_class, picture_path, read_samples
from pointproc.flows.present.escaping import printable, printable_json
from pointproc.inference.one_pattern import as_dates
from pointproc.storage.tables.recipe.scale import Scale

if TYPE_CHECKING:
    from pointproc.storage.models.fits import SavedFit

logger = logging.getLogger("pointproc")

_NEEDING_MODEL = ("out", "fix", "trend", "marks", "workers", "scheduler")


def fit(arguments: Namespace) -> int:
    if arguments.model is not None:
        from pointproc.flows.cli.fitting import fit_models

        if arguments.method != "auto" or arguments.bootstrap:
            raise InputError("--method and --bootstrap are for a lattice alone; give them without --model")
        return fit_models(arguments)
    for name in _NEEDING_MODEL:
        if getattr(arguments, name) not in (None, []):
            raise InputError(f"--{name} needs --model, such as --model lattice or --model auto")
    from pointproc.inference.fitting.api import fit_lattice

    def analyse(sample: Sample, seed: int) -> Any:
        options = {"law": arguments.law, "method": arguments.method, "bootstrap": arguments.bootstrap}
        return fit_lattice(*_points_and_window(sample), rng=seed, resolution=sample.resolution, **options)

    def draw(result: Any) -> Any:
        from pointproc.plots.lattice import plot_fit

        return plot_fit(result)

    return _each_sample(arguments, read_samples(arguments, share_window=arguments.pool), analyse, draw)


def diagnose(arguments: Namespace) -> int:
    from pointproc.inference.diagnosis.api import LEAST_SIMULATIONS
    from pointproc.inference.diagnosis.api import diagnose as test

    if arguments.marks and arguments.against is None:
        raise InputError("--marks needs --against: the tests against Poisson take no types")
    against, saved = (None, None) if arguments.against is None else _against(arguments.against)

    def analyse(sample: Sample, seed: int) -> Any:
        if against is None:
            return test(
                *_points_and_window(sample), arguments.simulations, seed, resolution=sample.resolution
            )
        from pointproc.inference.diagnosis.against import diagnose_against

        simulations = whole("simulations", arguments.simulations, least=LEAST_SIMULATIONS)
        return diagnose_against(sample.observed(), against, simulations, np.random.default_rng(seed))

    def draw(result: Any) -> Any:
        from pointproc.plots.diagnosis import plot_diagnosis

        return plot_diagnosis(result)

    scale = saved.scale if saved and saved.is_placed else None
    samples = read_samples(arguments, share_window=against is not None, scale=scale)
    if saved and samples:
        _compare_scales(saved, Scale.of(samples[0].read_with, samples[0].dated))
    return _each_sample(arguments, samples, analyse, draw)


def _compare_scales(saved: "SavedFit", own: Scale) -> None:
    """Refuse coordinates that surely are not a fit's, and say so where that cannot be known."""
    fitted = saved.scale
    both = f"the fit's coordinates are {fitted}, and these are {own}"
    units_differ = fitted.unit != own.unit
    origins_differ = saved.is_placed and fitted.origin != own.origin
    if (units_differ and fitted.unit and own.unit) or (origins_differ and fitted.origin and own.origin):
        raise InputError(f"{both}; read both files alike, or fit again")
    if origins_differ and own.centre:
        raise InputError(
            f"{both}, about a centre that the fit does not know; give --space plane, or fit again"
        )
    if units_differ or origins_differ:
        logger.warning("%s; the test is right only if those are the same", both)


def _against(text: str) -> tuple[Any, "SavedFit | None"]:
    """A saved fit, the process of a mapping in YAML, or else the name of a family; and any such fit."""
    from pointproc.inference.models.families import family_names, family_of
    from pointproc.storage.models.fits import load_fit, stated_process
    from pointproc.study.recipes import Recipe
    from pointproc.tasks.plan.study_file import parse_yaml

    with located("--against"):
        if text.lstrip().startswith("{"):
            written = parse_yaml(text)
            if not (isinstance(written, dict) and "fitted" in written):
                allow_own_class(*Recipe.from_json(written).types())
                return stated_process(written), None
            saved = load_fit(str(written["fitted"]), written.get("name")).changed_by(written)
        elif text in family_names() or not (Path(text).suffix or "/" in text or Path(text).is_file()):
            allow_own_class(text)
            family_of(text)
            return text, None
        else:
            saved = load_fit(text)
        allow_own_class(*Recipe.from_json(saved.usable_recipe()).types())
        stated_process(saved.recipe)  # so that any fault of it is told before the table is read
    if saved.report.get("fits") is False:
        logger.warning("the check rejected this fit for the points that it was fitted to")
    return saved, saved


def _points_and_window(sample: Sample) -> tuple[Any, Any]:
    """Several patterns as they are; or one's points, with its window unless that is to be inferred."""
    X = sample.patterns
    if len(X) > 1:
        return X, None
    return as_dates(X[0][:, 0]) if sample.dated else X[0], None if sample.inferred else X.windows[0]


def _each_sample(
    arguments: Namespace,
    samples: list[Sample],
    analyse: Callable[[Sample, int], Any],
    draw: Callable[[Any], Any],
) -> int:
    seed = whole("--seed", arguments.seed)
    several = len(samples) > 1
    found = []
    refused = []
    for sample in counted("patterns", samples) if several else samples:
        name = sample.name
        try:
            result = analyse(sample, seed)
        except InputError as error:
            refused.append((name, error))
            continue
        found.append({"pattern": name, **result.to_dict()} if several else result.to_dict())
        if arguments.format == "table":
            print(printable(f"== {name}\n{result.summary()}\n" if several else result.summary()), flush=True)
        if arguments.plot:
            save_picture(draw(result), picture_path(arguments.plot, name, several))
    if not found:
        raise refused[0][1]
    for refusal in refused:
        logger.warning("pattern %s: %s", *refusal)
    if arguments.format == "json":
        print(printable_json(json.dumps(found if several else found[0], ensure_ascii=False, indent=1)))
    return int(bool(refused))
