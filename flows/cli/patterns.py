"""``simulate``, ``fit`` and ``diagnose``."""

import json
import logging
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pointproc.errors import InputError, whole
from pointproc.flows.cli.options import column_options
from pointproc.flows.escaping import printable, spreadsheet_text
from pointproc.lattices.observed import as_dates
from pointproc.scenes import Sample, Scene
from pointproc.storage.files import replacing
from pointproc.storage.layout import cells_of, parse_cell, select_cells, show_cell
from pointproc.windows import Box, Sphere

logger = logging.getLogger("pointproc")
_PICTURES = (".png", ".svg", ".pdf")


def _check_picture(path: str | None) -> None:
    if path and Path(path).suffix.lower() not in _PICTURES:
        raise InputError(f"--plot {path} must end in {', '.join(_PICTURES)}")


def _save(figure: Any, path: Path) -> None:
    with replacing(path) as scratch:
        figure.savefig(scratch, format=path.suffix[1:].lower(), dpi=130)
    logger.info("figure: %s", path)


def simulate(arguments: Namespace) -> None:
    from pointproc.flows.studies import load_study
    from pointproc.tasks.plan import checked_scene

    _check_picture(arguments.plot)
    study = load_study(arguments.study, arguments.set, only_patterns=True)
    if arguments.patterns is not None:
        study |= {"train": 0, "test": whole("--patterns", arguments.patterns, least=1)}
    cells = select_cells(study, parse_cell(arguments.words))
    cell = cells_of(study)[cells[0]]
    if len(cells) > 1:
        logger.info("simulating the cell %s; NAME=VALUE picks another", show_cell(cell))
    scene, number = checked_scene(study, cell), whole("--replication", arguments.replication)
    sample = scene.sample(scene.draw(number), number)
    _write_events(_event_table(scene, sample), arguments.out)
    if isinstance(scene.window, Box):
        logger.info(
            "read it with --window %s", ",".join(f"{a:.15g}:{b:.15g}" for a, b in scene.window.spec()["box"])
        )
    if arguments.plot:
        from pointproc.flows.report.figures import sample_figure

        _save(
            sample_figure(sample.patterns, np.array(scene.labels)[sample.codes], scene.labels),
            Path(arguments.plot),
        )


def _event_table(scene: Scene, sample: Sample) -> pd.DataFrame:
    """A row for each point. An empty pattern has one row without coordinates, so that it is read back."""
    X = sample.patterns
    axes = (
        ["longitude", "latitude"]
        if isinstance(X.window, Sphere)
        else ["x", "y", "z", *(f"x{i}" for i in range(4, X.window.dim + 1))]
    )
    points = pd.DataFrame(X.points, index=X.owners, columns=axes[: X.window.dim])
    if X.marks is not None:
        points["mark"] = X.marks
    patterns = pd.DataFrame(
        {"label": np.array(scene.labels, dtype=object)[sample.codes], "pattern": range(len(X))}
    )
    return patterns.join(points)


def _write_events(table: pd.DataFrame, out: str | None) -> None:
    if out and out.lower().endswith(".parquet"):
        with replacing(out) as scratch:
            table.to_parquet(scratch, index=False)
        return
    table["label"] = table["label"].map({label: spreadsheet_text(label) for label in table["label"].unique()})
    if not out:
        print(table.to_csv(index=False, lineterminator="\n"), end="")
        return
    with replacing(out) as scratch:
        table.to_csv(scratch, index=False, compression="gzip" if out.lower().endswith(".gz") else None)


def fit(arguments: Namespace) -> int:
    from pointproc.lattices.fit import fit_lattice

    def draw(result: Any) -> Any:
        from pointproc.plots.lattice import plot_fit

        return plot_fit(result)

    options = {"law": arguments.law, "method": arguments.method, "bootstrap": arguments.bootstrap}
    return _each_pattern(arguments, fit_lattice, options, draw)


def diagnose(arguments: Namespace) -> int:
    from pointproc.diagnostics.diagnose import diagnose as test
    from pointproc.plots.diagnosis import plot_diagnosis

    return _each_pattern(arguments, test, {"simulations": arguments.simulations}, plot_diagnosis)


def _each_pattern(
    arguments: Namespace, analyse: Callable[..., Any], options: dict[str, Any], draw: Callable[[Any], Any]
) -> int:
    """Analyse each of a file's patterns; without --window, each in the window that its own points suggest."""
    from pointproc.flows.models import tell
    from pointproc.flows.runner import slug
    from pointproc.storage.tables.events import read_patterns

    _check_picture(arguments.plot)
    events = read_patterns(arguments.file, **column_options(arguments))
    X, seed = events.patterns, whole("--seed", arguments.seed)
    known = arguments.window is not None or isinstance(X.window, Sphere)
    tell(note for note in events.notes if known or not note.startswith("window inferred"))
    found, refused = [], []
    names = (f"{label} {name}".strip() for label, name in zip(events.labels, events.names, strict=True))
    for name, points in zip(names, X, strict=True):
        try:
            result = analyse(
                as_dates(points[:, 0]) if events.dated else points,
                X.window if known else None,
                rng=seed,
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
            path = Path(arguments.plot)
            _save(draw(result), path.with_stem(f"{path.stem}-{slug(name)}") if len(X) > 1 else path)
    if not found:
        raise refused[0][1]
    for refusal in refused:
        logger.warning("pattern %s: %s", *refusal)
    if arguments.format == "json":
        print(json.dumps(found if len(X) > 1 else found[0], ensure_ascii=False, indent=1))
    return int(bool(refused))
