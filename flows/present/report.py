"""One self-contained HTML page for a store."""

import base64
import io
import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
import xarray as xr
import yaml
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imsave

from pointproc._support.errors import InputError
from pointproc.evaluation.differences import uncompared
from pointproc.evaluation.kind import covariates_of, judges_patterns, predicts_numbers, warnings_of
from pointproc.evaluation.verdict import outcome_in, subjects_in
from pointproc.flows.present import figures
from pointproc.flows.present.figures import Exhibit
from pointproc.flows.present.findings import contenders, finding, headline_table
from pointproc.flows.present.formats import as_cells
from pointproc.flows.present.measured_figures import measured_exhibits
from pointproc.flows.present.methods_section import has_exact_clues, methods_section
from pointproc.flows.present.outcome_figures import predictions, top_clue
from pointproc.flows.present.wording import listed
from pointproc.plots.glyphs import take_key
from pointproc.storage.folders.files import Location, replacing
from pointproc.storage.results.group import REPORT, open_results
from pointproc.storage.store.layout import Kind, Layout
from pointproc.storage.store.manifest import open_store, recorded_versions
from pointproc.storage.store.opening import intensities_of, open_replication
from pointproc.study.observed import Observed
from pointproc.study.piloted import Piloted

logger = logging.getLogger("pointproc")
_MOST_ROWS = 40
_DPI, _MARGIN = 120, 10  # the latter in pixels
_LEAST_CLUES = 5
_MOST_CLUES = 16


def write_report(store: Location, out: Location | None = None) -> str:
    """Write a store's report: one HTML page, with no scripts and no requests.

    Args:
        store: Its path or URL. It may be unfinished.
        out: The file to write; by default ``report.html`` inside the store.

    Returns:
        Where the page is.

    Example:
        >>> write_report("demo.zarr", "demo.html")
        'demo.html'
    """
    if out is not None and Path(out).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out} must end in .html")
    folder, layout = open_store(store)
    results = open_results(store)
    with warnings.catch_warnings(action="ignore"):  # such as a label's letter that the font lacks
        exhibits = [_embedded(exhibit) for exhibit in _exhibits(store, layout, results)]
    title, table = headline_table(results)
    study = layout.study.to_json()
    notes = []
    source = layout.study.source
    if isinstance(source, Observed):
        columns = {key: value for key, value in study.pop("data")["columns"].items() if value}
        study |= {"splits": source.splits, "columns": columns}
        notes = [*source.notes, *source.preparation, source.splits]
    elif isinstance(source, Piloted):
        del study["pilot"]["model"]
    done = int(results["completed"].sum())
    needed = layout.scores_needed
    versions = recorded_versions(folder)
    template = jinja2.Template((Path(__file__).parent / "report.html").read_text("utf-8"), autoescape=True)
    page = template.render(
        study=study,
        finding=finding(results),
        warnings=[
            *(f"Caution: {caution}" for caution in results.attrs.get("cautions", ())),
            *layout.notes,
            *(source.notes if isinstance(source, Piloted) else ()),
            *warnings_of(results),
            *([f"Only {done:,} of {needed:,} scores are done."] if done < needed else []),
        ],
        headline=_table(title[0].upper() + title[1:], table, results),
        misjudged=_misjudged(results.sel(figures.typical_cell(results), drop=True))
        if judges_patterns(results) and results["overall"].count()
        else None,
        clues=_clues(results) if "clue" in results.dims and layout.study.observed else None,
        outcome=source.outcome if isinstance(source, Observed) else "",
        exhibits=exhibits,
        notes=notes,
        settings=yaml.safe_dump(
            study, allow_unicode=True, sort_keys=False, default_flow_style=None, width=100
        ),
        versions=versions,
        methods=methods_section(results, _version(versions)) if "truth" in results.coords else None,
    ).encode()
    if out is None:
        folder.write({REPORT: page})
        return f"{folder.url}/{REPORT}"
    with replacing(out) as scratch:
        scratch.write_bytes(page)
    return str(out)


def _version(versions: Sequence[Mapping[str, str]]) -> str:
    """Ours, in each of the runs that wrote to the store."""
    return listed(list(dict.fromkeys(run["pointproc"] for run in versions if "pointproc" in run)))


