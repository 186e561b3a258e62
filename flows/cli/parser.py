"""Parsing the command line, by the commands of `syntax`. Nothing heavy may be imported here."""

import argparse
import re
from typing import Any, NoReturn

import pointproc
from pointproc._support.errors import unknown
from pointproc.flows.cli.syntax import processes, queries, stores, sweeps, tables

_WAYS_IN = """Tells which process made a point pattern, and how reliably.

Start with what you have:
  a file of labelled events    preview, evaluate, train, predict
  events without labels        diagnose, fit --model auto, simulate
  simulations to sweep         studies, run, status
  results to query             show, best, reach, report

`pointproc COMMAND --help` lists a command's options, and docs/columns.md
explains every column that it prints."""

# For each command that prints a table, the section of docs/columns.md that explains it.
COLUMN_SECTIONS = {
    **{name: name for name in ("preview", "evaluate", "compare", "predict", "features", "plan")},
    **{name: name for name in ("fit", "diagnose", "run", "status", "simulate")},
    **{name: name for name in ("show", "best", "gap", "reach", "report")},
    "merge": "status",
    "export": "show",
}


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
        description=_WAYS_IN,
        epilog="example:\n  pointproc run rates\n\n"
        "exit codes: 0 complete, 1 failed or incomplete, 2 bad input",
        **shared,
    )
    top.add_argument("--version", action="version", version=f"pointproc {pointproc.__version__}")
    commands = top.add_subparsers(metavar="COMMAND", required=True)

    def command(name: str, module: str, text: str, example: str, store: bool = False) -> _Parser:
        epilog = f"example:\n  pointproc {name} {example}"
        if name in COLUMN_SECTIONS:
            epilog += f"\n\nIts columns are explained in docs/columns.md#{COLUMN_SECTIONS[name]}"
        parser = commands.add_parser(
            name, help=text, description=f"{text[0].upper()}{text[1:]}.", epilog=epilog, **shared
        )
        parser.set_defaults(handler=f"{module}:{name}")
        if store:
            parser.add_argument("store", metavar="STORE", help="a store's path or URL")
        return parser

    for group in (tables, processes, sweeps, queries, stores):
        group.add_commands(command)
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
