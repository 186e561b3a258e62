"""``simulate``."""

import logging
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pointproc.errors import whole
from pointproc.flows.cli.pictures import check_picture, save_picture
from pointproc.flows.present.escaping import spreadsheet_text
from pointproc.flows.studies import load_study
from pointproc.storage.files import replacing
from pointproc.study.cells import parse_cell, select_cells, show_cell
from pointproc.study.definition import Simulated
from pointproc.study.scenes import Sample, Scene
from pointproc.study.simulated_scene import SimulatedScene
from pointproc.study.staging import sampler_revisions
from pointproc.windows import Box, Sphere

logger = logging.getLogger("pointproc")


def simulate(arguments: Namespace) -> None:
    check_picture(arguments.plot)
    study = load_study(arguments.study, arguments.set, only_patterns=True)
    source = study.source
    assert isinstance(source, Simulated)
    if arguments.patterns is not None:
        source = replace(source, train=0, test=whole("--patterns", arguments.patterns, least=1))
    cells = select_cells(study, parse_cell(arguments.words))
    cell = study.cells()[cells[0]]
    if len(cells) > 1:
        logger.info("simulating the cell %s; NAME=VALUE picks another", show_cell(cell))
    scene = SimulatedScene.of(source, cell, study.seed, sampler_revisions(study))
    scene.check()
    number = whole("--replication", arguments.replication)
    sample = scene.sample(scene.draw(number), number)
    _write_events(_event_table(scene, sample), arguments.out)
    if isinstance(scene.window, Box):
        logger.info(
            "read it with --window %s", ",".join(f"{a:.15g}:{b:.15g}" for a, b in scene.window.spec()["box"])
        )
    if arguments.plot:
        from pointproc.flows.present.figures import sample_figure

        save_picture(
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
