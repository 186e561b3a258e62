"""``show``, ``best``, ``gap``, ``reach`` and ``export``."""

import itertools
import logging
from argparse import Namespace
from pathlib import Path

import xarray as xr

from pointproc._support.errors import InputError, number
from pointproc.evaluation.kind import warnings_of
from pointproc.flows.present.answers import best_text, reach_text
from pointproc.flows.present.escaping import printable
from pointproc.flows.present.formats import DIGITS, render
from pointproc.flows.present.views import default_variable, select, tidy, variable_of
from pointproc.flows.present.wide import caption, pivot
from pointproc.storage.folders.files import replacing
from pointproc.storage.results.group import open_results
from pointproc.study import queries
from pointproc.study.reaching import numeric_dims, smallest_reaching

logger = logging.getLogger("pointproc")
_MOST_DIGITS = 17  # a float has no more


def _open(arguments: Namespace) -> xr.Dataset:
    results = open_results(arguments.store, arguments.superseded)
    done = int(results["completed"].sum())
    needed = results.attrs.get(
        "scores_needed", results["completed"].size * queries.study_of(results).replications
    )
    if done < needed:
        logger.warning("these results are partial: %s of %s scores are done", f"{done:,}", f"{needed:,}")
    for text in warnings_of(results):
        logger.warning("%s", text)
    alpha = getattr(arguments, "alpha", None)
    return results if alpha is None else queries.power_at(results, alpha)


def _names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def _variables_and_choices(words: list[str]) -> tuple[list[str], list[str]]:
    leading = list(itertools.takewhile(lambda word: "=" not in word, words))
    return list(dict.fromkeys(_names(",".join(leading)))), words[len(leading) :]


def _digits(arguments: Namespace) -> int | None:
    if arguments.digits is not None:
        number("--digits", arguments.digits, least=0, most=_MOST_DIGITS)
    return arguments.digits


def _print_variables(results: xr.Dataset, variables: list[str], arguments: Namespace) -> None:
    """Wide if a layout was asked for, or people will read it and it would be long; else one row a value."""
    rows = _names(arguments.rows)
    columns = _names(arguments.columns)
    style = arguments.format
    digits = _digits(arguments)
    keys = list(map(str, results.coords))
    dims = {dim for name in variables for dim in variable_of(results, name).dims if results.sizes[dim] > 1}
    is_laid_out = rows or columns or arguments.se or style == "booktabs"
    if not is_laid_out and (style in ("csv", "json") or len(dims) < 2):
        print(render(tidy(results, *variables), style, keys, digits=digits), end="")
        return
    table = pivot(
        results, variables, rows, columns, errors=arguments.se, digits=DIGITS if digits is None else digits
    )
    title = caption(results, variables, table.fixed, arguments.se)
    if style == "table":
        print(printable(title), end="\n\n")
    sentence = f"{title[0].upper()}{title[1:]}."
    print(render(table.frame, style, keys, digits=digits, headers=table.headers, caption=sentence), end="")


def show(arguments: Namespace) -> None:
    variables, choices = _variables_and_choices(arguments.words)
    results = select(_open(arguments), choices)
    named = (
        [choice.partition("=")[0] for choice in choices] + _names(arguments.rows) + _names(arguments.columns)
    )
    _print_variables(results, variables or [default_variable(results, named)], arguments)


def best(arguments: Namespace) -> None:
    found = queries.best_method(_overall_only(select(_open(arguments), arguments.words), arguments.words))
    if "power" in found.data_vars:
        logger.info("best is the test that rejects most often, which is a merit only where the null is false")
    print(best_text(found, arguments.format, _digits(arguments)), end="")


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
    _print_variables(
        select(queries.bayes_gap(results, arguments.reference), arguments.words), ["gap"], arguments
    )


def reach(arguments: Namespace) -> None:
    results = select(_open(arguments), arguments.words)
    swept = [dim for dim in numeric_dims(results) if results.sizes[dim] > 1]
    along = arguments.along or (swept[0] if len(swept) == 1 and "T" not in results.dims else "T")
    by_class = _picks_class(results, arguments.words)
    found = smallest_reaching(
        results, arguments.accuracy, along, by_class=by_class, variable=arguments.variable
    )
    if found["returns"].any():
        logger.warning(
            "a curve crosses the target and crosses back; select one side, as with %s=LOW..HIGH", along
        )
    elif (found["crossing"].isnull() & found["smallest"].notnull()).any():
        logger.info(
            "a dash marks a crossing, or an end of its interval, that these values of %s do not show", along
        )
    print(reach_text(found, arguments.format, _digits(arguments)), end="")


def export(arguments: Namespace) -> None:
    kind = Path(arguments.out).suffix.lower()
    if kind not in (".nc", ".parquet"):
        raise InputError(
            f"{arguments.out} must end in .nc or .parquet; `pointproc show --format` writes text"
        )
    variables, choices = _variables_and_choices(arguments.words)
    results = select(_open(arguments), choices)
    main = variables or ["accuracy" if "accuracy" in results else default_variable(results)]
    dims = {dim for name in main for dim in variable_of(results, name).dims}
    beside = [str(name) for name, values in results.items() if set(values.dims) <= dims]
    with replacing(arguments.out) as scratch:
        if kind == ".parquet":
            tidy(results, *main, *beside).to_parquet(scratch, index=False)
        else:
            (results[beside] if variables else results).to_netcdf(scratch, engine="h5netcdf")
    print(arguments.out)
