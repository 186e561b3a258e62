"""The options that several commands share."""

import argparse
from typing import Any

FORMATS = ("table", "csv", "json", "markdown", "latex")
SELECTIONS = "NAME=VALUE, NAME=A,B or NAME=LOW..HIGH; lambda means λ"

# flag: (metavar, help); a flag without a metavar is a switch, and one ending in + may be repeated
Flags = dict[str, tuple[str | None, str]]
PATTERNS: Flags = {
    "--pattern": ("COL,…", "the id columns (default: one called pattern, if there is one)"),
    "--time": ("COL", "a time column to cut into patterns, or DATE,TIME"),
    "--every": ("PERIOD", "its period: 30s, 5min, 6h, 1D, 7D, 1M, 1Y, or a number for a column of numbers"),
    "--start": ("WHEN", "where the first period starts (default: the first event's day)"),
    "--end": ("WHEN", "where the record ends (default: after the last event's day)"),
    "--coords": ("COL,…", "the coordinates (default: guessed from their names)"),
    "--where+": ("COL=A,B", "keep only these rows; also !=, <, <=, >, >="),
    "--roster": ("FILE", "a table of all patterns' labels and ids, for those without events"),
}
LABELS: Flags = {
    "--label": ("COL", "the column of classes"),
    "--classes": ("A,B+C", "keep only these classes; + merges"),
    "--merge+": ("NEW=A+B", "merge labels"),
}
SPACE: Flags = {
    "--window": (
        "WINDOW",
        "LOW:HIGH for each axis, disc:X,Y,R, sphere, or a file of polygons (default: inferred)",
    ),
    "--space": ("KIND", "plane, local (degrees projected to km) or sphere (default: by names and extent)"),
    "--keep-outliers": (None, "keep points far from the rest when inferring the window"),
}
FILE: Flags = {
    "--date-order": ("ORDER", "dmy, mdy or ymd, where the dates do not show it"),
    "--timezone": ("ZONE", "the zone whose days are meant, and of times without an offset (default: UTC)"),
    "--decimal": ("MARK", "the decimal mark, . or , where the numbers do not show it"),
    "--encoding": ("NAME", "the text's encoding (default: UTF-8 or UTF-16, else cp1252)"),
    "--sheet": ("NAME", "a workbook's sheet, or a GeoPackage's layer"),
}
MARKS: Flags = {"--marks": ("COL,…", "what else is known of each point; COL:category for numbered types")}
OWN_WINDOWS: Flags = {
    "--own-windows": (
        "box|hull|FILE",
        "a window for each pattern: inferred, or listed in a table or a file of polygons",
    ),
    "--align": (None, "move each of those windows to the origin"),
}
GROUP: Flags = {"--group": ("COL", "a subject, whose patterns stay in one fold")}


def _add(parser: argparse.ArgumentParser, title: str, flags: Flags) -> None:
    group = parser.add_argument_group(title)
    for flag, (metavar, text) in flags.items():
        kind: dict[str, Any] = {"metavar": metavar} if metavar else {"action": "store_true", "default": None}
        if flag.endswith("+"):
            kind["action"] = "append"
        group.add_argument(flag.rstrip("+"), help=text, **kind)


def column_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The reader's options that were given."""
    names = (
        flag.strip("-+").replace("-", "_")
        for flag in PATTERNS | LABELS | SPACE | FILE | GROUP | MARKS | OWN_WINDOWS
    )
    return {name: value for name in names if (value := getattr(arguments, name, None)) is not None}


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
    text = "run as a Prefect flow, on a server of our own if no API is set (the default of `run`)"
    add("--tracked", action="store_true", default=None, help=text)
    add(
        "--untracked",
        dest="tracked",
        action="store_false",
        default=None,
        help="run the same stages without Prefect",
    )


def add_study(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "study",
        nargs="?",
        default="rates",
        metavar="STUDY",
        help="a file or a built-in name (default: rates)",
    )
    add_settings(parser)


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key, or a parameter's values",
    )


def add_table(parser: argparse.ArgumentParser, *extra: Flags) -> None:
    kinds = (
        "text, a workbook, Parquet, GeoJSON, GeoPackage, a shapefile, .h5ad or NWB; or several, or a folder"
    )
    parser.add_argument("file", nargs="+", metavar="FILE", help=kinds)
    _add(
        parser,
        "what makes a pattern",
        {flag: text for flags in (PATTERNS, *extra) for flag, text in flags.items()},
    )
    _add(parser, "reading the file", FILE)


def add_superseded(parser: argparse.ArgumentParser) -> None:
    text = "the scores from before the latest change of revisions; 2 for those before that"
    parser.add_argument("--superseded", type=int, default=0, metavar="1", help=text)


def add_query(parser: argparse.ArgumentParser, metavar: str = "NAME=VALUE", text: str = SELECTIONS) -> None:
    add_superseded(parser)
    parser.add_argument("words", nargs="*", metavar=metavar, help=text)
    parser.add_argument("--format", choices=FORMATS, default="table", help="(default: table)")


def add_layout(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--rows", metavar="DIM,…", help="the dimensions down the side")
    parser.add_argument("--columns", "--cols", metavar="DIM,…", help="the dimensions across the top")
