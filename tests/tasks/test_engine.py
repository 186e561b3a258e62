import json
import shutil

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import pointproc as pp
from pointproc.storage import open_distances, open_patterns, open_results
from pointproc.study import distance_blocks


def entries(markers):
    return sum(stop - start for body in markers.values() for _, _, start, stop in json.loads(body)["runs"])


def test_growth_computes_only_the_new_part(run, line_study, stores, same, markers, tmp_path):
    run(line_study | {"replications": 2, "grid": {"T": [10], "s": ["inf", 0.3]}, "methods": ["bayes"]})
    before = markers(tmp_path / "store")
    grown = run(line_study | {"grid": {"T": [2], "s": [0.3]}, "methods": ["mle-round", "count"]})
    same(grown, stores["line"])
    after = markers(tmp_path / "store")
    assert before.items() <= after.items()
    assert entries(markers(tmp_path / "store", "scores")) == 4 * 4 * 3
    assert entries(markers(tmp_path / "store", "patterns")) == 4 * 4
    same(run(line_study), grown)
    assert markers(tmp_path / "store") == after
    assert (run(line_study, add_replications=3).completed == 7).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 4}, "seed is 3 there and 4 here"),
        (
            {"process": {"type": "lattice", "rate": "λ", "scale": "s", "law": "cauchy"}},
            "process.law is not set there",
        ),
        ({"classes": {"λ": [1, 2]}}, "classes.λ"),
        ({"methods": [{"name": "count", "priors": [1, 2, 3]}]}, "methods.count.priors"),
    ],
)
def test_a_conflicting_study_is_refused(change, message, run, line_study, stores):
    with pytest.raises(pp.InputError, match=message):
        run(line_study | change, stores["line"])


def test_other_folders_are_left_alone(run, line_study, tmp_path):
    xr.Dataset({"a": ("x", [1])}).to_zarr(tmp_path / "other", consolidated=False)
    (tmp_path / "file").write_text("precious")
    before = sorted(tmp_path.rglob("*"))
    for out in ("other", "file", "."):
        with pytest.raises(pp.InputError, match="not a pointproc store"):
            run(line_study, out)
    assert sorted(tmp_path.rglob("*")) == before


def test_what_is_not_kept_is_regenerated_exactly(run, plane_study, stores, same, markers, tmp_path):
    same(run(plane_study | {"keep": 1}), stores["plane"])
    assert (
        entries(markers(tmp_path / "store", "patterns"))
        == entries(markers(tmp_path / "store", "distances"))
        == 2
    )
    lean, full = tmp_path / "store", stores["plane"]
    assert np.array_equal(open_patterns(lean, 2, c=40).points, open_patterns(full, 2, c=40).points)
    xr.testing.assert_equal(
        open_distances(lean, replication=2, c=40), open_distances(full, replication=2, c=40)
    )


def test_an_options_axis_reuses_patterns_and_distances(run, plane_study, markers, tmp_path):
    results = run(
        plane_study
        | {"grid": {"c": [9], "k": [1, 3, 19]}, "methods": ["bayes", {"name": "knn-hausdorff", "k": "k"}]}
    )
    counts = [entries(markers(tmp_path / "store", kind)) for kind in ("patterns", "distances", "scores")]
    assert counts == [3, 3, 3 * 4]
    assert (results.overall.std("k").squeeze().values > 1e-9).tolist() == [False, True]


def test_a_big_matrix_is_cut_into_blocks(run, plane_study, markers, tmp_path):
    study = plane_study | {
        "replications": 1,
        "train": 1000,
        "test": 100,
        "grid": {"c": [9]},
        "methods": ["knn-hausdorff"],
    }
    results, X = run(study), open_patterns(tmp_path / "store")
    assert len(X) * 2000 > distance_blocks._BLOCK_ENTRIES
    assert len(markers(tmp_path / "store", "distances")) == 2
    assert np.array_equal(open_distances(tmp_path / "store"), pp.distance_matrix(X, X[:2000]))
    model = pp.make_classifier("knn-hausdorff").fit(X[:2000], np.repeat(["tilted", "flat"], 1000))
    assert results.overall.item() == pytest.approx(model.score(X[2000:], np.repeat(["tilted", "flat"], 100)))


def test_unequal_classes_and_priors_have_the_exact_accuracy(run, line_study):
    study = {
        "classes": {"λ": [3, 1]},
        "grid": {"T": [1], "s": ["inf"]},
        "train": [5, 20],
        "test": {3: 500, 1: 2000},
        "training": True,
    }
    results = run(
        line_study | study | {"methods": ["bayes", {"name": "tilted", "type": "bayes", "priors": [9, 1]}]}
    ).squeeze()
    laws = stats.poisson.pmf(np.arange(40), [[3], [1]])
    for method, priors in (("bayes", [[0.2], [0.8]]), ("tilted", [[0.9], [0.1]])):
        exact, found = (
            (laws * ((laws * priors).argmax(axis=0) == [[0], [1]])).sum(axis=1),
            results.sel({"method": method}),
        )
        assert (abs(found.accuracy - exact) <= 4 * found.accuracy_se).all()
        assert found.train_confusion.sum("predicted").values.tolist() == [20, 80]


