import gzip
import json

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import pointproc as pp
from pointproc.storage import read_patterns

WEEKLY = {"label": "Kind", "time": "When", "every": "7D"}


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    when = pd.Timestamp("2015-03-02") + pd.to_timedelta(np.sort(rng.integers(0, 21 * 1440, 200)), unit="min")
    place = rng.normal([-87.6, 41.8], 0.05, (200, 2)).round(4)
    return pd.DataFrame(
        {
            "When": when,
            "Kind": rng.choice(["café", "b, c"], 200),
            "Longitude": place[:, 0],
            "Latitude": place[:, 1],
        }
    )


def csv(frame, **options):
    return frame.to_csv(index=False, **options)


def stamped(frame, form, shift=0):
    return csv(frame.assign(When=(frame["When"] + pd.Timedelta(hours=shift)).dt.strftime(form)))


def geojson(frame):
    features = [
        {
            "type": "Feature",
            "properties": {"When": str(t), "Kind": k},
            "geometry": {"type": "Point", "coordinates": [x, y]},
        }
        for t, k, x, y in frame.itertuples(index=False)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


FORMS = {
    "plain": csv,
    "tabs": lambda f: csv(f, sep="\t"),
    "gzip": lambda f: gzip.compress(csv(f).encode()),
    "bom": lambda f: csv(f, lineterminator="\r\n").encode("utf-8-sig"),
    "utf-16": lambda f: csv(f, sep="\t").encode("utf-16"),
    "bare utf-16": lambda f: csv(f).encode("utf-16-be"),
    "windows": lambda f: csv(f).encode("cp1252"),
    "semicolons": lambda f: "sep=;\n" + csv(f, sep=";", decimal=","),
    "title": lambda f: "Crimes, by week,,\nExported 2016-01-01\n\n" + csv(f),
    "empty rows": lambda f: csv(f).replace("\n", "\n\n,,,\n  \n", 9),
    "spare commas": lambda f: csv(f).replace("\n", ",,\n", 9),
    "headers": lambda f: csv(f.rename(columns=lambda name: f" {name.upper()} ")),
    "shuffled": lambda f: csv(f.sample(frac=1, random_state=0)[f.columns[::-1]]),
    "am/pm": lambda f: stamped(f, "%m/%d/%Y %I:%M:%S %p"),
    "day first": lambda f: stamped(f, "%d.%m.%y %H:%M"),
    "month names": lambda f: stamped(f, "%a, %d %B %Y %H:%M"),
    "utc": lambda f: stamped(f, "%Y-%m-%dT%H:%M:%S.000Z"),
    "offset": lambda f: stamped(f, "%Y-%m-%dT%H:%M:%S-06:00", -6),
    "written offset": lambda f: stamped(f, "%d/%m/%Y %H:%M +0900", 9),
    "geojson": geojson,
    "parquet": lambda f: f.to_parquet(),
}


def assert_same(found, expected):
    assert np.allclose(found.patterns.points, expected.patterns.points, atol=1e-9)
    assert np.array_equal(found.patterns.offsets, expected.patterns.offsets)
    assert (found.labels.tolist(), found.names.tolist()) == (
        expected.labels.tolist(),
        expected.names.tolist(),
    )


@pytest.mark.parametrize("form", FORMS)
def test_a_file_as_people_save_it(form, frame, tmp_path):
    content = FORMS[form](frame)
    (tmp_path / "events").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert_same(read_patterns(tmp_path / "events", **WEEKLY), read_patterns(frame, **WEEKLY))


def test_a_workbook_with_a_title_and_a_sheet_of_notes(frame, tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"about": ["nothing"]}).to_excel(book, sheet_name="notes")
        frame.to_excel(book, sheet_name="events", startrow=2, index=False)
        book.sheets["events"]["A1"] = "Crimes"
    assert_same(read_patterns(tmp_path / "book.xlsx", **WEEKLY), read_patterns(frame, **WEEKLY))


def test_weeks_agree_with_pandas(frame):
    events = read_patterns(frame, **WEEKLY)
    assert (
        events.patterns.counts.tolist()
        == frame.groupby(["Kind", frame["When"].dt.isocalendar().week]).size().tolist()
    )
    assert events.names[:3].tolist() == ["2015-03-02", "2015-03-09", "2015-03-16"]


