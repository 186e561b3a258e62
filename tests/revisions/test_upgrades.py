"""A store outlives changes to the code. Its workers run in this process, so that they see each change."""

import dataclasses
import json
import shutil

import numpy as np
import pytest
import xarray as xr
from distributed import LocalCluster

import pointproc as pp
from pointproc.distances import base, hausdorff
from pointproc.flows import run_study
from pointproc.methods.learned.count import Count
from pointproc.methods.learned.neighbours import Neighbours
from pointproc.storage import open_distances, open_patterns, open_results
from pointproc.study import distance_blocks


@pytest.fixture(scope="module")
def threads():
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def run(threads, tmp_path):
    return lambda study, out="store": run_study(
        study, tmp_path / out, scheduler=threads, tracked=False, report=False
    )


@pytest.fixture
def study(plane_study):
    return plane_study | {"grid": {"c": [9]}, "methods": ["count", "bayes", "knn-hausdorff"]}


def added(markers, store, before, kind):
    """How many entries of a kind the store has gained."""
    new = [json.loads(body)["runs"] for path, body in markers(store, kind).items() if path not in before]
    return sum(stop - start for runs in new for _, _, start, stop in runs)


def revise(learner, monkeypatch):
    """Make a learner learn the labels backwards."""
    learn = learner.learn

    def contrary(self, training, *more):
        return learn(self, dataclasses.replace(training, codes=training.codes[::-1]), *more)

    monkeypatch.setattr(learner, "learn", contrary)
    monkeypatch.setattr(learner, "revision", learner.revision + 1)


def test_a_revised_method_grows_a_store_of_format_1(
    root, run, same, markers, command, shell, tmp_path, monkeypatch
):
    shutil.unpack_archive(root / "tests" / "storage" / "saved" / "1" / "stores.zip", tmp_path)
    store = tmp_path / "simulated"
    old, before = open_results(store), markers(store)
    study = json.loads(old.study)
    revise(Neighbours, monkeypatch)
    assert open_results(store).identical(old)

    forecast = command("run", shell.study(study), "--out", store, "--dry-run")
    assert "the method knn-hausdorff has changed from revision 1" in forecast.stderr
    assert "scores" in forecast.stdout and "patterns" not in forecast.stdout
    assert markers(store) == before

    study["replications"] += 1
    grown = run(study, "simulated")
    same(grown, run(study, "fresh"))
    assert added(markers, store, before, "patterns") == 1
    assert before.items() <= markers(store).items()
    assert (grown.error != old.error).any(["s", "replication"]).values.tolist() == [False, False, True]
    again = open_results(store, superseded=1)
    errors = ["accuracy_se", "overall_se"]
    xr.testing.assert_equal(again.drop_vars(errors), old.drop_vars(errors))
    for name in errors:  # format 1 gave a perfect score the error 0
        assert ((again[name] == old[name]) | ((old[name] == 0) & (again[name] > 0))).all()
    shown = json.loads(command("show", store, "overall", "--superseded", 1, "--format", "json").stdout)
    assert [row["overall"] for row in shown] == old.overall.values.ravel().tolist()
    assert "has 1 such" in command("show", store, "--superseded", 2, code=2).stderr


def test_only_the_revised_method_is_recomputed(run, study, markers, tmp_path, monkeypatch, caplog):
    run(study)
    before = markers(tmp_path / "store")
    revise(Count, monkeypatch)
    run(study)
    assert [added(markers, tmp_path / "store", before, kind) for kind in ("*", "scores")] == [3, 3]
    run(study)
    assert caplog.text.count("has changed from revision") == 1


def test_a_revised_distance_recomputes_its_rules(run, study, same, markers, tmp_path, monkeypatch):
    run(study | {"keep": 2})
    store, before, unkept = (
        tmp_path / "store",
        markers(tmp_path / "store"),
        open_distances(tmp_path / "store", replication=2),
    )
    monkeypatch.setattr(
        hausdorff, "reverse", lambda X, other: 2 - hausdorff.hausdorff(X, other), raising=False
    )
    definition = base.DISTANCES["hausdorff"]
    revised = definition._replace(revisions=(*definition.revisions, "hausdorff:reverse"))
    monkeypatch.setitem(base.DISTANCES, "hausdorff", revised)
    xr.testing.assert_equal(open_distances(store, replication=2), unkept)
    same(run(study | {"keep": 2}), run(study, "fresh"))
    assert [added(markers, store, before, kind) for kind in ("patterns", "distances", "scores")] == [0, 2, 3]
    xr.testing.assert_equal(open_distances(store, replication=2), 2 - unkept)


def test_what_was_not_kept_comes_from_the_sampler_that_drew_it(run, study, same, tmp_path, monkeypatch):
    old = run(study | {"keep": 0})
    drawn, draw = open_patterns(tmp_path / "store", 1), pp.Poisson.draw
    first = type("FirstPoisson", (pp.Poisson,), {"draw": draw})
    monkeypatch.setattr(
        pp.Poisson, "draw", lambda self, window, n, rng: draw(self, window, n, rng.spawn(1)[0])
    )
    monkeypatch.setattr(pp.Poisson, "revision", 2)
    with pytest.raises(pp.InputError, match="drawn by revision 1 of poisson"):
        open_patterns(tmp_path / "store", 1)
    monkeypatch.setattr(pp.Poisson, "earlier", {1: first})
    assert np.array_equal(open_patterns(tmp_path / "store", 1).points, drawn.points)
    same(run(study | {"keep": 0}), run(study, "fresh"))
    assert not np.array_equal(open_patterns(tmp_path / "store", 1).points, drawn.points)
    same(open_results(tmp_path / "store", superseded=1), old)


@pytest.mark.parametrize(("first", "then"), [(200, 2**22), (2**22, 200), (200, 140)])
def test_the_size_of_distance_blocks_may_change(
    first, then, run, study, same, markers, tmp_path, monkeypatch
):
    monkeypatch.setattr(distance_blocks, "_BLOCK_ENTRIES", first)
    run(study)
    before = markers(tmp_path / "store")
    monkeypatch.setattr(distance_blocks, "_BLOCK_ENTRIES", then)
    study = study | {"methods": [*study["methods"], "knn-hausdorff-kl"]}
    run(study)
    assert added(markers, tmp_path / "store", before, "distances") == 0
    same(run(study | {"replications": 4}), run(study | {"replications": 4}, "fresh"))
