"""The options that several commands share."""

import argparse
from typing import Any

from pointproc.storage.tables.keywords import OPTIONS, Section

FORMATS = ("table", "csv", "json", "markdown", "latex")
SELECTIONS = "NAME=VALUE, NAME=A,B or NAME=LOW..HIGH; lambda means λ"

# The sections that only some commands take.
LABELS = Section.LABELS
SPACE = Section.SPACE
GROUP = Section.GROUP
MARKS = Section.MARKS
OWN_WINDOWS = Section.OWN_WINDOWS
OUTCOME = Section.OUTCOME
ADJUST = Section.ADJUST


def _add(parser: argparse.ArgumentParser, title: str, *sections: Section) -> None:
    group = parser.add_argument_group(title)
    for section in sections:
        for name, option in OPTIONS.items():
            if option.section is not section:
                continue
            flag = f"--{name.replace('_', '-')}"
            if option.metavar is None:
                group.add_argument(flag, action="store_true", default=None, help=option.help)
            else:
                action = "append" if option.is_repeatable else "store"
                group.add_argument(flag, action=action, metavar=option.metavar, help=option.help)


def column_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The reader's options that were given."""
    flags = [name for name, option in OPTIONS.items() if option.section]
    return {name: value for name in flags if (value := getattr(arguments, name, None)) is not None}


def add_cluster(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("where it runs").add_argument
    add(
        "--workers",
        type=int,
        metavar="N",
        help="workers to start, if the work repays them (default: one a core)",
    )
    add("--scheduler", "--scheduler-file", metavar="ADDRESS", help="a running Dask scheduler, or its file")
    add("--cluster", metavar="CLASS", help="a cluster class, such as dask_jobqueue.SLURMCluster")
    add(
        "--cluster-option", action="append", default=[], metavar="KEY=VALUE", help="an argument of that class"
    )
    add(
        "--wait",
        type=float,
        default=3600,
        metavar="SECONDS",
        help="how long to wait for a worker (default: 3600)",
    )
    add("--no-report", dest="report", action="store_false", help="do not write report.html at the end")
    add = parser.add_mutually_exclusive_group().add_argument
    text = "run as a Prefect flow; with no API set, this starts a local server (the default of `run`)"
    add("--tracked", action="store_true", default=None, help=text)
    add(
        "--untracked",
        dest="tracked",
        action="store_false",
        default=None,
        help="run without Prefect, which starts sooner",
    )


def add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study",
        nargs="?",
        default="rates",
        metavar="STUDY",
        help="a study's file, a built-in name, or a saved fit (default: rates)",
    )
    add_settings(parser)


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the study, or a parameter's values",
    )


def add_table(parser: argparse.ArgumentParser, *extra: Section) -> None:
    kinds = (
        "text, a workbook, Parquet, a GIS file, .h5ad, NWB, R, MATLAB or another of docs/files.md; "
        "or several, or a folder"
    )
    parser.add_argument("file", nargs="+", metavar="FILE", help=kinds)
    _add(parser, "what makes a pattern", Section.PATTERNS, *extra)
    _add(parser, "reading the file", Section.FILE)


def add_superseded(parser: argparse.ArgumentParser) -> None:
    text = "1: the old scores, from before a revised method or sampler was rerun; 2: those before that"
    parser.add_argument("--superseded", type=int, default=0, metavar="N", help=text)


def add_query(parser: argparse.ArgumentParser, metavar: str = "NAME=VALUE", text: str = SELECTIONS) -> None:
    add_superseded(parser)
    parser.add_argument("words", nargs="*", metavar=metavar, help=text)
    text = "booktabs is LaTeX with a caption (default: table)"
    parser.add_argument("--format", choices=(*FORMATS, "booktabs"), default="table", help=text)
    parser.add_argument(
        "--digits", type=int, metavar="N", help="decimal places (default: 3; in csv and json, all)"
    )
    parser.add_argument(
        "--alpha",
        type=float,
        metavar="LEVEL",
        help="for task: test, the significance level (default: the study's)",
    )


def add_layout(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rows", metavar="DIM,…", help="the dimensions down the side")
    parser.add_argument(
        "--columns", "--cols", metavar="DIM,…", help="the dimensions across the top; `variable` is one too"
    )
    parser.add_argument(
        "--se", action="store_true", help="write each value with its standard error: 0.793 (0.017)"
    )
