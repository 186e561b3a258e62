"""``fit --model``."""

import contextlib
import json
import logging
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np

from pointproc._support.errors import InputError, whole
from pointproc._support.progress import Progress, counted
from pointproc.flows.cli.pictures import save_picture
from pointproc.flows.cli.samples import allow_own_class, picture_path, read_samples
from pointproc.flows.present.escaping import printable, printable_json
from pointproc.inference.models.api import fit_observed, requested_family
from pointproc.inference.models.estimate import Runner
from pointproc.inference.models.families import Fitter
from pointproc.inference.models.result import ProcessFit
from pointproc.tasks.plan.study_file import parse_options

logger = logging.getLogger("pointproc")


@contextlib.contextmanager
def _executor(arguments: Namespace) -> Iterator[Executor | None]:
    """None unless workers were asked for: starting them costs about what one family's simulations do."""
    if arguments.scheduler is None and arguments.workers in (None, 1):
        yield None
        return
    from pointproc.tasks.cluster.compute import Compute

    with Compute(arguments.workers, arguments.scheduler).connect() as connection:
        yield connection.client.get_executor(pure=False)


def fit_models(arguments: Namespace) -> int:
    from pointproc.storage.models.fits import require_replaceable, save_fit

    fixed = parse_options("--fix", arguments.fix)
    if arguments.law != "auto":
        fixed["law"] = arguments.law
    allow_own_class(arguments.model)
    family = requested_family(arguments.model, fixed)
    seed = whole("--seed", arguments.seed)
    if arguments.out:
        require_replaceable(arguments.out)
    samples = read_samples(arguments, share_window=True)
    several = len(samples) > 1
    usual_count = float(np.median([len(sample.patterns.points) for sample in samples])) if several else None
    fits: dict[str, ProcessFit] = {}
    refused = []
    with _executor(arguments) as executor:
        runner = Runner(executor, lambda *stage: arguments.display.show(Progress(*stage)))
        for sample in counted("patterns", samples) if several else samples:
            fitter = Fitter(runner, np.random.default_rng(seed), arguments.trend, usual_count or None)
            try:
                fit = fits[sample.name] = fit_observed(sample.observed(), family, fitter)
            except InputError as error:
                refused.append((sample.name, error))
                continue
            if arguments.format == "table":
                summary = f"== {sample.name}\n{fit.summary()}\n" if several else fit.summary()
                print(printable(summary), flush=True)
    if not fits:
        raise refused[0][1]
    for refusal in refused:
        logger.warning("pattern %s: %s", *refusal)
    if arguments.format == "json":
        reports = [
            {"pattern": name, **fit.to_dict()} if several else fit.to_dict() for name, fit in fits.items()
        ]
        print(printable_json(json.dumps(reports if several else reports[0], ensure_ascii=False, indent=1)))
    if arguments.out:
        save_fit(fits if several else next(iter(fits.values())), arguments.out)
        logger.info("saved: %s", arguments.out)
    if arguments.plot:
        from pointproc.plots.fits import plot_fit

        for name, fit in fits.items():
            save_picture(plot_fit(fit), picture_path(arguments.plot, name, several))
    return int(bool(refused))
