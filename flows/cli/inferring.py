"""``fit`` and ``diagnose``."""

import json
import logging
from argparse import Namespace
from collections.abc import Callable
from typing import Any

from pointproc._support.errors import InputError, whole
from pointproc.flows.cli.options import column_options
from pointproc.flows.cli.pictures import check_picture, save_picture
from pointproc.flows.present.escaping import printable, printable_json, slug
from pointproc.inference.one_pattern import as_dates
from pointproc.storage.tables.events import read_events
from pointproc.storage.tables.keys import Purpose
from pointproc.storage.tables.notes import Topic, tell
from pointproc.storage.tables.options import Options
from pointproc.windows import Sphere

logger = logging.getLogger("pointproc")


def fit(arguments: Namespace) -> int:
    from pointproc.inference.fitting.api import fit_lattice

    def draw(result: Any) -> Any:
        from pointproc.plots.lattice import plot_fit

        return plot_fit(result)

    options = {"law": arguments.law, "method": arguments.method, "bootstrap": arguments.bootstrap}
    return _each_pattern(arguments, fit_lattice, options, draw)


def diagnose(arguments: Namespace) -> int:
    from pointproc.inference.diagnosis.api import diagnose as test
    from pointproc.plots.diagnosis import plot_diagnosis

    return _each_pattern(arguments, test, {"simulations": arguments.simulations}, plot_diagnosis)


def _each_pattern(
    arguments: Namespace, analyse: Callable[..., Any], options: dict[str, Any], draw: Callable[[Any], Any]
) -> int:
    """Analyse each of a file's patterns; if no window is known, each in that which its own points suggest."""
    check_picture(arguments.plot)
    events = read_events(arguments.file, Options.of(column_options(arguments)), Purpose.LOOKING)
    X = events.patterns
    seed = whole("--seed", arguments.seed)
    known = events.recipe.window is not None or X.own_windows or isinstance(X.window, Sphere)
    tell(note for note in events.remarks if known or note.topic is not Topic.INFERRED_WINDOW)
    found = []
    refused = []
    names = (f"{label} {name}".strip() for label, name in zip(events.labels, events.names, strict=True))
    for name, points, window in zip(names, X, X.windows, strict=True):
        try:
            result = analyse(
                as_dates(points[:, 0]) if events.dated else points,
                window if known else None,
                rng=seed,
                resolution=events.resolution if arguments.resolution is None else arguments.resolution,
                **options,
            )
        except InputError as error:
            refused.append((name, error))
            continue
        found.append({"pattern": name, **result.to_dict()} if len(X) > 1 else result.to_dict())
        if arguments.format == "table":
            print(
                printable(f"== {name}\n{result.summary()}\n" if len(X) > 1 else result.summary()), flush=True
            )
        if arguments.plot:
            stem, _, suffix = arguments.plot.rpartition(".")
            save_picture(draw(result), f"{stem}-{slug(name)}.{suffix}" if len(X) > 1 else arguments.plot)
    if not found:
        raise refused[0][1]
    for refusal in refused:
        logger.warning("pattern %s: %s", *refusal)
    if arguments.format == "json":
        print(printable_json(json.dumps(found if len(X) > 1 else found[0], ensure_ascii=False, indent=1)))
    return int(bool(refused))
