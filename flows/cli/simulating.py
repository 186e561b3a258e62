"""``simulate``."""

import logging
import shlex
from argparse import Namespace
from dataclasses import replace

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError, pick, shortened, whole
from pointproc._support.types import Json
from pointproc.flows.cli.pictures import check_picture, save_picture
from pointproc.flows.cli.table_files import write_table
from pointproc.flows.studies import load_study
from pointproc.patterns import Patterns
from pointproc.storage.folders.files import replacing
from pointproc.storage.models.fits import is_saved_fit, read_fits
from pointproc.study.cells import parse_cell, select_cells, show_cell
from pointproc.study.definition import Simulated
from pointproc.study.scenes import Sample, Scene
from pointproc.study.simulated_scene import SimulatedScene
from pointproc.study.staging import sampler_revisions
from pointproc.windows import Box, Sphere

logger = logging.getLogger("pointproc")

_PICK = "fit="


def simulate(arguments: Namespace) -> None:
    check_picture(arguments.plot)
    given = arguments.study
    words = arguments.words
    if is_saved_fit(given):
        given = _study_of_fits(given, [word.removeprefix(_PICK) for word in words if word.startswith(_PICK)])
        words = [word for word in words if not word.startswith(_PICK)]
    study = load_study(given, arguments.set, only_patterns=True)
    source = study.source
    assert isinstance(source, Simulated)
    if arguments.patterns is not None:
        source = replace(source, train=0, test=whole("--patterns", arguments.patterns, least=1))
    cells = select_cells(study, parse_cell(words))
    cell = study.cells()[cells[0]]
    if len(cells) > 1:
        logger.info("simulating the cell %s; NAME=VALUE picks another", show_cell(cell))
    scene = SimulatedScene.of(source, cell, study.seed, sampler_revisions(study))
    scene.check()
    number = whole("--replication", arguments.replication)
    sample = scene.sample(scene.draw(number), number)
    write_table(_event_table(scene, sample), arguments.out)
    if arguments.windows:
        _write_windows(sample.patterns, arguments.windows)
    if hints := _reading_options(sample.patterns, arguments.windows):
        logger.info("read it with %s", " ".join(hints))
    if arguments.plot:
        from pointproc.flows.present.figures import sample_figure

        save_picture(
            sample_figure(sample.patterns, np.array(scene.labels)[sample.codes], scene.labels),
            arguments.plot,
        )


def _study_of_fits(path: str, names: list[str]) -> Json:
    """The study that has a class for each of a file's fits, or for each of those named."""
    fits = read_fits(path)
    fits = {name: pick("fit", name, fits) for name in names} or fits
    windows = {fit.window for fit in fits.values()}
    if len(windows) > 1:
        raise InputError(
            f"the fits in {path} have different windows; pick one with fit=NAME, of {shortened(fits)}"
        )
    if len({str(fit.scale) for fit in fits.values()}) > 1:
        raise InputError(
            f"the fits in {path} differ in unit or origin; pick one with fit=NAME, of {shortened(fits)}"
        )
    if rejected := [name for name, fit in fits.items() if fit.report.get("fits") is False]:
        which = f" ({shortened(rejected)})" if len(fits) > 1 else ""
        logger.warning("the check rejected this fit%s, so its patterns will differ from the data", which)
    processes = {name: fit.usable_recipe() for name, fit in fits.items()}
    scale = next(iter(fits.values())).scale
    if scale.origin and not scale.on_globe:
        logger.info("the coordinates are %s", scale)
    return {"window": windows.pop().spec(), "processes": processes}


def _reading_options(X: Patterns, windows: str | None) -> list[str]:
    hints = ["--marks", shlex.quote(",".join(X.named_marks))] if X.named_marks else []
    if X.own_windows:
        return [
            *hints,
            "--own-windows",
            shlex.quote(windows) if windows else "FILE, which --windows FILE writes",
        ]
    if isinstance(X.window, Box):
        hints += ["--window", ",".join(f"{low:.15g}:{high:.15g}" for low, high in X.window.spec()["box"])]
    return hints


def _write_windows(X: Patterns, out: str) -> None:
    if not isinstance(X.frame, Box) or X.frame.dim > 3:
        raise InputError("--windows writes intervals and boxes, of up to three dimensions")
    ends = [f"{axis}{end}" for axis in "xyz"[: X.frame.dim] for end in "01"]
    table = pd.DataFrame([np.ravel(window.spec()["box"]) for window in X.windows], columns=ends)
    with replacing(out) as scratch:
        table.to_csv(scratch, index_label="pattern")


def _event_table(scene: Scene, sample: Sample) -> pd.DataFrame:
    """A row for each point. An empty pattern has one row without coordinates, so that it is read back."""
    X = sample.patterns
    axes = (
        ["longitude", "latitude"]
        if isinstance(X.frame, Sphere)
        else ["x", "y", "z", *(f"x{i}" for i in range(4, X.frame.dim + 1))]
    )
    points = pd.DataFrame(X.points, index=X.owners, columns=axes[: X.frame.dim])
    for name, values in X.named_marks.items():
        points[f"{name} (mark)" if name in (*axes, "label", "pattern") else name] = values
    if isinstance(X.marks, np.ndarray):
        points["mark"] = X.marks
    patterns = pd.DataFrame(
        {"label": np.array(scene.labels, dtype=object)[sample.codes], "pattern": range(len(X))}
    )
    return patterns.join(points)
