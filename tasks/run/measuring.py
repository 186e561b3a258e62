"""Running one statistic, estimator or test on one replication."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from pointproc._support.given import given_objects
from pointproc._support.types import Array, Entry
from pointproc.inference.swept.answers import (
    Estimate,
    is_truth_value,
    read_estimates,
    read_p_value,
    read_value,
)
from pointproc.inference.swept.base import Statistic
from pointproc.inference.swept.procedure import Procedure
from pointproc.patterns import Patterns
from pointproc.processes.base import Process
from pointproc.storage.store.replication import Replication
from pointproc.study.definition import Task
from pointproc.study.methods import ResolvedMethod
from pointproc.study.simulated_scene import Purpose, SimulatedScene
from pointproc.tasks.run.attempts import Attempts

T = TypeVar("T")
_NO_VALUE = "it returned no value"


@dataclass(frozen=True)
class _Group:
    """The patterns of one class; or of both, for a method of two samples."""

    number: int
    samples: list[Patterns]
    process: Process
    rng: np.random.Generator
    procedure: Procedure
    attempts: Attempts

    def __len__(self) -> int:
        return len(self.samples[0])

    def call(self, samples: list[Patterns]) -> tuple[Any] | None:
        work = functools.partial(self.procedure, samples, self.process, self.rng)
        return self.attempts.call(work, self.number, len(samples[0]))

    def answers(self, read: Callable[[Any], T]) -> Iterator[tuple[int, T]]:
        """The position of each pattern on which the method did not give up, and what it returned."""
        for position in range(len(self)):
            if returned := self.call([_alone(X, position) for X in self.samples]):
                yield position, read(returned[0])

    def lack(self, count: int, reason: str = _NO_VALUE) -> None:
        self.attempts.give_up(reason, self.number, count)


def _alone(X: Patterns, position: int) -> Patterns:
    """A copy of one pattern, whose `window` is its own."""
    one = X[[position]]
    return one.keep_points(np.ones(len(one.points), dtype=bool), one.windows[0]) if X.own_windows else one


def measure(method: ResolvedMethod, replication: Replication) -> Entry:
    """The entry of a study that describes, estimates or tests."""
    scene = replication.scene
    sample = replication.sample
    assert isinstance(scene, SimulatedScene)
    procedure = method.build(scene, replication.number)
    classes = [sample.patterns[sample.codes == code] for code in range(len(scene.classes))]
    samples = [classes] if len(procedure.samples) > 1 else [[X] for X in classes]
    attempts = Attempts(method, len(samples))
    groups = []
    for code, patterns in enumerate(samples):
        attempts.expect(len(patterns[0]), code)
        rng = scene.rng(code, replication.number, Purpose.MEASURING)
        groups.append(_Group(code, patterns, scene.processes[code], rng, procedure, attempts))
    if method.task is Task.DESCRIBE:
        entry = _describe(groups, method, scene)
    else:
        entry = _estimate(groups) if method.task is Task.ESTIMATE else _test(groups)
    return entry | attempts.entry()


def _test(groups: list[_Group]) -> Entry:
    """Every pattern's p-value, group after group."""
    found = []
    for group in groups:
        answers = dict(group.answers(read_p_value))
        group.lack(int(np.isnan(list(answers.values())).sum()))
        found += [answers.get(position, np.nan) for position in range(len(group))]
    return {"p_values": np.array(found)}


def _estimate(groups: list[_Group]) -> Entry:
    """A row of value, low and high for each name and pattern, the patterns varying fastest."""
    answers = [dict(group.answers(read_estimates)) for group in groups]
    names = list(
        dict.fromkeys(name for of_group in answers for answer in of_group.values() for name in answer)
    )
    rows: list[list[Estimate]] = []
    for group, of_group in zip(groups, answers, strict=True):
        for position in range(len(group)):
            rows.append([of_group.get(position, {}).get(name, Estimate(np.nan)) for name in names])
            if position in of_group and all(np.isnan(estimate.value) for estimate in rows[-1]):
                group.lack(1)
    if not names:
        return {}
    table = np.array(rows, dtype=float).transpose(1, 0, 2)
    return {"parameters": np.array(names), "estimates": table.reshape(-1, len(Estimate._fields))}


def _describe(groups: list[_Group], method: ResolvedMethod, scene: SimulatedScene) -> Entry:
    """Each group's value and exact value, and whether the value is a share of its patterns."""
    statistic = groups[0].procedure.method
    if not isinstance(statistic, Statistic):
        means, are_shares = zip(*map(_mean_over_patterns, groups), strict=True)
        values: Array = np.column_stack([means, np.full(len(groups), np.nan)])
        return {"values": values[None], "is_share": np.array([all(are_shares)])}
    exact = _exact if given_objects() else _remembered_exact  # an object's name does not say what it is
    values = np.array([[_pooled(group, statistic), exact(method, scene, group.number)] for group in groups])
    return {"values": values[None], "is_share": np.array([statistic.is_share])}


def _mean_over_patterns(group: _Group) -> tuple[float, bool]:
    returned = [answer for _, answer in group.answers(lambda answer: answer)]
    values = np.array([read_value(answer) for answer in returned])
    known = ~np.isnan(values)
    group.lack(int((~known).sum()))
    is_share = all(
        is_truth_value(answer) for answer, is_known in zip(returned, known, strict=True) if is_known
    )
    return (float(values[known].mean()) if known.any() else np.nan), is_share


def _pooled(group: _Group, statistic: Statistic) -> float:
    (X,) = group.samples
    usable = X[X.counts >= statistic.least_points]
    group.lack(len(X) - len(usable), f"a pattern has under {statistic.least_points} points")
    if not len(usable) or not (returned := group.call([usable])):
        return np.nan
    value = read_value(returned[0])
    if np.isnan(value):
        group.lack(len(usable), "the patterns have too few points to define it")
    return value


def _exact(method: ResolvedMethod, scene: SimulatedScene, code: int) -> float:
    return float(method.build(scene).method.exact(scene.processes[code], scene.window))


_remembered_exact = functools.lru_cache(maxsize=256)(_exact)
