"""``show``, ``best``, ``gap``, ``reach`` and ``export``."""

import logging
from argparse import Namespace
from pathlib import Path

import xarray as xr

from pointproc._support.errors import InputError
from pointproc.flows.present.escaping import printable
from pointproc.flows.present.findings import caption
from pointproc.flows.present.formats import render
from pointproc.flows.present.views import default_variable, pivot, select, tidy, variable_of
from pointproc.storage.folders.files import replacing
from pointproc.storage.results.group import open_results
from pointproc.study import queries

logger = logging.getLogger("pointproc")


def _open(arguments: Namespace) -> xr.Dataset:
    results = open_results(arguments.store, arguments.superseded)
    done = results["completed"]
    each = queries.study_of(results).replications
    if (done < each).any():
        logger.warning(
            "these results are partial: %s of %s scores are done",
            f"{int(done.sum()):,}",
            f"{done.size * each:,}",
        )
    return results


def _names(text: str | None) -> list[str]:
    return [name for name in (text or "").split(",") if name.strip()]


def _variable_and_choices(words: list[str]) -> tuple[str | None, list[str]]:
    return (words[0], words[1:]) if words and "=" not in words[0] else (None, words)


def _print_tidy(results: xr.Dataset, variables: list[str], style: str) -> None:
    print(render(tidy(results, *variables), style, [*map(str, results.dims), "smallest", "surely"]), end="")


def _print_variable(results: xr.Dataset, variable: str, arguments: Namespace) -> None:
    """Wide if a layout was asked for, or people will read it and it would be long; else one row a value."""
    rows, columns = _names(arguments.rows), _names(arguments.columns)
    sizes = results[variable].shape if variable in results else ()
    if not (rows or columns) and (arguments.format in ("csv", "json") or sum(size > 1 for size in sizes) < 2):
        _print_tidy(results, [variable], arguments.format)
        return
    table, fixed = pivot(results, variable, rows, columns)
    if arguments.format == "table":
        print(printable(caption(results, variable, fixed)), end="\n\n")
    print(render(table, arguments.format, list(map(str, results.dims))), end="")


def show(arguments: Namespace) -> None:
    variable, choices = _variable_and_choices(arguments.words)
    results = select(_open(arguments), choices)
    named = (
        [choice.partition("=")[0] for choice in choices] + _names(arguments.rows) + _names(arguments.columns)
    )
    _print_variable(results, variable or default_variable(results, named), arguments)


def best(arguments: Namespace) -> None:
    found = queries.best_method(_overall_only(select(_open(arguments), arguments.words), arguments.words))
    _print_tidy(found, ["best", "accuracy", "runner_up", "lead", "clear"], arguments.format)


def _picks_class(results: xr.Dataset, words: list[str]) -> bool:
    return default_variable(results, (word.partition("=")[0] for word in words)) == "accuracy"


def _overall_only(results: xr.Dataset, words: list[str]) -> xr.Dataset:
    if _picks_class(results, words):
        raise InputError(
            f"methods are compared over all classes, so {results.class_dimension} cannot be selected here"
        )
    return results


def gap(arguments: Namespace) -> None:
    results = _open(arguments)
    _overall_only(results, arguments.words)
    _print_variable(
        select(queries.bayes_gap(results, arguments.reference), arguments.words), "gap", arguments
    )


def reach(arguments: Namespace) -> None:
    results = select(_open(arguments), arguments.words)
    by_class = _picks_class(results, arguments.words)
    found = queries.smallest_reaching(results, arguments.accuracy, arguments.along, by_class=by_class)
    _print_tidy(found, ["smallest", "surely"], arguments.format)


def export(arguments: Namespace) -> None:
    kind = Path(arguments.out).suffix.lower()
    if kind not in (".nc", ".parquet"):
        raise InputError(
            f"{arguments.out} must end in .nc or .parquet; `pointproc show --format` writes text"
        )
    variable, choices = _variable_and_choices(arguments.words)
    results = select(_open(arguments), choices)
    main = variable or ("accuracy" if "accuracy" in results else default_variable(results))
    dims = set(variable_of(results, main).dims)
    beside = [str(name) for name, values in results.items() if set(values.dims) <= dims]
    with replacing(arguments.out) as scratch:
        if kind == ".parquet":
            tidy(results, main, *beside).to_parquet(scratch, index=False)
        else:
            (results[beside] if variable else results).to_netcdf(scratch, engine="h5netcdf")
    print(arguments.out)