def _exhibits(store: Location, layout: Layout, results: xr.Dataset) -> Iterator[Exhibit]:
    if layout.study.observed:
        yield from top_clue(results)
    if results["completed"].any() and predicts_numbers(results):
        yield from predictions(results)
    elif results["completed"].any() and layout.study.task.measures:
        yield from measured_exhibits(results)
    elif "overall" in results.data_vars and results["overall"].count():
        yield from figures.classification(results)
    cell = figures.typical_cell(results)
    study = layout.study
    try:
        _, opened = open_replication(store, [Kind.INTENSITIES], 0, cell)
        maps = (
            intensities_of(layout, opened)
            if layout.mapped != "none" and results.task not in ("estimate", "test")
            else None
        )
    except Exception as error:  # a user's process can fail in any way, and the rest is still worth showing
        logger.warning("the report leaves out the patterns: %s", error)
        return
    X = opened.sample.patterns
    labels = np.array(study.labels)[opened.sample.codes]
    caption = (
        f"{'The first patterns' if X.frame.dim == 1 else 'One pattern'} of each class{figures.where(cell)}."
    )
    yield Exhibit(
        "Sample patterns",
        caption,
        figures.sample_figure(X, labels, study.labels, study.class_dimension or "label"),
    )
    if maps is not None:
        yield from figures.intensities(maps, cell, study.observed)


def _png(figure: Figure) -> bytes:
    """The figure without its white margins. `savefig` would lay it out and draw it twice to find them."""
    figure.set(dpi=_DPI, facecolor="white")
    (canvas := FigureCanvasAgg(figure)).draw()
    pixels = np.asarray(canvas.buffer_rgba())
    inked = pixels.view(np.uint32)[..., 0] != 0xFFFFFFFF
    rows, columns = (np.flatnonzero(inked.any(axis=axis)) for axis in (1, 0))
    cropped = pixels[
        max(rows[0] - _MARGIN, 0) : rows[-1] + _MARGIN, max(columns[0] - _MARGIN, 0) : columns[-1] + _MARGIN
    ]
    imsave(
        picture := io.BytesIO(), np.ascontiguousarray(cropped), format="png", pil_kwargs={"compress_level": 3}
    )
    return picture.getvalue()


def _embedded(exhibit: Exhibit) -> dict[str, Any]:
    return {
        "heading": exhibit.heading,
        "caption": f"{exhibit.caption} {take_key()}".strip(),
        "png": base64.b64encode(_png(exhibit.figure)).decode(),
    }


def _table(caption: str, frame: pd.DataFrame, results: xr.Dataset) -> dict[str, Any]:
    head, *rows = as_cells(frame[:_MOST_ROWS], list(map(str, results.coords)))
    more = f" The first {_MOST_ROWS} of {len(frame):,} rows." if len(frame) > _MOST_ROWS else ""
    return {"caption": f"{caption}.{more}", "head": head, "rows": rows}


def _clues(results: xr.Dataset) -> dict[str, Any]:
    """Those that are beyond chance; and if they are few, the next few, marked as such."""
    frame = pd.DataFrame(
        {
            "feature": results["clue"].values,
            "aspect": results["clue_aspect"].values,
            "highest in": results["clue_highest"].values,
            "variance explained": results["clue_explained"].values,
            "accuracy alone": results["clue_accuracy"].values,
            "beyond chance": np.where(results["clue_sure"].values, "yes", "no"),
        }
    )
    if predicts_numbers(results):
        frame = frame.drop(columns="accuracy alone")
    shown = frame[results["clue_sure"].values | (frame.index < _LEAST_CLUES)][:_MOST_CLUES]
    caption = "Single features, surest first. Their strength is measured on held-out patterns"
    if not results["clue_sure"].any():
        caption = "No single feature differs beyond chance, given how many were tried. These came nearest"
    if covariates := covariates_of(results):
        caption += f", after adjusting for {listed(covariates)}"
    outcome = outcome_in(results)
    if gap := uncompared(outcome, outcome.observations(subjects_in(results))):
        caption += f". Here {gap}"
    if not has_exact_clues(results):
        caption += ". An earlier release marked too many as beyond chance: run `pointproc evaluate` again"
    return _table(caption, shown, results)


def _misjudged(results: xr.Dataset) -> dict[str, Any]:
    best = contenders(results).idxmax("method").item()
    wrong = (results["prediction"] != results["truth"]) & results["correct"].notnull()
    frame = pd.DataFrame(
        {
            "pattern": results["name"].values,
            "true label": results["truth"].values,
            f"{best} said": results["prediction"].sel({"method": best}).values,
            f"methods wrong, of {results.sizes['method']}": wrong.sum("method").values,
        }
    )[wrong.sel({"method": best}).values]
    tested = int(results["correct"].sel({"method": best}).count())
    ranked = frame.sort_values(frame.columns[-1], ascending=False, kind="stable")
    return _table(f"{best} misjudged {len(frame):,} of {tested:,} test patterns", ranked, results)
