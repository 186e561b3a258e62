"""How often each method gave up or warned, and what it said."""

import re
from collections import Counter, defaultdict
from enum import IntEnum, StrEnum

import numpy as np

from pointproc._support.types import Array
from pointproc.storage.results.series import Scored, ScoreSeries, SeriesVariable

_MOST_QUOTED = 2  # kinds of message, for a method's giving up and for its warnings
_NUMBER = re.compile(r"[-+]?\d[\d.]*(e[-+]?\d+)?")  # messages that differ only in these are of one kind


class Call(IntEnum):
    """The columns of an entry's ``calls``. They count patterns, or for a classifier replications."""

    TRIED = 0
    GAVE_UP = 1
    WARNED = 2


class Setback(StrEnum):
    """What a stored message begins with."""

    GAVE_UP = "gave up"
    WARNED = "warned"


class Setbacks:
    """Summed as the scores come in. An entry without ``calls`` is of one that went well."""

    def __init__(self, scores: ScoreSeries) -> None:
        self.scores = scores
        self.calls = np.zeros((len(scores), scores.groups, len(Call)), dtype=np.int64)
        self._messages: dict[int, Counter[str]] = defaultdict(Counter)

    def add(self, new: Scored) -> None:
        has_calls = new.arrays.holding("calls")
        counted = has_calls[new.positions]
        np.add.at(self.calls[..., Call.TRIED], new.series[~counted], 1)
        if counted.any():
            rows = has_calls.cumsum()[new.positions[counted]] - 1
            np.add.at(self.calls, new.series[counted], new.arrays.arrays["calls"][rows])
        for series, _, entry in new.entries("messages"):
            self._messages[series].update(
                dict(zip(entry["messages"], entry["message_counts"].tolist(), strict=True))
            )

    @property
    def answered(self) -> Array:
        """By series and group."""
        return self.calls[..., Call.TRIED] - self.calls[..., Call.GAVE_UP]

    def columns(self) -> dict[str, SeriesVariable]:
        """Each is there only if it has something to say."""
        tried = self.calls[..., Call.TRIED]
        found = {}
        if self.scores.layout.study.allow_failures or self.calls[..., Call.GAVE_UP].any():
            found["failed"] = self.calls[..., Call.GAVE_UP] / tried
            found["usable"] = self.answered
        if self.calls[..., Call.WARNED].any():
            found["warned"] = self.calls[..., Call.WARNED] / tried
        return {name: self.scores.by_group(values) for name, values in found.items()}

    def sentences(self) -> list[str]:
        layout = self.scores.layout
        what = "pairs of patterns" if layout.two_samples else "patterns"
        if not layout.study.task.measures:
            what = "folds" if layout.study.observed else "replications"
        found = []
        for name, series in self.scores.by_method.items():
            totals = self.calls[series].sum(axis=(0, 1))
            for setback in Setback:
                if count := totals[Call[setback.name]]:
                    text = f"{name} {setback} on {count:,} of {totals[Call.TRIED]:,} {what}"
                    if setback is Setback.GAVE_UP:
                        text += f", so its figures rest on the other {totals[Call.TRIED] - count:,}"
                    found.append(f"{text}: {self._quoted(series, setback)}")
        return found

    def _quoted(self, series: Array, setback: Setback) -> str:
        """An example of each of the commonest kinds of message."""
        counts = Counter[str]()
        examples: dict[str, str] = {}
        for message, count in sorted(item for number in series for item in self._messages[number].items()):
            heading, _, text = message.partition(": ")
            if heading == setback:
                kind = _NUMBER.sub("#", text)
                counts[kind] += count
                examples.setdefault(kind, text)
        if len(counts) == 1:
            return next(iter(examples.values()))
        quoted = [f"{examples[kind]} ({count:,})" for kind, count in counts.most_common(_MOST_QUOTED)]
        return "; ".join([*quoted, "and others"] if len(counts) > _MOST_QUOTED else quoted)
