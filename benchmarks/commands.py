"""How long a user waits."""

import subprocess
import sys
from functools import partial

from timing import Row, best_time, command, measure, scratch


def run() -> list[Row]:
    def seconds(words: list[str]) -> float:
        return best_time(partial(subprocess.run, words, check=True, capture_output=True))

    bare = seconds([sys.executable, "-c", "pass"])
    rows = []
    for name, words, target in (
        ("pointproc --help", command("--help"), "< 0.5 s"),
        ("import pointproc", [sys.executable, "-c", "import pointproc"], "< 1 s"),
    ):
        took = seconds(words)
        rows.append((f"`{name}`", f"{took:.3f} s, {took / bare:.1f}× an empty Python", target))
    with scratch() as folder:
        rows.append(
            (
                "`pointproc run`, tracked, with its report",
                f"{measure(command('run'), folder).wall:.0f} s",
                "about a minute",
            )
        )
    return rows
