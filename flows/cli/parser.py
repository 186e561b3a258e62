"""The commands and their options. Nothing heavy may be imported here."""

import argparse
import re
from typing import Any, NoReturn

import pointproc
from pointproc._support.errors import unknown
from pointproc.flows.cli import options


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if found := re.match(r"argument (\S+): invalid choice: '?(.*?)'? \(choose from (.*)\)", message):
            message = str(
                unknown(found[1].lstrip("-").lower(), found[2], found[3].replace("'", "").split(", "))
            )
        elif found := re.match(r"unrecognized arguments:.*? (--[\w-]+)", message):
            message = str(
                unknown("option", found[1], [flag for flag in self._option_string_actions if flag != "-h"])
            )
        self.exit(2, f"error: {message}\nSee `{self.prog} --help`.\n")


def _build() -> tuple[_Parser, dict[str, _Parser]]:
    shared: dict[str, Any] = {"formatter_class": argparse.RawDescriptionHelpFormatter, "allow_abbrev": False}
    top = _Parser(
        prog="pointproc",
        description="Tells which process made a point pattern, and how reliably.",
        epilog="example:\n  pointproc run rates\n\n"
        "exit codes: 0 complete, 1 failed or incomplete, 2 bad input",
        **shared,
    )
    top.add_argument("--version", action="version", version=f"pointproc {pointproc.__version__}")
    commands = top.add_subparsers(metavar="COMMAND", required=True)

    def command(name: str, module: str, text: str, example: str, store: bool = False) -> _Parser:
        epilog = f"example:\n  pointproc {name} {example}"
        parser = commands.add_parser(
            name, help=text, description=f"{text[0].upper()}{text[1:]}.", epilog=epilog, **shared
        )
        parser.set_defaults(handler=f"{module}:{name}")
        if store:
            parser.add_argument("store", metavar="STORE", help="a store's path or URL")
        return parser

    parser = command(
        "run",
        "running",
        "run studies, or the parts that their stores lack",
        "rates --set T=1,5,20 --workers 2",
    )
    parser.add_argument(
        "studies", nargs="*", metavar="STUDY", help="files or built-in names (default: rates)"
    )
    options.add_settings(parser)
    parser.add_argument(
        "--out", metavar="STORE", help="a path or URL (default: NAME.zarr); for several studies, a folder"
    )
    parser.add_argument(
        "--add-replications",
        type=int,
        default=0,
        metavar="N",
        help="add N to those that the store has, or finish an addition that was interrupted",
    )
    parser.add_argument(
        "--dry-run", action="store_true", help="estimate tasks, time, memory and disk; write nothing"
    )
    options.add_cluster(parser)

    parser = command(
        "studies", "running", "list the built-in studies, or print one to start from", "smooth > mine.yaml"
    )
    parser.add_argument("name", nargs="?", metavar="NAME", help="the study to print")

    labelled = options.LABELS, options.GROUP, options.MARKS, options.SPACE, options.OWN_WINDOWS
    with_outcome = options.LABELS, options.OUTCOME, options.ADJUST, *labelled[1:]
    parser = command("preview", "previewing", "show how a file is understood", "cells.csv --plot cells.png")
    options.add_table(parser, *with_outcome)
    parser.add_argument("--plot", metavar="FILE.png", help="also draw a pattern of each class")

    example = "cells.csv --pattern image --marks type --out features.csv"
    parser = command("features", "measuring", "write a table of each pattern's features", example)
    options.add_table(parser, *labelled)
    parser.add_argument(
        "--families", metavar="A,B", help="their names, or all (default: all but the wide ones)"
    )
    parser.add_argument(
        "--keep-rounding",
        dest="unround",
        action="store_false",
        help="do not spread rounded points over their cells",
    )
    parser.add_argument(
        "--out", metavar="TABLE", help="CSV, gzipped CSV or Parquet (default: standard output)"
    )

    priors = "'equal', or A=0.2,B=0.8 (default: the training shares)"
    example = "crimes.csv --label Type --time Date --every 7D --train-first 84"
    parser = command("evaluate", "running", "test methods on your own labelled events", example)
    options.add_table(parser, *with_outcome)
    parser.add_argument(
        "--methods", metavar="A,B", help="names, or {name: …, option: …}; the baselines are always added"
    )
    parser.add_argument("--folds", type=int, metavar="K", help="stratified folds (default: 5)")
    parser.add_argument(
        "--train-first", type=int, metavar="N", help="train on each label's first N patterns instead"
    )
    parser.add_argument("--priors", help=priors)
    parser.add_argument(
        "--repeats", type=int, default=1, metavar="N", help="deal the folds N times (default: 1)"
    )
    parser.add_argument(
        "--permutations", type=int, default=0, metavar="N", help="shuffles of the labels, for a p-value"
    )
    parser.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="NAME=A,B",
        help="T: use so much of each record; start: from that time; train: so many patterns a class",
    )
    parser.add_argument("--seed", type=int, default=0, help="for the folds (default: 0)")
    parser.add_argument(
        "--out", metavar="STORE", help="a path or URL (default: named after the file and options)"
    )
    options.add_cluster(parser)

    example = "cells.csv --label stage --pattern image --group donor --adjust age --plot differences.png"
    parser = command("compare", "comparing", "say what differs between groups, and by how much", example)
    options.add_table(parser, *with_outcome)
    text = "csv and json have every feature (default: table)"
    parser.add_argument("--format", choices=options.FORMATS, default="table", help=text)
    parser.add_argument("--plot", metavar="FILE.png", help="draw the leading features by subject")

    parser = command(
        "train",
        "models",
        "train a model and save it",
        "spikes.csv --label odour --pattern trial --out odour.model",
    )
    options.add_table(parser, *with_outcome)
    parser.add_argument("--method", default="auto", help="a learned method (default: auto)")
    parser.add_argument(
        "--option", action="append", default=[], metavar="KEY=VALUE", help="an option of the method"
    )
    parser.add_argument("--priors", help=priors)
    parser.add_argument("--out", required=True, metavar="MODEL", help="the file to write")

    parser = command(
        "predict", "models", "label new patterns with a saved model", "odour.model new.csv --format csv"
    )
    parser.add_argument(
        "model", metavar="MODEL", help="a file made by `pointproc train`; it remembers the column options"
    )
    options.add_table(parser, options.OWN_WINDOWS)
    parser.add_argument(
        "--all-rows", action="store_true", help="drop the model's --where and --classes filters"
    )
    parser.add_argument("--format", choices=options.FORMATS, default="table", help="(default: table)")

    example = "rates.zarr accuracy s=inf T=10..50 method=bayes --rows T --columns lambda"
    parser = command("show", "querying", "print results", example, store=True)
    options.add_query(
        parser, "[VARIABLE] NAME=VALUE", f"a variable (default: the main one), then {options.SELECTIONS}"
    )
    options.add_layout(parser)
    options.add_query(
        command(
            "best",
            "querying",
            "which method is best in each cell, and how surely",
            "rates.zarr s=inf",
            store=True,
        )
    )
    parser = command(
        "gap", "querying", "how far each method is from the true Bayes rule", "rates.zarr s=inf", store=True
    )
    options.add_query(parser)
    options.add_layout(parser)
    parser.add_argument(
        "--reference", metavar="METHOD", help="(default: true-bayes, else lattice-bayes, else bayes)"
    )
    parser = command(
        "reach",
        "querying",
        "the smallest T that reaches an accuracy",
        "rates.zarr 0.8 method=bayes",
        store=True,
    )
    parser.add_argument("accuracy", type=float, metavar="ACCURACY", help="between 0 and 1")
    options.add_query(parser)
    parser.add_argument("--along", default="T", metavar="NAME", help="the grid parameter (default: T)")
    parser = command(
        "export", "querying", "write results as netCDF or Parquet", "rates.zarr rates.nc", store=True
    )
    parser.add_argument("out", metavar="FILE", help="ending in .nc or .parquet")
    parser.add_argument("words", nargs="*", metavar="[VARIABLE] NAME=VALUE", help="as for `show`")
    options.add_superseded(parser)

    parser = command(
        "report", "stores", "write one self-contained HTML page", "rates.zarr --out rates.html", store=True
    )
    parser.add_argument("--out", metavar="FILE.html", help="(default: report.html in the store)")
    parser = command(
        "status", "stores", "say what a store holds and lacks", "rates.zarr --verify", store=True
    )
    parser.add_argument(
        "--verify", action="store_true", help="check every byte; the next run repairs what is damaged"
    )
    parser = command(
        "merge", "merging", "join stores of one study that were run apart", "part-*.zarr --out whole.zarr"
    )
    parser.add_argument("stores", nargs="+", metavar="STORE", help="paths or URLs; they are left as they are")
    parser.add_argument("--out", required=True, metavar="STORE", help="a new store, or one of that study")
    parser.add_argument("--no-report", dest="report", action="store_false", help="do not write report.html")
    parser = command(
        "replay",
        "stores",
        "rerun failed replications here, with tracebacks",
        "mine.zarr T=5 --replication 3",
        store=True,
    )
    parser.add_argument(
        "words", nargs="*", metavar="NAME=VALUE", help="the cell (default: every one with a failure)"
    )
    parser.add_argument("--replication", type=int, metavar="R", help="(default: every one that failed)")

    parser = command(
        "simulate",
        "simulating",
        "write a study's patterns as a table",
        "smooth c=700 d=20 --out events.csv --plot events.png",
    )
    options.add_study(parser)
    parser.add_argument("words", nargs="*", metavar="NAME=VALUE", help="the cell (default: the first)")
    parser.add_argument("--replication", type=int, default=0, metavar="R", help="(default: 0)")
    parser.add_argument(
        "--patterns", type=int, metavar="N", help="patterns in each class (default: train + test)"
    )
    parser.add_argument(
        "--out", metavar="FILE", help="CSV, gzipped CSV or Parquet (default: standard output)"
    )
    parser.add_argument(
        "--windows", metavar="FILE", help="for a study with `lengths`, where to write each window"
    )
    parser.add_argument("--plot", metavar="FILE.png", help="also draw a pattern of each class")

    fit = command(
        "fit",
        "inferring",
        "fit a perturbed lattice to each pattern",
        "blooms.csv --coords date --bootstrap 199",
    )
    fit.add_argument(
        "--law", default="auto", help="uniform, logistic, laplace, cauchy or gaussian (default: by fit)"
    )
    fit.add_argument(
        "--method", default="auto", help="likelihood, spectral, gaps, neighbours or counts (default: auto)"
    )
    fit.add_argument(
        "--bootstrap", type=int, default=0, metavar="N", help="refits for 95%% intervals (default: 0)"
    )
    diagnose = command(
        "diagnose",
        "inferring",
        "say whether a pattern is Poisson, regular or clustered",
        "trees.csv --plot trees.png",
    )
    diagnose.add_argument(
        "--simulations",
        type=int,
        default=199,
        metavar="N",
        help="Poisson patterns to compare with (default: 199)",
    )
    for parser in (fit, diagnose):
        options.add_table(parser, options.LABELS, options.SPACE)
        parser.add_argument(
            "--resolution",
            type=float,
            metavar="STEP",
            help="to which coordinates were rounded; 0 for none (default: found)",
        )
        parser.add_argument("--seed", type=int, default=0, help="(default: 0)")
        parser.add_argument("--format", choices=("table", "json"), default="table", help="(default: table)")
        parser.add_argument("--plot", metavar="FILE.png", help="draw the result")
    return top, commands.choices


def parse_arguments(words: list[str]) -> argparse.Namespace:
    """Options may stand anywhere, and a window may begin with a minus sign."""
    top, commands = _build()
    if not words or words[0] not in commands:
        return top.parse_args(words or ["--help"])
    rest = words[1:]
    if "--window" in rest[:-1]:
        at = rest.index("--window")
        rest[at : at + 2] = [f"--window={rest[at + 1]}"]
    arguments = commands[words[0]].parse_intermixed_args(rest)
    if len(getattr(arguments, "file", ())) == 1:
        arguments.file = arguments.file[0]
    return arguments
