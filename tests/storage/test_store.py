import errno
import json
import shutil
import sys

import numpy as np
import pytest
import xarray as xr
import zarr
from scipy.spatial.distance import directed_hausdorff

import pointproc as pp
from pointproc.storage import (
    open_distances,
    open_intensities,
    open_labels,
    open_patterns,
    open_results,
)
from pointproc.storage.folders import retries

PLAIN = """
import sys, xarray as xr
ds = xr.open_zarr(sys.argv[1], group="results", consolidated=False)
print(float(ds.accuracy.sel(λ=2, T=10, s=0.3).sel({"method": "bayes"})), "pointproc" in sys.modules)
"""


def test_plain_xarray_reads_the_results(stores, shell):
    expected = (
        open_results(stores["line"]).accuracy.sel({"λ": 2, "T": 10, "s": 0.3, "method": "bayes"}).item()
    )
    assert shell.run(
        sys.executable, "-W", "error::UserWarning", "-c", PLAIN, stores["line"]
    ).stdout.split() == [str(expected), "False"]


def test_the_results_keep_their_contract(stores):
    results = open_results(stores["line"])
    assert results.accuracy.dims == results.accuracy_se.dims == ("λ", "T", "s", "method")
    assert results.error.dims == ("T", "s", "method", "replication")
    assert results.confusion.dims == ("λ", "predicted", "T", "s", "method")
    assert (results.confusion.sum("predicted") == 4 * 20).all()
    assert results.confusion.isel(predicted=-1).sum() > 0
    assert (results.completed == 4).all()
    assert all(variable.attrs["description"] for variable in results.variables.values())
    xr.testing.assert_allclose(results.overall, 1 - results.error.mean("replication"))
    between = results.error.std("replication", ddof=1) / 2
    binomial = np.sqrt((results.accuracy * (1 - results.accuracy) / 80).sum("λ")) / 3
    floor = np.sqrt(2 / 244 * 242 / 244 / 240)
    xr.testing.assert_allclose(results.overall_se, np.maximum(between, binomial).clip(floor))


def test_scores_are_those_of_the_stored_patterns(stores):
    results = open_results(stores["plane"])
    X, table = (
        open_patterns(stores["plane"], replication=2, c=40),
        open_labels(stores["plane"], replication=2, c=40),
    )
    train, y = (table.role == "train").to_numpy(), table.label.to_numpy()
    for name, model in {
        "kernel-bayes": pp.make_classifier("kernel-bayes"),
        "knn3": pp.make_classifier("knn-hausdorff-kl", k=3),
    }.items():
        error = 1 - model.fit(X[train], y[train]).score(X[~train], y[~train])
        assert results.error.sel({"c": 40, "method": name, "replication": 2}).item() == pytest.approx(error)


def test_stored_distances_are_scipys(stores):
    X, D = (
        open_patterns(stores["plane"], replication=1, c=90),
        open_distances(stores["plane"], replication=1, c=90),
    )
    assert D.dims == ("pattern", "reference")
    assert D.shape == (36, 20)
    for (i, j), found in np.ndenumerate(D.values):
        a, b = X[D.pattern.values[i]], X[D.reference.values[j]]
        expected = (
            max(directed_hausdorff(a, b)[0], directed_hausdorff(b, a)[0])
            if len(a) and len(b)
            else np.sqrt(2) * bool(len(a) + len(b))
        )
        assert found == pytest.approx(expected, rel=1e-14)
    stored = np.concatenate(
        [zarr.open_array(path)[:] for path in stores["plane"].glob("distances/*/distances")]
    )
    assert len(stored) == 2 * 3 * D.size  # one matrix serves both k-NN rules
    assert np.isin(D.values, stored).all()


def test_stored_intensities(stores):
    maps = open_intensities(stores["plane"], replication=1, c=90)
    direct = pp.kernel_intensity(open_patterns(stores["plane"], replication=1, c=90)[:10], maps.sigma)
    assert maps.sel(label="tilted")[5, 40].item() == pytest.approx(direct([[maps.x[5], maps.y[40]]]).item())


def test_picking_a_cell(stores):
    assert len(open_patterns(stores["line"], T=2, s=np.inf)) == 90
    for cell, message in (
        ({"T": 3, "s": 0.3}, "which has 2, 10"),
        ({"T": 2}, "giving s"),
        ({"t": 2}, "Did you mean 'T'"),
        ({"replication": 4}, "0 to 3"),
    ):
        with pytest.raises(pp.InputError, match=message):
            open_patterns(stores["line"], **cell)


def test_the_store_records_its_making_and_refuses_a_newer_format(stores, tmp_path):
    attributes = zarr.open_group(stores["line"], mode="r").attrs
    assert (attributes["format_version"], attributes["seed"], attributes["study"]["name"]) == (3, 3, "line")
    assert attributes["versions"][0]["numpy"] == np.__version__
    manifest = shutil.copytree(stores["line"], tmp_path / "newer") / "zarr.json"
    manifest.write_text(json.dumps({"attributes": {**attributes, "format_version": 99}}))
    with pytest.raises(pp.InputError, match=r"format version 99.*upgrade"):
        open_results(tmp_path / "newer")


@pytest.mark.parametrize(("code", "calls"), [(errno.EIO, 3), (errno.ENOSPC, 1)])
def test_only_passing_errors_are_retried(code, calls):
    made = []

    def flaky():
        made.append(code)
        if len(made) < 3:
            raise OSError(code, "trouble")
        return "done"

    if calls == 1:
        with pytest.raises(OSError, match="trouble"):
            retries.retried(flaky)
    else:
        assert retries.retried(flaky) == "done"
    assert len(made) == calls


def test_a_method_is_selected_as_classifier(stores):
    store = stores["line"]
    expected = open_results(store).accuracy.sel({"λ": 2, "T": 10, "method": "count"})
    for results in (open_results(store), xr.open_dataset(store, engine="pointproc")):
        assert np.array_equal(results.sel(λ=2, T=10, classifier="count").accuracy, expected)
        assert results.sel(classifier=["count", "bayes"]).method.values.tolist() == ["count", "bayes"]
    plain = xr.open_zarr(store, group="results", consolidated=False)
    assert np.array_equal(plain.sel(λ=2, T=10, classifier="count").accuracy, expected)


def test_a_grid_may_have_a_parameter_called_classifier(run, line_study):
    grid = {"T": [2], "s": [1], "classifier": [1, 3]}
    results = run(
        line_study | {"grid": grid, "methods": ["count", {"type": "knn-hausdorff", "k": "classifier"}]}
    )
    assert pp.best_method(results).best.dims == ("T", "s", "classifier")
