"""``fit`` and ``diagnose``."""

import json
import logging
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from pointproc._support.errors import InputError, located, whole
from pointproc.flows.cli.pictures import save_picture
from pointproc.flows.cli.samples import Sample, allow_own_class, picture_path, read_samples
from pointproc.flows.present.escaping import printable, printable_json
from pointproc.inference.one_pattern import as_dates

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
    against = None if arguments.against is None else _against(arguments.against)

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

    return _each_sample(arguments, read_samples(arguments, share_window=against is not None), analyse, draw)


def _against(text: str) -> Any:
    """The process of a saved fit or of a mapping in YAML, or else the name of a family."""
    from pointproc.inference.models.families import family_names, family_of
    from pointproc.storage.models.fits import load_fit, stated_process
    from pointproc.study.recipes import Recipe
    from pointproc.tasks.plan.study_file import parse_yaml

    with located("--against"):
        if text.lstrip().startswith("{"):
            written = parse_yaml(text)
            if isinstance(written, dict) and "fitted" in written:
                written = load_fit(str(written["fitted"]), written.get("name")).recipe
        elif text in family_names() or not (Path(text).suffix or "/" in text or Path(text).is_file()):
            allow_own_class(text)
            family_of(text)
            return text
        else:
            written = load_fit(text).recipe
        allow_own_class(*Recipe.from_json(written).types())
        return stated_process(written)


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
    for sample in samples:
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
