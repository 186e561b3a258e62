"""Coordinate systems: what a file declares, and what a model remembers."""

import contextlib
import json
import sqlite3

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import pointproc as pp
from pointproc.storage import read_patterns

KEYS = {"label": "kind", "pattern": "plot"}


def places(low=(-73.99, 40.71), size=0.05, crs=4326):
    corners = [[0, 0], [1, 1]]
    unit = np.vstack([corners, np.random.default_rng(0).random((78, 2))])
    about = {"kind": np.repeat(["a", "b"], 40), "plot": np.arange(80) // 20}
    return geopandas.GeoDataFrame(about, geometry=shapely.points(low + size * unit), crs=crs)


@pytest.mark.parametrize("trained", [2263, 4326])
@pytest.mark.parametrize("options", [{}, {"own_windows": "box", "align": True}])
def test_a_model_converts_points_to_its_own_system(trained, options, model_of, tmp_path):
    events = read_patterns(places().to_crs(trained), **KEYS, **options)
    model = model_of(events)
    places().to_crs(32118).to_file(tmp_path / "metres.gpkg")
    (tmp_path / "degrees.json").write_text(places().to_json())
    for name in ("metres.gpkg", "degrees.json"):
        found = read_patterns(tmp_path / name, like=model).patterns
        inner = (
            events.patterns.points[:, None] - found.points
        )  # those on the window's edge may round out of it
        assert len(found.points) >= 76 and np.abs(inner).sum(axis=2).min(axis=0).max() < 0.01


def test_the_same_numbers_in_another_zone_are_another_place(model_of):
    here = places().to_crs(32618)
    model = model_of(read_patterns(here, **KEYS))
    with pytest.raises(pp.InputError, match=r"none of the 80 points.*zone 18N"):
        read_patterns(here.set_crs(32617, allow_override=True), like=model)


def test_a_window_in_geojson_is_in_degrees_unless_it_cannot_be(tmp_path):
    feet = places().to_crs(2263)
    for outline in (shapely.box(-74, 40.7, -73.9, 40.8), shapely.box(*feet.total_bounds).buffer(1)):
        (tmp_path / "w.geojson").write_text(json.dumps(shapely.geometry.mapping(outline)))
        assert len(read_patterns(feet, window=tmp_path / "w.geojson").patterns.points) == 80


@pytest.mark.filterwarnings("ignore:'crs' was not provided")
@pytest.mark.parametrize("code", [0, -1])
def test_an_undefined_system_is_a_plane(code, tmp_path):
    places((0, 0), 80, None).to_file(tmp_path / "plot.gpkg")
    with contextlib.closing(sqlite3.connect(tmp_path / "plot.gpkg")) as database, database:
        database.execute("update gpkg_geometry_columns set srs_id = ?", [code])
        database.execute("update gpkg_contents set srs_id = ?", [code])
    assert read_patterns(tmp_path / "plot.gpkg").patterns.window == pp.Box([0, 0], [80, 80])


def test_degrees_on_another_body_have_its_radius():
    window = read_patterns(places((20, 0), 1, "IAU_2015:49900")).patterns.window
    assert np.allclose(window.high - window.low, np.radians(3396.19), rtol=1e-3)


def test_a_projection_that_stretches_is_warned_of(warnings_of):
    north = places((10, 60))
    assert "2.00 times their true length" in warnings_of(read_patterns(north.to_crs(3857)))
    assert not warnings_of(read_patterns(north.to_crs(32632)))


@pytest.mark.parametrize("encoding", ["geoarrow", "WKB"])
def test_multipoints_and_polygons_in_geoparquet(encoding, tmp_path):
    flat = places((0, 0), 80, 32632)
    flat.dissolve(["kind", "plot"]).reset_index().to_parquet(tmp_path / "p", geometry_encoding=encoding)
    geopandas.GeoDataFrame(geometry=[shapely.box(-1, -1, 99, 99)], crs=32632).to_parquet(
        tmp_path / "w", geometry_encoding=encoding
    )
    found = read_patterns(tmp_path / "p", **KEYS, window=tmp_path / "w").patterns
    assert np.array_equal(found.points, read_patterns(flat, **KEYS).patterns.points)
    assert found.window.volume == 10_000


def test_columns_that_are_named_are_not_the_geometry():
    flat = places((500, 500), 80, 32632)
    local = flat.assign(x=flat.geometry.x - 500, y=flat.geometry.y - 500)
    assert read_patterns(local, coords="x,y").patterns.window == pp.Box([0, 0], [80, 80])
    assert read_patterns(local).patterns.window == pp.Box([500, 500], [580, 580])


def test_points_without_a_system_are_said_to_be_taken_in_the_models(model_of):
    feet = places().to_crs(2263)
    plain = pd.DataFrame({"plot": feet["plot"], "x": feet.geometry.x, "y": feet.geometry.y})
    notes = read_patterns(plain, like=model_of(read_patterns(feet, **KEYS))).notes
    assert any("the model's is assumed: NAD83 / New York" in note for note in notes)


def test_heights_that_may_be_in_another_unit_are_warned_of(model_of, warnings_of):
    def raised(crs):
        flat = places().to_crs(crs)
        return flat.set_geometry(shapely.force_3d(flat.geometry.to_numpy(), np.arange(80.0)), crs=crs)

    model = model_of(read_patterns(raised(32118), **KEYS))
    assert "z was not converted" in warnings_of(read_patterns(raised(2263), like=model))
    assert "z was not converted" not in warnings_of(read_patterns(raised(32618), like=model))


def test_the_windows_of_converted_points_must_declare_their_system(model_of):
    def outlines(points):
        boxes = [shapely.box(*points.total_bounds).buffer(10)] * 4
        return geopandas.GeoDataFrame({"plot": range(4)}, geometry=boxes, crs=points.crs)

    metres = places().to_crs(32118)
    feet = places().to_crs(2263)
    model = model_of(read_patterns(metres, **KEYS, own_windows=outlines(metres)))
    assert len(read_patterns(feet, like=model, own_windows=outlines(feet)).patterns.points) == 80
    corners = outlines(feet).bounds.set_axis(["x0", "y0", "x1", "y1"], axis=1).assign(plot=range(4))
    with pytest.raises(pp.InputError, match="declares no coordinate system"):
        read_patterns(feet, like=model, own_windows=corners)
