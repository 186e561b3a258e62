"""A saved model holds every constant that it uses, and only the measures that it uses."""

import json
import pickle
import shutil
import sys

import numpy as np
import pytest

import pointproc as pp
from pointproc._support.loading import load_class
from pointproc.features.registry import measure_classes
from pointproc.features.statistics.pair_counts import PairCounter
from pointproc.methods.heads import weights
from pointproc.methods.registry import CLASSIFIERS, classifier_class
from pointproc.storage import load_model, save_model
from pointproc.storage.models.names import STORED_NAMES, loaded_states, stored_name
from pointproc.windows import build_window

# A fresh process, so that no cache hides a change. Each module is detuned as it is imported, which also
# reaches whatever others take from it: every numeric constant, and every default of a saved class's fields.
PREDICT = """
import dataclasses, importlib.machinery, json, pickle, sys
import numpy as np

DETUNED = ("features", "methods", "preparation", "summaries", "intensity", "evaluation")
changed = []

def detuned(value):
    if isinstance(value, tuple):
        return tuple(map(detuned, value))
    is_number = type(value) in (int, float) or (isinstance(value, np.ndarray) and value.dtype.kind in "if")
    if not is_number:
        return value
    changed.append(value)
    return value * 2

def detune(module):
    for key, value in list(vars(module).items()):
        if key.lstrip("_").isupper():
            setattr(module, key, detuned(value))
        elif dataclasses.is_dataclass(value) and value.__module__ == module.__name__:
            value.__init__.__defaults__ = detuned(value.__init__.__defaults__)
            for name, default in (value.__init__.__kwdefaults__ or {}).items():
                value.__init__.__kwdefaults__[name] = detuned(default)

load = importlib.machinery.SourceFileLoader.exec_module

def load_and_detune(loader, module):
    load(loader, module)
    if module.__name__.startswith(tuple(f"pointproc.{folder}." for folder in DETUNED)):
        detune(module)

if sys.argv[1] == "detuned":
    importlib.machinery.SourceFileLoader.exec_module = load_and_detune
import pointproc as pp
from pointproc.storage import load_model

def answers(model, X):
    return model.predict_proba(X) if hasattr(model, "classes_") else model.predict_interval(X, 0.8)

cases = pickle.load(open("cases.pickle", "rb"))
models = {path: load_model(path) for path in cases}
found = {
    path: [answers(models[path], X).tolist(), np.nan_to_num(models[path].typicality(X)).tolist()]
    for path, X in cases.items()
}
X = next(iter(cases.values()))
features = np.nan_to_num(pp.Features().fit_transform(X)).sum()
print(json.dumps({"found": found, "changed": len(changed), "features": features}))
"""


def patterns_of_format_2(folder):
    """Marked patterns, some rounded and some in own windows, for each of that release's models."""
    for case in json.loads((folder / "expected.json").read_text()).values():
        for name in case["probabilities"]:
            windows = list(map(build_window, case["windows"] or ())) or load_model(folder / name).window_
            yield folder / name, pp.Patterns(case["points"], case["offsets"], windows, case["marks"])


def test_tuning_does_not_alter_a_saved_model(shell, root, monkeypatch):
    saved, folder = root / "tests" / "storage" / "saved", shell.folder
    shutil.unpack_archive(saved / "2" / "measures.zip", folder / "measures")
    cases = dict(patterns_of_format_2(folder / "measures"))
    for path, X in list(cases.items()):  # the same in today's format
        save_model(load_model(path), folder / path.name)
        cases[folder / path.name] = X
    for number in "12":
        shutil.unpack_archive(saved / number / "models.zip", folder / number)
        for path in (path for path in (folder / number).iterdir() if not path.suffix):
            cases[path] = pp.Poisson(15).sample(load_model(path).window_, 9, rng=2)

    sliver = pp.Polygon([[0, 0], [0.01, 0], [1, 1], [0.99, 1]])
    y = np.repeat([0, 1], 8)
    for number, window in enumerate([sliver, pp.Box([0] * 3, [1] * 3)]):
        X = pp.Patterns.concatenate(
            [pp.Poisson(f"{n / window.volume} * x").sample(window, 8, rng=n) for n in (60, 80)]
        )
        models = {
            name: pp.make_classifier(name)
            for name in CLASSIFIERS
            if classifier_class(name).tags.learns and name != "covariates"
        }
        for name, model in (models | {"fine": pp.make_classifier("kernel-bayes", sigma=0.022)}).items():
            save_model(model.fit(X, y), folder / f"{name}-{number}")
            cases[folder / f"{name}-{number}"] = X[6:10]

    monkeypatch.setattr(weights, "_LEAST_KEPT", -1)  # so that every head and measure is saved
    rng = np.random.default_rng(0)
    for dim in (1, 2):
        plain = pp.Poisson(50).sample(pp.Box([0] * dim, [1] * dim), 16, rng)
        marks = {"cell": rng.choice(list("abc"), len(plain.points)), "size": rng.random(len(plain.points))}
        X = pp.Patterns(plain.points, plain.offsets, plain.window, marks)
        adjusted = X.with_covariates({"age": rng.random(16), "site": rng.choice(list("uv"), 16)})
        for name, model, given, outcome in (
            ("relations", pp.make_classifier("auto"), X, y),
            ("adjusted", pp.make_classifier("kernel-bayes"), adjusted, y),
            ("number", pp.make_regressor("auto"), adjusted, rng.random(16)),
        ):
            save_model(model.fit(given, outcome), folder / f"{name}-in-{dim}")
            cases[folder / f"{name}-in-{dim}"] = given[6:10]
        assert {"triples", "successions"} < set(
            load_model(folder / f"relations-in-{dim}").rule_.feature_set.measures
        )

    (folder / "cases.pickle").write_bytes(pickle.dumps({str(path): X for path, X in cases.items()}))
    before, after = (
        json.loads(shell.run(sys.executable, "-c", PREDICT, how).stdout) for how in ("as is", "detuned")
    )
    assert after["changed"] > 200 and after["features"] != before["features"]
    assert [path for path in before["found"] if before["found"][path] != after["found"][path]] == []


def test_a_model_computes_only_the_measures_that_it_uses(tmp_path, monkeypatch):
    line = pp.Box([0], [1])
    X = pp.Patterns.concatenate([pp.Renewal(50, shape=shape).sample(line, 30, rng=1) for shape in (1, 2)])
    save_model(pp.make_classifier("auto").fit(X, np.repeat([0, 1], 30)), tmp_path / "m")
    model = load_model(tmp_path / "m")
    used = {family for head in model.rule_.heads.values() for family in head.families}
    assert set(model.rule_.feature_set.measures) == used

    only_gaps = type(model.rule_).of(model.rule_.feature_set, 2, {"gaps": model.rule_.heads["gaps"]})
    monkeypatch.setattr(PairCounter, "of", lambda *_: pytest.fail("pairs were counted"))
    assert only_gaps.log_likelihood(pp.Poisson(50).sample(line, 3, rng=99)).any()


def test_every_stored_name_stands_for_one_class():
    for name in STORED_NAMES:
        assert stored_name(load_class("class", name, STORED_NAMES)) == name
    measure_classes()
    ours = [cls for cls in set(loaded_states()) if cls.__module__.startswith("pointproc.")]
    assert len({(stored_name(cls), cls.revision) for cls in ours}) == len(ours)
