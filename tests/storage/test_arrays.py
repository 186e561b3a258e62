"""The files of R, MATLAB, NumPy, Phy, HDF5 and AnnData."""

import gzip
import json

import h5py
import numpy as np
import pandas as pd
import pytest
import rdata
import scipy.io
import scipy.sparse

import pointproc as pp
from pointproc.storage import read_patterns

POINTS = np.random.default_rng(1).uniform(200, 900, (12, 2))
X, Y = POINTS.T
TRAINS = [np.array([0.1, 0.5, 0.7]), np.empty(0), np.array([0.2, 0.9]), np.array([0.4])]
RECORDS = np.rec.fromarrays([np.arange(12), Y, X], names="frame,y,x")


def cells(items, shape=(-1,)):
    found = np.empty(len(items), dtype=object)
    for position, item in enumerate(items):
        found[position] = item
    return found.reshape(shape)


def write_npy(path, array):
    with path.open("wb") as stream:
        np.save(stream, array)


def write_npz(path, variables):
    with path.open("wb") as stream:
        np.savez_compressed(stream, **variables)


def write_mat(path, variables):
    scipy.io.savemat(path, variables, appendmat=False, do_compression=True)


def write_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


def write_mat_73(path, variables):
    """HDF5 after a header of 512 bytes, with the axes reversed and cells as references."""

    def put(group, name, value):
        if isinstance(value, dict):
            node = group.create_group(name)
            node.attrs["MATLAB_class"] = b"struct"
            for field, own in value.items():
                put(node, field, own)
        elif isinstance(value, str):
            node = group.create_dataset(name, data=np.array([list(map(ord, value))], "u2").T)
            node.attrs["MATLAB_class"] = b"char"
        elif value.dtype == object:
            pool = group.file.require_group("#refs#")
            references = [put(pool, f"{name}{i}", own).ref for i, own in enumerate(value)]
            node = group.create_dataset(name, data=np.array([references], h5py.ref_dtype))
            node.attrs["MATLAB_class"] = b"cell"
        else:
            node = group.create_dataset(name, data=np.atleast_2d(value).T if value.size else [0, 0])
            node.attrs.update(MATLAB_class=b"double", MATLAB_empty=int(not value.size))
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def r_object(value, classes=None):
    """rdata writes no classes of its own accord, so these are added to the attributes of a list."""
    convert = rdata.conversion.convert_python_to_r_object
    if isinstance(value, tuple):
        return r_object(*value)
    if not isinstance(value, dict):
        return convert(value)
    found = convert(dict.fromkeys(value, 0))
    found.value = list(map(r_object, value.values()))
    if classes:
        found.info.object = True
        names = found.attributes
        found.attributes = rdata.conversion.convert_python_to_r_data(
            {"class": classes}, file_type="rda"
        ).object
        found.attributes.value = (found.attributes.value[0], names)
    return found


def spell_out(node):
    """References are numbered within each converted part, so they would not hold for the whole."""
    if isinstance(node, rdata.parser.RObject):
        node.tag = node.tag and (node.tag.referenced_object or node.tag)
        for child in [node.attributes, *(node.value if isinstance(node.value, list | tuple) else ())]:
            spell_out(child)


def write_r(path, value):
    data = rdata.conversion.convert_python_to_r_data(0)
    data.object = r_object(value)
    spell_out(data.object)
    rdata.unparser.unparse_file(path, data)


PLACES = {
    "npy": (write_npy, POINTS),
    "npy, a stack": (write_npy, POINTS[None]),
    "npy, turned": (write_npy, POINTS.T),
    "npy of records": (write_npy, RECORDS),
    "npy, big-endian": (write_npy, POINTS.astype(">f8")),
    "npz": (write_npz, {"y": Y, "x": X, "size": np.ones(3)}),
    "mat": (write_mat, {"xy": POINTS, "rate": 3.0, "title": "cells"}),
    "mat of vectors": (write_mat, {"x": X, "y": Y[:, None]}),
    "mat of a struct": (write_mat, {"found": {"pos": POINTS, "area": X}}),
    "mat of structs": (write_mat, {"found": RECORDS}),
    "mat 7.3": (write_mat_73, {"found": {"pos": POINTS, "area": X, "title": "cells"}}),
    "hdf5": (write_hdf5, {"locs": RECORDS, "image": np.ones((9, 9))}),
    "hdf5 of columns": (write_hdf5, {"a/b/x": X, "a/b/y": Y, "a/b/type": [b"T", b"B"] * 6}),
    "rds": (rdata.write_rds, pd.DataFrame({"y": Y, "x": X})),
    "rda": (rdata.write_rda, {"stems": pd.DataFrame({"x": X, "y": Y}), "years": np.arange(3.0)}),
}


