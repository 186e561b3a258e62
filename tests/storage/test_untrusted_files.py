"""A file cannot fill the memory, make us open others, or drive a terminal."""

import contextlib
import sqlite3
import zipfile

import geopandas
import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import shapely

import pointproc as pp
from pointproc.storage import load_model, read_patterns
from pointproc.storage.tables.formats import memory

HUGE = (300_000_000, 2)


@pytest.fixture
def other(tmp_path):
    """A table that no other file may lead to."""
    (tmp_path / "other.csv").write_text("x,y\n1,2\n3,5\n")
    return tmp_path / "other.csv"


@pytest.mark.parametrize("start", [b"SQLite format 3 ", b"SQLite format 3\0", b"\0\0\x27\x0a"])
@pytest.mark.parametrize("name", ["a.gpkg", "a.vrt", "a.shp"])
def test_gdal_is_not_left_to_pick_a_driver(start, name, other, tmp_path):
    layer = f'<SrcDataSource>{other}</SrcDataSource><GeometryField encoding="PointFromColumns" x="x" y="y"/>'
    text = f'<OGRVRTDataSource><OGRVRTLayer name="other">{layer}</OGRVRTLayer></OGRVRTDataSource>'
    (tmp_path / name).write_bytes(start + text.encode())
    (tmp_path / "a.shx").write_bytes(start + text.encode())
    with pytest.raises(pp.InputError, match=name):
        read_patterns(tmp_path / name)


@pytest.mark.parametrize("name", ["plain.gpkg", "a:b!c.zip", "layer.vrt"])
def test_a_geopackage_is_read_under_any_name_unless_it_has_a_virtual_table(name, other, tmp_path):
    geopandas.GeoDataFrame(geometry=shapely.points([[1, 2], [3, 5]]), crs=32632).to_file(tmp_path / "a.gpkg")
    path = (tmp_path / "a.gpkg").rename(tmp_path / name)
    assert read_patterns(path).patterns.points.tolist() == [[1, 2], [3, 5]]
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute("pragma writable_schema = on")
        definition = f"CREATE VIRTUAL TABLE more USING VirtualText('{other}')"
        database.execute("insert into sqlite_master values ('table', 'more', 'more', 0, ?)", [definition])
    with pytest.raises(pp.InputError, match="more is virtual"):
        read_patterns(path)


@pytest.mark.parametrize("place", ["xy", "obs/x", "units/spike_times"])
@pytest.mark.parametrize("way", ["link", "storage", "virtual"])
def test_hdf5_does_not_lead_to_other_files(way, place, tmp_path):
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["xy"] = np.arange(8.0)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        if place.startswith("units"):
            file.attrs["nwb_version"] = "2.7.0"
        if way == "link":
            file[place] = h5py.ExternalLink(tmp_path / "other.h5", "xy")
        elif way == "storage":
            file.create_dataset(place, (8,), "u1", external=[(tmp_path / "other.h5", 0, 8)])
        else:
            layout = h5py.VirtualLayout((8,), "f8")
            layout[:] = h5py.VirtualSource(tmp_path / "other.h5", "xy", (8,))
            file.create_virtual_dataset(place, layout)
    with pytest.raises(pp.InputError, match=r"in another file|holds no table"):
        read_patterns(tmp_path / "a.h5")


def test_numpys_pickles_are_not_opened(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    with pytest.raises(pp.InputError, match="pickled objects"):
        read_patterns(tmp_path / "a.npy")


def huge_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("xy", HUGE, "f8", chunks=(1000, 2))


def huge_anndata(path):
    import anndata.io

    with h5py.File(path, "w") as file:
        anndata.io.write_elem(file, "obs", pd.DataFrame({"n": [1, 2]}))
        file.create_dataset("obsm/spatial", HUGE, "f8", chunks=(1000, 2))


def huge_zarr(path):
    import zarr

    zarr.open_group(path, mode="w").create_array("obs/n", shape=HUGE[:1], dtype="f8")


def huge_nwb(path):
    with h5py.File(path, "w") as file:
        file.attrs["nwb_version"] = "2.7.0"
        file.create_dataset("units/spike_times", HUGE[:1], "f8", chunks=(1000,))


def huge_npy(path):
    with path.open("wb") as stream:
        np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": HUGE})


def huge_mat(path):
    scipy.io.savemat(path, {"raster": scipy.sparse.csc_matrix(HUGE)}, appendmat=False)


def huge_ods(path):
    cell = (
        '<table:table-cell table:number-columns-repeated="500" office:value-type="float" office:value="2"/>'
    )
    row = f'<table:table-row table:number-rows-repeated="900000">{cell}</table:table-row>'
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", f'<table:table table:name="a">{row}</table:table>')


@pytest.mark.parametrize(
    "write", [huge_hdf5, huge_anndata, huge_zarr, huge_nwb, huge_npy, huge_mat, huge_ods]
)
def test_a_declared_size_is_refused_before_it_is_read(write, tmp_path, monkeypatch):
    write(tmp_path / "small")
    with pytest.raises(pp.InputError, match=r"small: .*(POINTPROC_MAX_|more memory)"):
        read_patterns(tmp_path / "small")
    monkeypatch.setenv("POINTPROC_MAX_UNPACKED_BYTES", "1e15")
    monkeypatch.setattr(memory, "_free_bytes", lambda: 1e9)
    with pytest.raises(pp.InputError, match=r"small: .*1\.0 GB is free; save fewer rows"):
        read_patterns(tmp_path / "small")


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_csv])
def test_rows_that_cannot_fit_are_refused(write, tmp_path, monkeypatch):
    write(pd.DataFrame({"t": np.zeros(500_000)}), tmp_path / "long", index=False)
    monkeypatch.setattr(memory, "_free_bytes", lambda: 1e7)
    with pytest.raises(pp.InputError, match=r"long: its [\d,]+ rows would need.*more memory"):
        read_patterns(tmp_path / "long")