@pytest.fixture
def read(tmp_path):
    def call(text, **options):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return read_patterns(tmp_path / "t.csv", **options)

    return call


def test_ids_restart_rosters_add_and_repeats_stay(read):
    roster = pd.DataFrame({"odour": ["a", "b"], "trial": [3, 1]})
    events = read(
        "odour,trial,t\na,10,1\na,2,2\na,2,2\nb,2,3\nb,7,\n", label="odour", pattern="trial", roster=roster
    )
    found = list(zip(events.labels, events.names, events.patterns.counts, strict=True))
    assert found == [
        ("a", "2", 2),
        ("a", "3", 0),
        ("a", "10", 1),
        ("b", "1", 0),
        ("b", "2", 1),
        ("b", "7", 0),
    ]


def test_part_periods_are_left_out_and_quiet_ones_are_empty(read):
    text = "d,x\n2015-01-20,1\n2015-02-01,2\n2015-04-30 23:59,3\n2015-05-02,4\n"
    events = read(text, time="d", every="1M")
    assert dict(zip(events.names, events.patterns.counts, strict=True)) == {
        "2015-02": 1,
        "2015-03": 0,
        "2015-04": 1,
    }
    assert sum("part month" in note for note in events.notes) == 2
    assert read(
        text, time="d", every="month", start="2015-01-01", end="2015-06-01"
    ).patterns.counts.tolist() == [1, 1, 0, 1, 1]


def test_time_zones_move_midnight(read):
    text = "d,x\n2015-07-01T12:00Z,1\n2015-07-02T03:00Z,2\n2015-07-02T12:00Z,3\n"
    assert read(text, time="d", every="1D").patterns.counts.tolist() == [1, 2]
    assert read(text, time="d", every="1D", timezone="America/Chicago").patterns.counts.tolist() == [2, 1]


def test_time_within_the_period_can_be_the_coordinate(read):
    events = read("t\n1\n12.5\n19\n30\n", time="t", every=10, window="0:10")
    assert [points[:, 0].tolist() for points in events.patterns] == [[1], [2.5, 9], []]


def test_every_row_is_accounted_for(read):
    bulk = "".join(f"{'abc'[i % 3]},1,{i},{i % 7}\n" for i in range(90))
    text = f"k,n,x,y\n{bulk}a,1,,2\na,2,1,1\n,1,1,1\nd,1,1,1\nb,1,1e6,1\n,,,\n"
    events = read(text, label="k", where="n<2", classes="a+b,c")
    assert events.labels.tolist() == ["a+b", "c"]
    assert events.notes[0] == "96 rows read, 90 used"
    assert [note.split(": ")[1][:8] for note in events.notes[1:7]] == [
        "empty",
        "not n<2",
        "no k",
        "of anoth",
        "no coord",
        "far from",
    ]
    assert len(read(text, label="k", keep_outliers=True).patterns.points) == 93


def test_windows_in_degrees(frame, tmp_path):
    shape = shapely.box(-87.7, 41.7, -87.5, 41.9).difference(shapely.box(-87.62, 41.78, -87.58, 41.82))
    (tmp_path / "city.geojson").write_text(shapely.to_geojson(shape))
    for window in (shape, tmp_path / "city.geojson"):
        X = read_patterns(frame, window=window).patterns
        assert len(X.points) == shapely.intersects_xy(shape, frame["Longitude"], frame["Latitude"]).sum()
        assert X.window.volume == pytest.approx(shape.area * 111.195**2 * np.cos(np.radians(41.8)), rel=1e-3)