@pytest.mark.parametrize("form", PLACES)
def test_each_format_gives_the_points(form, tmp_path):
    write, content = PLACES[form]
    write(tmp_path / "f", content)
    (tmp_path / "f.gz").write_bytes(gzip.compress((tmp_path / "f").read_bytes()))
    for name in ["f"] if form.startswith("rd") else ["f", "f.gz"]:  # R's are packed already
        assert np.allclose(read_patterns(tmp_path / name).patterns.points, sorted(POINTS.tolist()))


PADDED = pd.DataFrame(TRAINS).reindex(columns=range(5)).to_numpy(dtype=float)
TIMES = {
    "cells": (write_mat, {"spikes": cells(TRAINS)}),
    "a matrix of cells": (write_mat, {"spikes": cells(TRAINS, (2, 2))}),
    "cells in 7.3": (write_mat_73, {"spikes": cells(TRAINS)}),
    "structs": (write_mat, {"trial": np.rec.fromarrays([cells(TRAINS), np.arange(4)], names="spikes,dose")}),
    "numbered variables": (write_mat, {f"sig00{i}a": train for i, train in enumerate(TRAINS)}),
    "numbered datasets": (write_hdf5, {f"units/{i}": train for i, train in enumerate(TRAINS)}),
    "rows filled with NaN": (write_npy, PADDED),
    "a list in R": (rdata.write_rds, TRAINS),
}


@pytest.mark.parametrize("form", TIMES)
def test_each_array_of_times_is_a_pattern(form, tmp_path):
    write, content = TIMES[form]
    write(tmp_path / "f", content)
    assert [own.ravel().tolist() for own in read_patterns(tmp_path / "f").patterns] == list(map(list, TRAINS))


@pytest.mark.parametrize("write", [write_mat, write_mat_73])
def test_a_vector_beside_cells_labels_them(write, tmp_path, model_of):
    write(tmp_path / "f", {"spikes": cells(TRAINS), "odour": cells(["rose", "mint", "rose", "mint"])})
    events = read_patterns(tmp_path / "f", label="odour")
    assert events.labels.tolist() == ["mint", "mint", "rose", "rose"]
    assert read_patterns(tmp_path / "f", like=model_of(events)).patterns.counts.tolist() == [0, 1, 3, 2]


@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_matrix])
def test_a_matrix_of_zeros_and_ones_is_a_raster(form, tmp_path):
    write_mat(tmp_path / "f", {"raster": form(np.eye(4, 30)), "stim": np.array([1, 2, 1, 2])})
    events = read_patterns(tmp_path / "f", label="stim")
    assert events.patterns.points.ravel().tolist() == [0.5, 2.5, 1.5, 3.5]


def test_variables_that_could_each_be_meant_stop_the_reader(tmp_path, model_of):
    write_npz(tmp_path / "f", {"spikes": X, "time": np.arange(100.0)})
    with pytest.raises(pp.InputError, match="spikes, time could each be meant; choose with sheet="):
        read_patterns(tmp_path / "f")
    assert read_patterns(tmp_path / "f", sheet="spikes").patterns.points.ravel().tolist() == sorted(X)


def ppp(window, **marks):
    return {"window": (window, "owin"), "n": 12, "x": X, "y": Y, **marks}, "ppp"


def outline(low, high, step):
    corners = np.array([[low, low], [high, low], [high, high], [low, high]], dtype=float)[::step]
    return {"x": corners[:, 0].copy(), "y": corners[:, 1].copy()}


FRAME = {"xrange": np.array([0.0, 1000]), "yrange": np.array([0.0, 2000])}
WINDOWS = {
    2e6: {"type": "rectangle", **FRAME},
    1e6 - 100: {"type": "polygonal", **FRAME, "bdry": {"a": outline(10, 20, -1), "b": outline(0, 1000, 1)}},
    1.5e6: {"type": "mask", **FRAME, "m": np.array([[True, True], [False, True]])},
}


@pytest.mark.parametrize("area", WINDOWS)
def test_a_ppp_brings_its_window_and_marks(area, tmp_path):
    write_r(
        tmp_path / "f",
        ppp(WINDOWS[area], marks=pd.DataFrame({"kind": pd.Categorical(["1", "2"] * 6), "dbh": X})),
    )
    found = read_patterns(tmp_path / "f").patterns
    assert found.window.volume == pytest.approx(area) and np.allclose(found.points, sorted(POINTS.tolist()))
    assert found.marks["kind"].tolist() == np.array(["1", "2"] * 6)[X.argsort()].tolist()
    assert np.allclose(found.marks["dbh"], sorted(X))


def test_a_list_of_ppp_has_a_window_for_each(tmp_path):
    write_r(tmp_path / "f", {f"plot{i}": ppp(window) for i, window in enumerate(WINDOWS.values())})
    events = read_patterns(tmp_path / "f")
    assert events.names.tolist() == ["plot0", "plot1", "plot2"] and np.allclose(
        events.patterns.volumes, list(WINDOWS)
    )


