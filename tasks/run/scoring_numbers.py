"""Scoring one regressor on one fold."""

from typing import Any

import numpy as np

from pointproc._support.errors import InputError
from pointproc._support.types import Array, Entry
from pointproc.evaluation.fit_scores import INTERVAL_LEVEL
from pointproc.evaluation.splits import Splitter
from pointproc.methods.tags import tags_of
from pointproc.storage.store.replication import Replication
from pointproc.study.methods import ResolvedMethod
from pointproc.study.observed_scene import ObservedScene
from pointproc.study.scenes import Sample


def _fitted(method: ResolvedMethod, replication: Replication, sample: Sample) -> Any:
    scene = replication.scene
    assert sample.numbers is not None and isinstance(scene, ObservedScene)
    train = sample.train
    if method.train_size:
        train = Splitter(np.zeros_like(sample.codes)).thinned(
            train, method.train_size, scene.seed, replication.number
        )
    model = method.build(scene, replication.number)
    extras: dict[str, Any] = {}
    if tags_of(model).learns:
        extras = {
            "preparation": sample.preparation,
            "groups": None if sample.subjects is None else sample.subjects[train],
        }
    model.fit(sample.patterns[train], sample.numbers.values[train], **extras)
    return model


def _checked(name: str, returned: Any, shape: tuple[int, ...]) -> Array:
    values = np.asarray(returned, dtype=float)
    if values.shape != shape:
        raise InputError(f"{name} returned shape {values.shape}, not {shape}")
    if np.isnan(values).any():
        raise InputError(f"{name} returned NaN")
    return values


def _predicted(model: Any, sample: Sample) -> Array:
    return _checked("predict", model.predict(sample.patterns[sample.test]), sample.test.shape)


def score_numbers(method: ResolvedMethod, replication: Replication) -> Entry:
    """Each test pattern's prediction, and the ends of its interval; NaN if the method gives none."""
    sample = replication.sample
    assert sample.numbers is not None
    model = _fitted(method, replication, sample)
    predicted = _predicted(model, sample)
    ends = np.full((len(predicted), 2), np.nan)
    if hasattr(model, "predict_interval"):
        returned = model.predict_interval(sample.patterns[sample.test], level=INTERVAL_LEVEL)
        ends = _checked("predict_interval", returned, ends.shape)
    errors = sample.numbers.scale.errors(predicted, sample.numbers.values[sample.test])
    return {
        "values": np.array([errors.mean()]),
        "estimates": np.column_stack([predicted, ends]),
        "chosen": np.array([model.describe() if tags_of(model).learns else ""]),
    }


def score_shuffled_numbers(method: ResolvedMethod, replication: Replication, scene: ObservedScene) -> Entry:
    predicted = []
    true = []
    for sample in scene.permuted(replication.entry, replication.sample, replication.number):
        assert sample.numbers is not None
        scale = sample.numbers.scale
        predicted.append(_predicted(_fitted(method, replication, sample), sample))
        true.append(sample.numbers.values[sample.test])
    return {"r2": np.array([scale.r2(np.concatenate(predicted), np.concatenate(true))])}