def test_a_workbook_of_far_cells_is_refused(tmp_path, monkeypatch):
    import openpyxl

    book = openpyxl.Workbook()
    book.active.append(["x", "y"])
    for row in range(2, 200):
        book.active.append({1: row, 2: row % 7, 16_000: 1})
    book.save(tmp_path / "far.xlsx")
    monkeypatch.setenv("POINTPROC_MAX_UNPACKED_BYTES", "1e7")
    with pytest.raises(pp.InputError, match=r"far\.xlsx: .*UNPACKED_BYTES"):
        read_patterns(tmp_path / "far.xlsx")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'\n"', "is empty"),
        (b'[{"t": 1}, {"t": ' + b"9" * 400 + b"}]", "must be finite"),
        (b'{"a":' * 100_000, "not valid JSON"),
        (b"\x93NUMPY\1\0", "NumPy file is damaged"),
        (b"X\n\0\0\0\3\0", "R file is damaged"),
        (b"MATLAB 5.0".ljust(124) + b"\0\1IM\x0e\0\0\0\xff", "MATLAB file is damaged"),
    ],
    ids=["quote", "long number", "deep JSON", "NumPy", "R", "MATLAB"],
)
def test_a_damaged_file_gets_an_error_that_says_so(content, message, read_text):
    with pytest.raises(pp.InputError, match=message):
        read_text(content)


@pytest.mark.parametrize("depth", [400, 100_000])
def test_a_model_is_damaged_however_deep_its_json(depth, tmp_path):
    nest = '{"list": [' * depth + "]}" * depth
    with zipfile.ZipFile(tmp_path / "m", "w") as archive:
        archive.writestr(
            "model.json", f'{{"format_version": 3, "model": {{"method": "count", "rule": {nest}}}}}'
        )
    with pytest.raises(pp.InputError, match="is damaged"):
        load_model(tmp_path / "m")


def test_control_characters_in_labels_do_not_reach_a_terminal(command, tmp_path, rng):
    controls = "\x1b\x07\x9b\u202e"
    labels = np.repeat([f"a{controls}[2J", "b"], 40)
    frame = pd.DataFrame({"label": labels, "pattern": np.arange(80) // 20, "t": rng.random(80)})
    frame.to_csv(tmp_path / "t.csv", index=False)
    runs = [
        command("preview", "t.csv"),
        command("preview", "t.csv", "--classes", "c", code=2),
        command("train", "t.csv", "--method", "count", "--out", "m"),
        command("diagnose", "t.csv", "--simulations", 19, "--format", "json"),
        *(command("predict", "m", "t.csv", "--format", style) for style in ("table", "csv", "json")),
    ]
    for run in runs:
        assert "[2J" in run.stdout + run.stderr and set(controls).isdisjoint(run.stdout + run.stderr)


def test_a_shapefile_is_read_only_with_a_sound_header(tmp_path):
    path = tmp_path / "a.shp"
    geopandas.GeoDataFrame(geometry=shapely.points([[1, 2], [3, 5]]), crs=32632).to_file(path)
    assert read_patterns(path).patterns.points.tolist() == [[1, 2], [3, 5]]
    content = path.read_bytes()
    path.write_bytes(content[:28] + b"text" + content[32:])
    with pytest.raises(pp.InputError, match="header is damaged"):
        read_patterns(path)


def test_a_far_cell_in_a_binary_workbook_is_refused(tmp_path):
    def record(kind, index):
        return bytes([kind, 16]) + index.to_bytes(16, "little")

    with zipfile.ZipFile(tmp_path / "a.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", b"")
        cells = record(0, 0) + record(5, 0) + record(0, 999_999) + record(5, 15_999)
        archive.writestr("xl/worksheets/sheet1.bin", b"\x81\x01\0" + cells)
    with pytest.raises(pp.InputError, match=r"sheet1, of shape \(1000000, 16000\)"):
        read_patterns(tmp_path / "a.xlsb")
