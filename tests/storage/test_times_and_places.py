"""Periods, zones, degrees and windows."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
import shapely

import pointproc as pp
from pointproc.flows.predicting import predict_table
from pointproc.storage import load_model, read_patterns, save_model

WHEN = pd.Series(pd.Timestamp("2021-03-01") + pd.to_timedelta(np.arange(0, 28 * 24, 5) + 0.5, unit="h"))
SECONDS = (WHEN - pd.Timestamp(0)).dt.total_seconds()
R = pp.Sphere().radius


@pytest.mark.parametrize(
    "columns",
    [
        {"date": SECONDS},
        {"date": SECONDS.astype(int) * 1000},
        {"date": SECONDS / 86400 + 25569},
        {"date": WHEN.dt.strftime("%Y%m%d%H%M").astype(int)},
        {"date": WHEN.dt.strftime("%d/%m/%y"), "hour": WHEN.dt.strftime("%I:%M %p")},
        {"date": WHEN.dt.normalize(), "hour": WHEN.dt.time},
    ],
    ids=["epoch", "epoch ms", "serial", "compact", "two columns", "two typed columns"],
)
def test_times_in_any_form_are_cut_alike(columns):
    found = read_patterns(pd.DataFrame(columns), time=",".join(columns), every="7D").patterns
    assert found.counts.tolist() == WHEN.groupby(WHEN.dt.isocalendar().week).size().tolist()
    assert np.allclose(found.points[:, 0], (np.arange(0, 28 * 24, 5) + 0.5) / 24 % 7, atol=1e-6)


@pytest.mark.parametrize(
    ("zone", "day"), [("Europe/Berlin", "2022-10-29"), ("Australia/Sydney", "2022-10-01")]
)
def test_a_zone_sets_midnights_and_leaves_elapsed_time_true(zone, day):
    start = pd.Timestamp(day, tz=zone)
    frame = pd.DataFrame({"time": pd.date_range(start, start + pd.DateOffset(days=3), freq="min")[:-1]})
    hours = read_patterns(frame, time="time", every="1h", timezone=zone)
    assert set(hours.patterns.counts) == {60} and len(set(hours.names)) == len(hours.names)
    days = read_patterns(frame, time="time", every="1D", timezone=zone).patterns.counts
    assert days.tolist() == frame.groupby(frame["time"].dt.day).size().tolist() != [1440] * 3
    assert np.allclose(np.diff(read_patterns(frame, timezone=zone).patterns.points[:, 0]), 1 / 1440)


@pytest.mark.parametrize(
    ("times", "every", "periods", "each"),
    [
        (np.arange(700, 2800) / 1000, "0.07", 30, 70),
        (1.6e12 + np.arange(0, 900, 5), "100", 9, 20),
        (np.repeat(np.arange(1990, 1996), 3), "2", 3, 6),
        (pd.to_timedelta(np.arange(100), unit="ms"), "20ms", 5, 20),
        (pd.date_range("2020-01-01", periods=90, freq="s"), "30s", 3, 30),
        (pd.date_range("2020-01-01", periods=50, freq="ms"), "10ms", 5, 10),
    ],
)
def test_every_period_is_whole_and_has_its_own_name(times, every, periods, each):
    events = read_patterns(pd.DataFrame({"t": times}), time="t", every=every)
    assert events.patterns.counts.tolist() == [each] * periods and len(set(events.names)) == periods


@pytest.mark.parametrize(
    ("dates", "every", "message"),
    [
        (["2020-01-01 10:00", "2020-01-01 11:00"], "5m", "for minutes write min"),
        (["2020-01-01", "2020-01-03"], "6h", "no times of day"),
        (["2020-01-05", "2020-02-05", "25/05/2020"], "1D", "swapped day and month"),
        ([20200101, 20200301], "7", "needs a unit"),
        ([1.5, 80.5], "1h", "plain numbers"),
    ],
)
def test_times_that_would_mislead_are_refused(dates, every, message):
    with pytest.raises(pp.InputError, match=message):
        read_patterns(pd.DataFrame({"t": dates}), time="t", every=every)


def test_short_years_coarse_dates_and_filtered_rows():
    dates = ["13/4/31", "14/4/72", "15/4/03", "1990", "no idea"]
    events = read_patterns(pd.DataFrame({"date": dates, "ok": [1, 1, 1, 1, 0]}), where="ok=1")
    assert events.patterns.points[:, 0].astype("M8[D]").astype(str).tolist() == [
        "1931-04-13",
        "1972-04-14",
        "2003-04-15",
    ]
    assert any(note.endswith("were read as 1931 to 2003") for note in events.notes) and any(
        "too coarse" in note for note in events.notes
    )


def test_a_model_keeps_its_periods_in_step_and_its_files_defaults(tmp_path):
    def write(start):
        when = pd.Series(pd.date_range(start, periods=500, freq="3h"))
        frame = pd.DataFrame({"kind": np.where(when.dt.day_of_week < 3, "ранний", "поздний"), "when": when})
        frame.to_csv(tmp_path / "t.csv", index=False, encoding="cp1251")
        return tmp_path / "t.csv"

    events = read_patterns(write("2024-01-01"), label="kind", time="when", every="7D", encoding="cp1251")
    save_model(pp.make_classifier("intensity-ratio").fit(events.patterns, events.labels), tmp_path / "m")
    for start in ("2024-06-06", "2023-02-05"):
        found = predict_table(tmp_path / "m", write(start), {})
        assert len(found) >= 14 and (found["given"] == found["label"]).all()


def test_points_that_miss_the_window_are_not_an_empty_pattern(tmp_path):
    X = pp.Poisson(30).sample(pp.Box([0, 0], [1, 1]), 12, rng=1)
    frame = pd.DataFrame(X.points, columns=["x", "y"]).assign(pattern=X.owners, label=X.owners % 2)
    events = read_patterns(frame)
    save_model(pp.make_classifier("count").fit(events.patterns, events.labels), tmp_path / "m")
    for unit in (1000, 3):
        with pytest.raises(pp.InputError, match=r"They span \[.*and the window \["):
            predict_table(tmp_path / "m", frame.assign(x=frame.x * unit, y=frame.y * unit), {})
    found = predict_table(tmp_path / "m", frame.assign(x=frame.x + 5 * (frame.pattern == 0)), {})
    assert (found["label"] == "").tolist() == found["p(0)"].isna().tolist() == [True] + [False] * 11


@pytest.mark.parametrize(
    "edges",
    [(-160, 165, -55, 50), (100, -60, 0, 45), (-180, 180, -90, -65), (175, -172, 50, 56), (3, 9, 1, 4)],
)
def test_a_window_in_degrees_keeps_its_points_and_has_its_area(edges):
    west, east, south, north = edges
    points = pp.Sphere().uniform(20_000, np.random.default_rng(1))
    width = (east - west) % 360 or 360
    inside = ((points[:, 0] - west) % 360 <= width) & (points[:, 1] >= south) & (points[:, 1] <= north)
    for longitudes in (points[:, 0], points[:, 0] % 360):
        frame = pd.DataFrame({"pickup_lon": longitudes, "pickup_lat": points[:, 1]})
        X = read_patterns(frame, window=f"{west}:{east},{south}:{north}").patterns
        assert len(X.points) == inside.sum() and X.window.contains(X.points).all()
        area = R**2 * np.radians(width) * np.ptp(np.sin(np.radians([south, north])))
        assert X.window.volume == pytest.approx(area, rel=1e-3)


def test_a_wide_window_serves_learners_models_and_diagnose(tmp_path):
    points = pp.Sphere().uniform(3000, np.random.default_rng(1))
    frame = pd.DataFrame({"lon": points[:, 0], "lat": points[:, 1], "pattern": np.arange(3000) % 10})
    events = read_patterns(frame.assign(label=frame.lat > 0), window="-100:120,-50:50")
    for name in ("auto", "kernel-bayes"):
        save_model(pp.make_classifier(name).fit(events.patterns, events.labels), tmp_path / name)
        assert load_model(tmp_path / name).score(events.patterns, events.labels) == 1
    assert pp.diagnose(events.patterns[0], events.patterns.window, 39, rng=1).verdict == "clustered"


@pytest.mark.parametrize(
    ("crs", "space"),
    [("EPSG:4283", "local"), ("urn:ogc:def:crs:EPSG::4269", "local"), ("EPSG:27700", "plane")],
)
def test_pyproj_says_what_is_in_degrees(crs, space, tmp_path):
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": [20 + i / 50, 50 + i % 3 / 9]}}
        for i in range(9)
    ]
    content = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": crs}},
        "features": features,
    }
    (tmp_path / "t").write_text(json.dumps(content))
    assert read_patterns(tmp_path / "t").columns["space"] == space


def test_outlines_are_mended_and_united_unless_they_are_tangled():
    frame = pd.DataFrame({"x": [1, 2], "y": [1, 3]})
    loop = shapely.Polygon([(0, 0), (4, 0), (4, 4), (-0.01, 4), (0, 4.01)])
    parts = shapely.MultiPolygon([shapely.box(0, 0, 4, 3), shapely.box(0, 2, 4, 4)])
    for shape in (loop, parts, shapely.GeometryCollection([parts, shapely.Point(9, 9)])):
        window = shapely.geometry.mapping(shape)
        assert read_patterns(frame, window=window).patterns.window.volume == pytest.approx(16, rel=1e-3)
    with pytest.raises(pp.InputError, match="not valid"):
        read_patterns(frame, window=shapely.Polygon([(0, 0), (4, 4), (4, 0), (0, 4)]))


def test_a_model_that_claims_a_huge_array_is_refused(tmp_path):
    X = pp.Poisson(9).sample(pp.Box([0], [1]), 6, rng=1)
    save_model(pp.make_classifier("count").fit(X, [0, 1] * 3), tmp_path / "m")
    with zipfile.ZipFile(tmp_path / "m") as good, zipfile.ZipFile(tmp_path / "bad", "w") as bad:
        for name in set(good.namelist()) - {"0.npy"}:
            bad.writestr(name, good.read(name))
        with bad.open("0.npy", "w") as stream:
            np.lib.format.write_array_header_1_0(
                stream, {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
            )
    with pytest.raises(pp.InputError, match="claims the shape"):
        load_model(tmp_path / "bad")


@pytest.mark.parametrize(
    "disc",
    [(10, 47, 4500), (0, 0, 9000), (170, -20, 5000), (-60, 70, 6000), (0, 90, 5000), (30, 10, 15000)],
    ids=str,
)
def test_a_wide_disc_of_degrees_holds_the_points_of_its_cap(disc):
    *centre, radius = disc
    places = pp.Sphere().uniform(3000, np.random.default_rng(1))
    distances = pp.Sphere().pairwise(places, np.array([centre], dtype=float))
    table = pd.DataFrame(places, columns=["longitude", "latitude"])
    X = read_patterns(table, window="disc:{},{},{}".format(*disc)).patterns
    assert (distances < radius - 5).sum() <= len(X.points) <= (distances < radius + 5).sum()
    assert X.window.volume == pytest.approx(2 * np.pi * R**2 * (1 - np.cos(radius / R)), rel=1e-3)


def test_a_small_disc_far_from_most_points_is_still_round():
    rng = np.random.default_rng(1)
    places = np.vstack(
        [rng.uniform([-120, 30], [-100, 50], (3000, 2)), rng.uniform([130, 28], [150, 44], (900, 2))]
    )
    distances = pp.Sphere().pairwise(places, np.array([[140.0, 36.0]]))
    table = pd.DataFrame(places, columns=["longitude", "latitude"])
    X = read_patterns(table, window="disc:140,36,600").patterns
    assert (distances < 599).sum() <= len(X.points) <= (distances < 601).sum()
    with pytest.raises(pp.InputError, match="longitude, then latitude"):
        read_patterns(table, window="disc:36,140,600")
