"""The fields' own files, each written by its own library, from `preview` through `train` to `predict`."""

import datetime
import io
import shlex

import numpy as np
import pandas as pd
import pytest
import shapely

import pointproc as pp
from pointproc.storage import read_patterns


def cells(seed):
    """Six sparse images and six dense ones."""
    parts = [pp.Poisson(rate).sample(pp.Box([0, 0], [1, 1]), 6, rng=seed + rate) for rate in (25, 100)]
    X = pp.Patterns.concatenate(parts)
    about = {
        "image": X.owners,
        "condition": np.where(X.owners < 6, "few", "many"),
        "cell": np.resize(["B", "T"], len(X.points)),
    }
    return pd.DataFrame(about), 100 * X.points


def anndata_of(seed):
    import anndata

    obs, places = cells(seed)
    with pd.option_context("future.infer_string", False):
        obs = pd.DataFrame({name: np.asarray(obs[name]) for name in obs}, np.arange(len(obs)).astype(str))
        return anndata.AnnData(np.zeros((len(obs), 2)), obs, obsm={"spatial": places})


def write_h5ad(path, seed):
    with pd.option_context("future.infer_string", False):
        anndata_of(seed).write_h5ad(path)


def geoframe(seed):
    import geopandas

    obs, places = cells(seed)
    return geopandas.GeoDataFrame(obs, geometry=shapely.points(places + np.array([5e5, 5e6])), crs=32633)


def write_gpkg(path, seed):
    geoframe(seed).to_file(path, driver="GPKG")


def write_nwb(path, seed, observed=(0, 99)):
    import pynwb

    rng, starts = np.random.default_rng(seed), 3.0 * np.arange(12)
    file = pynwb.NWBFile("test", "1", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    file.add_trial_column("stimulus", "what was shown")
    for number, start in enumerate(starts):
        file.add_trial(start, start + 1 + number % 3 / 4, stimulus="few" if number < 6 else "many")
    for unit in range(3):
        times = np.concatenate([s + rng.uniform(0, 3, rng.poisson(20 if s < 18 else 120)) for s in starts])
        file.add_unit(np.sort(times), obs_intervals=[list(map(float, observed if unit == 2 else (0, 99)))])
    with pynwb.NWBHDF5IO(path, "w") as stream:
        stream.write(file)
    return file.units


@pytest.mark.parametrize(
    ("suffix", "write"), [("h5ad", write_h5ad), ("nwb", write_nwb), ("gpkg", write_gpkg)]
)
def test_from_preview_to_predict(suffix, write, command, tmp_path):
    write(tmp_path / f"old.{suffix}", 1)
    write(tmp_path / f"new.{suffix}", 2)
    shown = command("preview", f"old.{suffix}", "--plot", "p.png").stdout
    words = shlex.split(shown.splitlines()[-1])
    assert words[:2] == ["pointproc", "evaluate"] and "coordinate" in shown and (tmp_path / "p.png").exists()
    command("train", *words[2:], "--method", "count", "--out", "m")
    found = pd.read_csv(io.StringIO(command("predict", "m", f"new.{suffix}", "--format", "csv").stdout))
    assert found["label"].tolist() == found["given"].tolist() == ["few"] * 6 + ["many"] * 6


def test_objects_are_read_as_their_files_are():
    for source in (anndata_of(1), geoframe(1)):
        X = read_patterns(source, pattern="image").patterns
        assert np.allclose(np.sort(X.points[:, 0] % 1000), np.sort(cells(1)[1][:, 0]))


def test_a_trial_without_spikes_keeps_its_columns(tmp_path):
    import pynwb

    file = pynwb.NWBFile("test", "1", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    file.add_trial_column("contrast", "of the stimulus")
    file.add_trial(0.0, 1.0, contrast=0.5, tags=["a", "b"])
    file.add_trial(2.0, 3.0, contrast=0.25, tags=["a"])
    file.add_unit([0.1, 0.2])
    with pynwb.NWBHDF5IO(tmp_path / "t.nwb", "w") as stream:
        stream.write(file)
    events = read_patterns(tmp_path / "t.nwb")
    assert events.patterns.counts.tolist() == [2, 0]
    expected = {"trial": ["0", "1"], "start_time": [0, 2], "stop_time": [1, 3], "contrast": [0.5, 0.25]}
    assert events.table.to_dict("list") == expected | {"tags": ["a;b", "a"]}


def test_trials_are_windows_and_what_was_not_observed_is_not_silence(tmp_path):
    units = write_nwb(tmp_path / "t.nwb", 1, observed=(0, 20))
    events = read_patterns(tmp_path / "t.nwb")
    X, times = events.patterns, np.sort(np.concatenate([units["spike_times"][unit] for unit in (0, 1)]))
    assert set(X.marks["unit"]) == {"0", "1"} and any("1 unit(s) left out" in note for note in events.notes)
    assert np.allclose(X.volumes, 1 + np.arange(12) % 3 / 4)
    assert np.allclose(X[4][:, 0], times[(times >= 12) & (times < 13.25)] - 12)


def test_windows_come_from_layers_and_shapefiles_in_any_system(tmp_path):
    import geopandas

    points = geoframe(1)
    squares = [shapely.box(5e5 - 1, 5e6 - 1, 5e5 + 101 + i, 5e6 + 101) for i in range(12)]
    plots = geopandas.GeoDataFrame({"image": range(12)}, geometry=squares, crs=32633)
    points.to_file(tmp_path / "both.gpkg", layer="cells")
    plots.to_file(tmp_path / "both.gpkg", layer="plots")
    plots.to_crs(4326).to_file(tmp_path / "plots.shp")
    for windows in (tmp_path / "both.gpkg", tmp_path / "plots.shp", plots):
        own = read_patterns(tmp_path / "both.gpkg", pattern="image", own_windows=windows).patterns
        shared = read_patterns(points, window=windows).patterns
        assert len(own.points) == len(shared.points) == len(points)
        assert np.allclose([*own.volumes, shared.window.volume], [*plots.area, plots.area.max()], rtol=1e-5)


def test_the_suggested_command_keeps_a_users_text_as_text(command, tmp_path):
    obs, places = cells(1)
    obs.rename(columns={"condition": "a; $(b)"}).assign(x=places[:, 0], y=places[:, 1]).to_csv(
        tmp_path / "a b.csv", index=False
    )
    words = shlex.split(command("preview", "a b.csv").stdout.splitlines()[-1])
    assert words[2] == "a b.csv" and words[words.index("--label") + 1] == "a; $(b)"