def test_what_spatstat_itself_saves(spatstat, tmp_path):
    count, area, *sizes = spatstat(
        f"""setwd('{tmp_path}'); saveRDS(demopat, 'one.rds'); saveRDS(pyramidal, 'many.rds');
        f <- function(x) x; twins <- list(a=cells, a=redwood); save(f, twins, file='all.rda');
        cat(npoints(demopat), area(Window(demopat)), sapply(pyramidal$Neurons, npoints))"""
    )
    one = read_patterns(tmp_path / "one.rds").patterns
    assert (len(one.points), one.window.volume) == (count, pytest.approx(area))
    assert read_patterns(tmp_path / "many.rds", label="group").patterns.counts.tolist() == sizes
    assert len(read_patterns(tmp_path / "all.rda").patterns) == 2


def test_fit_uses_the_window_that_the_file_has(command, tmp_path):
    write_r(tmp_path / "f", ppp(WINDOWS[2e6]))
    assert "[0, 1000] × [0, 2000]" in command("diagnose", "f", "--simulations", 19).stdout


def test_a_folder_of_phy(tmp_path, warnings_of):
    folder = tmp_path / "sorted"
    folder.mkdir()
    np.save(folder / "spike_times.npy", np.array([[100], [200], [500], [900]], dtype="u8"))
    np.save(folder / "spike_templates.npy", np.zeros(4, dtype="u4"))
    np.save(folder / "spike_clusters.npy", np.array([7, 2, 7, 9], dtype="i4"))
    (folder / "cluster_group.tsv").write_text("cluster_id\tgroup\n9\tnoise\n7\tgood\n")
    assert "count samples" in warnings_of(read_patterns(folder))
    (folder / "params.py").write_text("raise SystemExit\nsample_rate = 1000.\n")
    events = read_patterns(folder)
    assert events.names.tolist() == ["2", "7", "9"] and "1 cluster(s) are marked as noise" in warnings_of(
        events
    )
    for source in (folder, tmp_path):
        assert read_patterns(source, where="group=good").patterns.points.tolist() == [[0.1], [0.5]]


@pytest.fixture
def annotated():
    """Makes AnnData, which cannot write pandas' new type of text."""
    import anndata

    def call(places=POINTS, form=np.asarray, **columns):
        cell_names = pd.Index(list(map(str, range(12))), dtype=object)
        obs = pd.DataFrame({"image": np.arange(12) // 3, **columns}, cell_names)
        var = pd.DataFrame(index=pd.Index(["ACTB", "CD3E"], dtype=object))
        places = places.set_axis(cell_names) if isinstance(places, pd.DataFrame) else places
        return anndata.AnnData(form(np.c_[Y, X.round()]), obs, var, obsm={"spatial": places})

    with pd.option_context("future.infer_string", False):
        yield call


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_matrix, scipy.sparse.csc_matrix])
def test_a_gene_is_a_numeric_mark_in_every_kind_of_anndata(form, annotated, tmp_path):
    data = annotated(form=form)
    data.write_h5ad(tmp_path / "a.h5ad")
    data.write_zarr(tmp_path / "a.zarr")
    (tmp_path / "a.h5ad.gz").write_bytes(gzip.compress((tmp_path / "a.h5ad").read_bytes()))
    for source in (data, *(tmp_path / name for name in ("a.h5ad", "a.zarr", "a.h5ad.gz"))):
        found = read_patterns(source, marks="CD3E").patterns
        assert np.allclose(found.points, sorted(POINTS.tolist()))
        assert found.marks["CD3E"].tolist() == sorted(X.round())


@pytest.mark.filterwarnings("ignore")
def test_a_pickle_in_zarr_is_not_opened(annotated, tmp_path):
    import anndata

    with anndata.settings.override(zarr_write_format=2):
        annotated().write_zarr(tmp_path / "a.zarr")
    about = tmp_path / "a.zarr/obs/_index/.zarray"
    about.write_text(json.dumps(json.loads(about.read_text()) | {"compressor": {"id": "pickle"}}))
    with pytest.raises(pp.InputError, match="obs/_index is pickled"):
        read_patterns(tmp_path / "a.zarr")


@pytest.mark.filterwarnings("ignore")
def test_the_axes_of_anndata(annotated, model_of):
    expected = np.array(sorted(POINTS.tolist()))
    assert np.allclose(read_patterns(annotated(pd.DataFrame({"y": Y, "x": X}))).patterns.points, expected)
    assert read_patterns(annotated(np.c_[POINTS, np.arange(12) // 3]), pattern="image").options.coords == (
        "x",
        "y",
    )
    both = annotated(x=X / 2, y=Y / 2, kind=[0, 1] * 6)
    for coords, scale in ((None, 1), ("x,y", 0.5)):
        events = read_patterns(both, label="kind", pattern="image", coords=coords)
        for found in (
            events,
            read_patterns(both, like=model_of(events)),
            read_patterns(both, **events.columns),
        ):
            assert np.allclose(np.sort(found.patterns.points[:, 0]), scale * expected[:, 0])
