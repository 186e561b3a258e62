"""What each release saved still opens, whole.

`saved/N` holds stores of format N, and a model of every learned method with the probabilities that it gave.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import pointproc as pp
from pointproc.storage import (
    load_model,
    open_distances,
    open_intensities,
    open_patterns,
    open_results,
    save_model,
)
from pointproc.windows import build_window

FORMATS = sorted((Path(__file__).parent / "saved").iterdir())
STORES = [archive for saved in FORMATS for archive in sorted(saved.glob("stores*.zip"))]


@pytest.mark.parametrize("archive", STORES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_stores(archive, tmp_path, run, command, markers):
    shutil.unpack_archive(archive, tmp_path)
    for name in ("simulated", "observed"):
        store = tmp_path / name
        command("status", store, "--verify")
        stored = xr.open_zarr(store, group="results", consolidated=False).load()
        assert np.allclose(
            open_distances(store),
            pp.distance_matrix(open_patterns(store))[:, : open_distances(store).shape[1]],
        )
        assert open_intensities(store).max() > 0
        opened = xr.open_dataset(store, engine="pointproc")
        assert opened.overall.sel(classifier=stored.method.values[0]) == stored.overall.values.flat[0]
        shutil.rmtree(store / "done" / "results")  # so that they are rebuilt from the scores
        assert np.array_equal(open_results(store).confusion, stored.confusion)
    before, study = markers(tmp_path / "simulated"), json.loads(open_results(tmp_path / "simulated").study)
    grown = run(study | {"methods": ["naive-bayes"]}, "simulated")
    added = [
        json.loads(body)["runs"]
        for path, body in markers(tmp_path / "simulated").items()
        if path not in before and "scores" in str(path)
    ]
    assert sum(stop - start for runs in added for _, _, start, stop in runs) == study["replications"]
    assert (grown.completed == study["replications"]).all()


@pytest.mark.parametrize("saved", FORMATS, ids=lambda path: path.name)
def test_models(saved, tmp_path):
    shutil.unpack_archive(saved / "models.zip", tmp_path)
    expected = json.loads((tmp_path / "expected.json").read_text())
    for name, chances in expected["probabilities"].items():
        model = load_model(tmp_path / name)
        X = pp.Patterns.from_arrays(expected["patterns"], model.window_)
        found = model.predict_proba(X)
        assert np.allclose(found, chances, rtol=1e-9, atol=1e-12), name
        assert np.isnan(model.typicality(X)).all()
        save_model(model, tmp_path / "again")
        assert np.array_equal(load_model(tmp_path / "again").predict_proba(X), found), name


@pytest.mark.parametrize("saved", FORMATS[1:], ids=lambda path: path.name)
def test_marks_and_own_windows(saved, tmp_path, command):
    """The archive holds a table, its evaluation's store, and its models with their probabilities."""
    shutil.unpack_archive(saved / "marked.zip", tmp_path)
    expected = json.loads((tmp_path / "expected.json").read_text())
    windows = [pp.Box(*np.transpose(sides)) for sides in expected["windows"]]
    X = pp.Patterns(expected["points"], expected["offsets"], windows, expected["marks"])
    command("status", tmp_path / "store", "--verify")
    stored = open_patterns(tmp_path / "store")
    assert np.array_equal(stored.points, X.points) and list(stored.windows) == windows
    assert {name: values.tolist() for name, values in stored.marks.items()} == expected["marks"]
    shutil.rmtree(tmp_path / "store" / "done" / "results")
    results = open_results(tmp_path / "store")
    assert {name: results[name].values.tolist() for name in expected["results"]} == expected["results"]
    for name, chances in expected["probabilities"].items():
        assert np.allclose(load_model(tmp_path / name).predict_proba(X), chances, rtol=1e-6, atol=1e-9), name


def test_every_measure_and_preparation_of_format_2(tmp_path):
    """That release fitted these on rounded, cropped and unlike windows, and was made to keep every head."""
    shutil.unpack_archive(FORMATS[1] / "measures.zip", tmp_path)
    families, preparations = set(), []
    for case in json.loads((tmp_path / "expected.json").read_text()).values():
        for name, expected in case["probabilities"].items():
            model = load_model(tmp_path / name)
            windows = list(map(build_window, case["windows"])) if case["windows"] else model.window_
            X = pp.Patterns(case["points"], case["offsets"], windows, case["marks"])
            assert np.allclose(model.predict_proba(X), expected, rtol=1e-6, atol=1e-9), name
            save_model(model, tmp_path / "again")
            assert np.array_equal(load_model(tmp_path / "again").predict_proba(X), model.predict_proba(X))
            if name.endswith("auto"):
                families.update(model.rule_.feature_set.measures)
                preparations.append(
                    (bool(model.preparation_.common_window), bool(model.rule_.feature_set.quadrats))
                )
    assert len(families) == 22
    assert np.any(preparations, axis=0).all()
