"""Text with a line for each trial, which lists its times in order, perhaps after its label or number."""

import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pointproc._support.errors import InputError
from pointproc._support.types import Array
from pointproc.storage.tables.columns.header import HEAD_ROWS
from pointproc.storage.tables.columns.table import Table
from pointproc.storage.tables.formats.frame import Frame
from pointproc.storage.tables.formats.packed import open_bytes
from pointproc.storage.tables.notes import Note, Topic

_COMMENT = ("#", "%", "//")
_LEAST_NUMBERED = 3  # lines
_TOO_WIDE = 8  # for lines of one length, all in order, to be rows of a table by chance


class _Trial(NamedTuple):
    label: str
    times: Array


def _parse(line: str) -> _Trial | None:
    words = [word for word in re.split(r"[\s,;]+", line) if word and word.lower() not in ("nan", "na")]
    label = words.pop(0) if words and words[0][0].isalpha() else ""
    try:
        return _Trial(label, np.array(words, dtype=float))
    except ValueError:
        return None


def _are_numbered(trials: Sequence[_Trial | None]) -> bool:
    """Whether each line starts with its own number, or with the count of its times, which is then no time."""
    lines = [trial.times for trial in trials if trial and len(trial.times)]
    if len(lines) < _LEAST_NUMBERED:
        return False
    firsts = np.array([line[0] for line in lines])
    are_counts = all(line[0] == len(line) - 1 for line in lines)
    return are_counts or bool(firsts[0] % 1 == 0 and (np.diff(firsts) == 1).all())


def _without_number(trial: _Trial) -> _Trial:
    return trial._replace(times=trial.times[1:])


def has_trial_lines(lines: list[str]) -> bool:
    """Whether a file's first lines are such."""
    trials = [_parse(line) for line in lines[:HEAD_ROWS] if line.strip() and not line.startswith(_COMMENT)]
    if _are_numbered(trials):
        trials = [trial and _without_number(trial) for trial in trials]
    if not trials or any(trial is None or (np.diff(trial.times) < 0).any() for trial in trials):
        return False
    lengths = {len(trial.times) for trial in trials if trial}
    if all(np.isin(trial.times, (0, 1)).all() for trial in trials if trial):  # a raster
        return False
    labelled = {bool(trial.label) for trial in trials if trial}
    ragged = len(lengths) > 2 or (len(lengths) == 2 and max(lengths) > 3)
    return len(labelled) == 1 and (ragged or max(lengths) >= (_TOO_WIDE if len(trials) > 1 else 4))


def read_trial_lines(path: Path, encoding: str) -> Table:
    """A blank line is a trial without events, unless it follows the opening comments or the last trial."""
    trials: dict[int, _Trial] = {}
    comments = []
    notes = []
    with io.TextIOWrapper(open_bytes(path, by_lines=True), encoding, errors="replace") as stream:
        for number, line in enumerate(stream, 1):
            if line.startswith(_COMMENT):
                comments.append(number)
                continue
            if (trial := _parse(line)) is None:
                raise InputError(f"line {number} is not a list of times, as the lines before it are")
            trials[number] = trial
    written = [number for number, trial in trials.items() if trial.label or len(trial.times)]
    if _are_numbered(list(trials.values())):
        trials = {number: _without_number(trials[number]) for number in written}
        notes.append(Note("the first number of each line numbers it or counts its times, so it is no time"))
    last = written[-1]
    has_preamble = bool(comments) and comments[0] < written[0]
    first = written[0] if has_preamble and not any(written[0] < number < last for number in comments) else 1
    times = {
        n: trial.times if len(trial.times) else [np.nan] for n, trial in trials.items() if first <= n <= last
    }
    sizes = [len(own) for own in times.values()]
    frame = pd.DataFrame({"line": np.repeat(list(times), sizes), "t": np.concatenate(list(times.values()))})
    labelled = bool(trials[last].label)
    table = Frame(
        frame.assign(label=np.repeat([trials[n].label for n in times], sizes)) if labelled else frame
    )
    table.axes = ("t",)
    table.implied = {"pattern": ("line",), "label": "label" if labelled else None}
    table.notes += [Note(f"each of {len(times):,} lines lists the times of one pattern"), *notes]
    blanks = set(times).difference(written)
    if doubtful := blanks.intersection(number + step for number in comments for step in (-1, 1)):
        text = f"blank lines beside comments, such as line {min(doubtful)}, count as empty patterns"
        table.notes.append(Note(text, Topic.WARNING))
    return table