def test_labelling_points_is_a_task_of_its_own(run, plane_study, tmp_path):
    results = run(
        plane_study
        | {"task": "label-points", "replications": 1, "grid": {"c": [9]}, "methods": ["point-bayes"]}
    )
    X = open_patterns(tmp_path / "store")[20:]
    assert results.confusion.sum() == len(X.points)
    assert results.overall.item() == np.mean((9 * X.points[:, 0] > 3) == (X.owners < 8))


def test_statistics_and_estimators_are_swept(run):
    base = {
        "replications": 8,
        "grid": {"s": [0.1, 0.4]},
        "process": {"type": "lattice", "rate": 1, "scale": "s"},
    }
    moments = run(
        base | {"task": "describe", "test": 300, "window": {"box": [[0, 2.5]]}, "methods": ["count-variance"]}
    )
    assert (abs(moments.value - moments.exact) < 4.5 * moments.value_se).all()
    fits = run(
        base
        | {
            "task": "estimate",
            "test": 2,
            "window": {"box": [[0, 200]]},
            "methods": [{"type": "gaps", "bootstrap": 0}],
        },
        "fits",
    )
    assert fits.rmse.dims == ("s", "method", "parameter")
    assert ((abs(fits.bias) <= fits.rmse) & (fits.rmse < 0.3)).all()


def test_running_to_a_target_standard_error(run, line_study):
    results = run(line_study | {"target_se": 0.015, "methods": ["bayes"]})
    assert results.overall_se.max() <= 0.015
    assert 4 < results.sizes["replication"] < 60
    assert run(line_study | {"target_se": 1e-4, "max_replications": 6}, "capped").sizes["replication"] == 6


def test_a_failed_replication_is_kept_replayed_and_never_redrawn(
    run, command, line_study, session_shell, same, tmp_path
):
    # A relative name, in the worker's folder and in ours: a varying path would vary the random streams.
    switches = tmp_path / "switch", session_shell.folder / "switch"
    for switch in switches:
        switch.touch()
    process = {"type": "plugins:Flaky", "points": "λ", "switch": "switch"}
    study = line_study | {
        "replications": 6,
        "process": process,
        "grid": {"T": [1]},
        "methods": ["plugins.NearestMean"],
    }
    with pytest.raises(
        pp.RunError,
        match=r"missing: (\d) of 6 patterns.*\nfailed: T=1, replication \d, patterns: ArithmeticError",
    ):
        run(study)
    failed = np.flatnonzero(open_results(tmp_path / "store").error.isnull().squeeze())
    assert 1 < len(failed) < 6
    assert "an unlucky draw" in command("status", "store", code=1).stdout
    assert "plugins.py" in command("replay", "store", "--replication", failed[0], code=1).stderr
    for switch in switches:
        switch.unlink()
    command("replay", "store", "T=1", "--replication", failed[0])
    assert open_results(tmp_path / "store").error.isnull().sum() == len(failed) - 1
    same(run(study), run(study, "undisturbed"))


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("where", "harm"),
    [
        ("patterns/*/points/c.0.0", flip),
        ("distances/*/distances/c.0", lambda path: path.write_bytes(path.read_bytes()[:10])),
        ("scores/*/confusion/c.0.0.0.0", lambda path: path.unlink()),
        ("done/scores/*", flip),
        ("results/accuracy/c/0/0/0", flip),
        ("zarr.json", lambda path: path.write_text("{")),
    ],
)
def test_damage_is_found_and_repaired(
    where, harm, run, command, plane_study, stores, same, markers, tmp_path
):
    store = shutil.copytree(stores["plane"], tmp_path / "store")
    harm(victim := next(store.glob(where)))
    before = markers(store)
    assert str(victim.relative_to(store)) in command("status", store, "--verify", code=1).stdout
    assert "kernel-bayes" in command("show", store).stdout
    same(run(plane_study), stores["plane"])
    assert len(before.items() - markers(store).items()) == (
        where.split("/")[0] not in ("results", "zarr.json")
    )
    assert "every checksum matches" in command("status", store, "--verify").stdout


def test_damage_met_on_the_way_is_repaired(run, plane_study, stores, same, tmp_path):
    flip(next(shutil.copytree(stores["plane"], tmp_path / "store").glob("patterns/*/points/c.0.0")))
    grown = plane_study | {"methods": [*plane_study["methods"], "count"]}
    same(run(grown), run(grown, "undisturbed"))


def test_a_dry_run_writes_nothing_and_knows_the_disk(command, shell, plane_study, run, tmp_path):
    study = plane_study | {"train": 200}
    text = command("run", shell.study(study), "--dry-run").stdout
    assert [path.name for path in tmp_path.iterdir()] == ["study.yaml"]
    assert all(f"{word}:" in text for word in ("tasks", "time", "memory", "disk"))
    run(study)
    used = sum(
        path.stat().st_size
        for path in (tmp_path / "store").rglob("*")
        if path.is_file() and path.suffix != ".html"
    )
    assert float(text.split()[-2]) * 1e6 == pytest.approx(used, rel=0.1)


def test_classes_may_be_fractions(run, line_study):
    results = run(line_study | {"classes": {"λ": [7.5, 0.5]}, "methods": ["bayes", "count"]})
    assert (results.accuracy.sel(T=10) > 0.95).all()
