"""Every estimate or p-value of a study, gathered from its entries into one array."""

import numpy as np

from pointproc._support.types import Array, Entry
from pointproc.evaluation.performance import EACH_PATTERN
from pointproc.storage.results.series import Scored, ScoreSeries, SeriesVariable
from pointproc.storage.results.setbacks import Call


class _ByPattern:
    """Holds the entries until all are in, since they say how many patterns and parameters there are."""

    def __init__(self, scores: ScoreSeries) -> None:
        self.scores = scores
        self.entries: dict[tuple[int, int], Entry] = {}

    def add(self, new: Scored) -> None:
        self.entries |= {(series, replication): entry for series, replication, entry in new.entries("calls")}

    @property
    def patterns(self) -> int:
        """The most that a class has in a replication."""
        return max(
            (int(entry["calls"][0, :, Call.TRIED].max()) for entry in self.entries.values()), default=1
        )

    def _by_group(self, entry: Entry, patterns: int) -> Array:
        """Which places of an array of shape (groups, patterns) an entry fills."""
        return np.arange(patterns) < entry["calls"][0, :, Call.TRIED, None]


class PValues(_ByPattern):
    """Those of a study that tests."""

    def columns(self) -> dict[str, SeriesVariable]:
        scores = self.scores
        patterns = self.patterns
        found = np.full((len(scores), scores.groups, scores.layout.replications, patterns), np.nan)
        for (series, replication), entry in self.entries.items():
            found[series, :, replication][self._by_group(entry, patterns)] = entry["p_values"]
        return {"p_values": scores.by_group(found, *EACH_PATTERN)}


class Estimates(_ByPattern):
    """Those of a study that estimates, with their intervals."""

    @property
    def parameters(self) -> list[str]:
        """Whatever any method named, in the order of the methods."""
        named: dict[int, dict[str, None]] = {}
        for (series, _), entry in sorted(self.entries.items()):
            named.setdefault(series, {}).update(dict.fromkeys(entry.get("parameters", ())))
        return list(
            dict.fromkeys(name for series in self.scores.of_cell.T.flat for name in named.get(series, ()))
        )

    def columns(self) -> dict[str, SeriesVariable]:
        scores = self.scores
        patterns = self.patterns
        places = {name: place for place, name in enumerate(self.parameters)}
        names = ("estimate", "estimate_low", "estimate_high")
        shape = (len(scores), scores.groups, len(places), scores.layout.replications, patterns, len(names))
        found = np.full(shape, np.nan)
        for (series, replication), entry in self.entries.items():
            filled = self._by_group(entry, patterns)
            for row, name in enumerate(entry.get("parameters", ())):
                rows = entry["estimates"].reshape(len(entry["parameters"]), -1, len(names))[row]
                found[series, :, places[name], replication][filled] = rows
        return {
            name: scores.by_group(found[..., end], "parameter", *EACH_PATTERN)
            for end, name in enumerate(names)
        }