@given(st.floats(-180, 180), st.sampled_from([0.1, 40]))
def test_the_date_line_is_no_edge(shift, spread):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"id": np.arange(40) % 4, "lat": rng.uniform(-spread, spread, 40), "lon": rng.normal(0, spread, 40)}
    )
    moved = table.assign(lon=(table["lon"] + shift + 180) % 360 - 180)
    first, second, opposite = (
        read_patterns(t, pattern="id").patterns for t in (table, moved, table.assign(lon=table["lon"] + 180))
    )
    assert isinstance(second.window, pp.Sphere) == (spread > 1)
    assert np.allclose(pp.distance_matrix(first), pp.distance_matrix(second), rtol=1e-5)
    assert np.allclose(pp.distance_matrix(first), pp.distance_matrix(opposite), rtol=1e-9)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("kind,x\na,1\n", {"label": "knd"}, "unknown column 'knd'. Did you mean 'kind'"),
        ('Title\nk,x\n"a\nb",1\n\na,oops\n', {}, "line 6: x is 'oops', which is not a number"),
        ("k,x\na,1\na,inf\n", {}, "line 3.*finite"),
        ("k,x\na,1\na,2,3\n", {}, "line 3 has 3 fields"),
        ('k,x\na,1\n"a,2\na,3\na,4\n', {}, "line 3.*quotation"),
        (
            "d,x\n03/04/2015,1\n05/06/2015,2\n",
            {"time": "d", "every": "1D"},
            'date_order="dmy" or date_order="mdy"',
        ),
        (
            "d,x\n13/04/2015,1\n14/04/2015,1\n05/26/2015,2\n",
            {"time": "d", "every": "1D"},
            "line 4.*not a date",
        ),
        (
            "d,x\n2015-01-01 10:00Z,1\n2015-01-02 10:00,2\n",
            {"time": "d", "every": "1D"},
            "line 3.*timezone=",
        ),
        ("d,x\n2015-01-01,1\n2015-01-02,2\n", {"time": "d", "every": "7D"}, "no whole period"),
        ('k,x\na,"1,234"\na,12\n', {}, 'decimal=","'),
        ("x,y,lon,lat\n1,2,3,4\n", {}, "more than one set"),
        ("a,b\n1,2\n", {}, "coords="),
        ("x,x\n1,2\n", {"coords": "x"}, "2 columns are called"),
        ("lon,lat\n1,2\n3,400\n", {}, "line 3.*degrees"),
        ("k,x\na,1\n", {"where": "k=b"}, "unknown k 'b'"),
        ("x,y\n1,2\n3,2\n", {}, "y never varies"),
        ("x,y\n1,2\n", {"window": "0:1"}, "1-dimensional"),
        ("k,x\n", {}, "no events"),
        ("", {}, "empty"),
    ],
)
def test_bad_input_names_its_cause(text, options, message, read):
    with pytest.raises(pp.InputError, match=message):
        read(text, **options)


def test_options_settle_what_is_ambiguous(read):
    assert read('k,x\na,"1,234"\na,12\n', decimal=",").patterns.points[:, 0].tolist() == [1.234, 12]
    assert read('k,x\na,"1,234"\na,12\n', decimal=".").patterns.points[:, 0].tolist() == [12, 1234]
    assert read(
        "d,x\n03/04/2015,1\n05/04/2015,2\n", time="d", every="1D", date_order="dmy"
    ).patterns.counts.tolist() == [1, 0, 1]


def test_the_real_files(data):
    weeks = {"label": "Primary Type", "time": "Date", "every": "7D"}
    chicago = read_patterns(data / "chicago_2014_2015.csv.gz", **weeks)
    assert len(chicago.patterns) == 4 * 104
    assert {
        "2,666 rows left out: no coordinates",
        "3 rows left out: far from the rest (keep_outliers=True keeps them)",
    } < set(chicago.notes)
    assert (
        read_patterns(data / "chicago_portal_export.csv", coords="Latitude,Longitude")
        .notes[0]
        .startswith("649 rows")
    )
    assert (
        len(read_patterns(data / "spikes_odour.csv.gz", label="odour", pattern="neuron,trial").patterns)
        == 180
    )
    assert (
        len(read_patterns(data / "spikes_direction.csv", label="direction", pattern="trial").patterns) == 50
    )
    assert read_patterns(data / "earthquakes_usgs_export.csv").patterns.counts.tolist() == [300]
    quakes = pd.read_csv(data / "earthquakes.csv.gz")
    sources = data / "earthquakes.csv.gz", quakes.assign(longitude=quakes["longitude"] % 360 - 180)
    first, second = (
        pp.distance_matrix(read_patterns(source, time="time", every="1M").patterns) for source in sources
    )
    assert np.allclose(first, second, rtol=1e-11, atol=0)
