"""Tables that are not laid out with one header and a row for each event."""

import csv
import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import pointproc as pp
from pointproc.storage import read_patterns

POINTS = np.random.default_rng(1).uniform(200, 900, (12, 2)).round(2)
TRAINS = [np.sort(np.random.default_rng(size).uniform(0, 9, size)).round(3) for size in (9, 14, 7)]
RASTER = (np.random.default_rng(2).random((6, 20)) < 0.2).astype(int) * np.array([1, 1, 0, 1, 1, 1])[:, None]


def lines(form, rows=POINTS):
    return "".join(form.format(*row, i=i) + "\n" for i, row in enumerate(rows))


def wrapped(text):
    written = io.StringIO()
    csv.writer(written).writerows([line] for line in text.splitlines())
    return written.getvalue()


def zipped(**members):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_", "."), text)
    return packed.getvalue()


def spreadsheet(frame, **options):
    written = io.BytesIO()
    frame.to_excel(written, **options)
    return written.getvalue()


def assert_points(events, points=POINTS):
    assert np.allclose(events.patterns.points, sorted(np.asarray(points).tolist()))


PLAIN = "x,y\n" + lines("{},{}")
RECORDS = [{"n": i, "kind": {"name": "shot"}, "x": x, "y": y} for i, (x, y) in enumerate(POINTS.tolist())]
PLACES = {
    "blanks and tabs": "  x   y  type\n" + lines("  {}  {}\t{i}"),
    "tabs and blanks": "n\tx y\n" + lines("{i}\t{} {}"),
    "prose above": "Made on Monday, by hand, with care\nsee the notes\n\n" + lines("{} {}"),
    "a comment with commas": '# <columns a="east, m" b="north, m"/>\n' + lines("{} {}"),
    "a comment above commas": "# made by A, B, and C\n" + lines("{},{}"),
    "a note of two numbers": "x\ty\tnote\n" + lines("{}\t{}\t{i} 2"),
    "a line for each name": "#  1 N  a count\n#  2 X_PIX  across\n#  3 Y_PIX  down\n" + lines("{i} {} {}"),
    "a loop of names": "data_\nloop_\n_posX #1\n_posY #2\n_image #3\n" + lines("{} {} a.mrc"),
    "a quoted header": wrapped('id,"x [nm]","y [nm]"') + lines("{i},{},{}"),
    "quoted lines": wrapped(PLAIN),
    "quoted lines with quotes": wrapped('"kind","x","y"\n' + lines('"a, b",{},{}')),
    "merged cells": "Tree,Position,,Size\n,X,Y,\n" + lines("{i},{},{},3"),
    "records": json.dumps(RECORDS),
    "records under a name": json.dumps({"version": 2, "result": {"events": RECORDS}}),
    "a record on each line": "\n".join(map(json.dumps, RECORDS)),
    "a pair in each record": json.dumps([{"type": {"id": 1}, "location": pair} for pair in POINTS.tolist()]),
    "columns in JSON": json.dumps({"x": POINTS[:, 0].tolist(), "y": POINTS[:, 1].tolist()}),
    "pairs in JSON": json.dumps(POINTS.tolist()),
    "an archive with notes": zipped(about_txt="Cite us, please\nas A, B and C\n" * 40, found_txt=PLAIN),
    "an archive with a larger kind": zipped(terms_txt="Free to use.\n" * 99, found_csv=PLAIN),
    "an archive with another table": zipped(sites_csv="site,date\na,2020-01-01\n", found_csv=PLAIN),
}


@pytest.mark.parametrize("layout", PLACES)
def test_each_layout_gives_the_points(layout, read_text, warnings_of):
    events = read_text(PLACES[layout])
    assert_points(events)
    assert not warnings_of(events)


def test_columns_under_a_comment_are_numbered(read_text):
    assert_points(read_text("# east, north, frame\n" + lines("{} {} {i} 7.5"), coords="column1,column2"))


def test_a_row_that_is_commented_out_is_no_event(read_text):
    assert_points(
        read_text(
            "# x y\n" + lines("{} {}", POINTS[:6]) + "# 500 500\n# and on\n" + lines("{} {}", POINTS[6:])
        )
    )


def test_a_member_of_an_archive_can_be_named(read_text):
    archive = zipped(raw_csv="x,y\n1,2\n3,4\n", clean_csv=PLAIN)
    assert len(read_text(archive).patterns) == 2
    assert_points(read_text(archive, sheet="clean.csv"))


def test_a_file_that_is_passed_over_but_looks_alike_is_warned_of(read_text, warnings_of):
    assert "b.csv" in warnings_of(read_text(zipped(a_csv=PLAIN, b_csv="x,why\n1,2\n3,4\n")))


@pytest.mark.parametrize("parts", ["head,head,foot,foot", "head,,foot,"])
def test_a_header_of_several_rows_names_each_part(parts, read_text):
    text = f"by,me,me,me,me\npart,{parts}\naxis,x,y,x,y\n" + lines("{i}.png,1,2,{},{}")
    with pytest.raises(pp.InputError, match='"head x,head y" or coords="foot x,foot y"'):
        read_text(text)
    assert_points(read_text(text, coords="foot x,foot y"))


@pytest.mark.parametrize("padding", ["", ",,"])
def test_rows_of_two_kinds_are_refused(padding, read_text):
    headers = f"Row,At X,At Y{padding}\nRow,From X,From Y,To X,To Y\n"
    body = lines(f"Rest,{{0}},{{1}}{padding}\nMove,{{0}},{{1}},5,6")
    with pytest.raises(pp.InputError, match="rows 1 and 2 are headers for different kinds"):
        read_text(headers + body, coords="From X,From Y")


def test_a_table_above_the_one_that_is_read_is_warned_of(read_text, warnings_of):
    events = read_text("a,b\n1,2\n3,4\n5,6\n\n" + PLAIN)
    assert_points(events)
    assert "3 rows above the header" in warnings_of(events)


def test_xyz_frames_are_patterns(read_text):
    events = read_text(("12\nstep 1, at rest\n" + lines("Ar {} {} {i}.5")) + "1\n\nNe 300 300 2\n")
    assert events.patterns.counts.tolist() == [12, 1] and events.patterns[1].tolist() == [[300, 300, 2]]
    assert events.patterns.marks["element"].tolist() == ["Ar"] * 12 + ["Ne"]
    with pytest.raises(pp.InputError, match="frame 2 lacks some of its 3 lines"):
        read_text("1\n\nNe 1 1 2\n3\n\nNe 1 2 3\n")


@pytest.mark.parametrize("band", ["\n\\\t900.5\t4000.5", ""])
def test_labels_of_a_sound_are_events_at_their_starts(band, read_text):
    starts = TRAINS[1][:, None]
    assert_points(read_text(lines("{:.3f}\t{:.3f}\tcall" + band, np.c_[starts, starts + 0.1])), starts)


def test_a_blank_line_after_the_opening_comments_is_no_trial(read_text):
    body = [" ".join(map(str, train)) for train in TRAINS]
    text = "\n".join(["# spikes", "", body[0], "", *body[1:]])
    assert read_text(text).patterns.counts.tolist() == [9, 0, 14, 7]


def wide(names=("unit 1", "unit 2", "unit 3")):
    return pd.DataFrame(TRAINS).T.set_axis(list(names), axis=1)


COLUMNS = {
    "tabs": wide().to_csv(sep="\t", index=False),
    "with an index": wide("abc").to_csv(),
    "decimal commas": wide().to_csv(sep=";", decimal=",", index=False),
    "filled with zeros": wide().fillna(0).to_csv(index=False),
    "filled with NaN, and no header": wide().to_csv(index=False, header=False, na_rep="NaN"),
    "with a blank row": wide().to_csv(index=False).replace("\n", "\n,,\n", 3),
    "numbered lines": "".join(f"{i} {' '.join(map(str, train))}\n" for i, train in enumerate(TRAINS, 1)),
    "rows under a header": pd.DataFrame(TRAINS).add_prefix("spike ").rename_axis("trial").to_csv(),
    "named as times": wide(["a time", "b time", "c time"]).to_csv(index=False),
    "a spreadsheet": spreadsheet(wide(), index=False),
    "lists in JSON": json.dumps([train.tolist() for train in TRAINS]),
    "a list in each record": json.dumps([{"odour": "a", "spikes": train.tolist()} for train in TRAINS]),
}


@pytest.mark.parametrize("layout", COLUMNS)
def test_a_column_or_a_list_for_each_train(layout, read_text):
    assert [own.ravel().tolist() for own in read_text(COLUMNS[layout]).patterns] == list(map(list, TRAINS))


def test_columns_headed_by_their_class_train_a_model(read_text, model_of):
    text = wide("aba").to_csv(index=False)
    events = read_text(text)
    assert events.labels.tolist() == ["a", "a", "b"]
    assert read_text(text, like=model_of(events)).patterns.counts.tolist() == [9, 7, 14]


@pytest.mark.parametrize("header", ["on,off", "t1,t2"])
def test_starts_and_stops_are_not_two_trains(header, read_text):
    with pytest.raises(pp.InputError, match="coords="):
        read_text(f"{header}\n" + lines("{},{}", np.c_[TRAINS[1], TRAINS[1] + 0.1]))


def raster(names, **columns):
    return pd.DataFrame(RASTER, columns=names).assign(**columns)


STARTS = 5 * np.arange(20) - 10
RASTERS = {
    "ranges": (raster([f"time.{a}_{a + 5}" for a in STARTS]).to_csv(index=False), -10, 5),
    "times as names": (raster(STARTS / 100).to_csv(index=False), -0.1, 0.05),
    "named trains beside a clock": (
        raster(STARTS).T.set_axis(list("abcdef"), axis=1).rename_axis("t").to_csv(),
        -10,
        5,
    ),
    "columns and no header": (raster(None).T.to_csv(index=False, header=False), 0, 1),
    "numbered bins": (raster([f"bin{i}" for i in range(20)]).to_csv(), 0, 1),
    "no header": (raster(None).to_csv(index=False, header=False, sep=" "), 0, 1),
    "a label and no header": (raster(None).set_axis(list("ababab")).to_csv(header=False), 0, 1),
    "a column for each trial": (
        raster(STARTS).T.add_prefix("trial").rename_axis("time").to_csv(),
        -10,
        5,
    ),
}


@pytest.mark.parametrize("layout", RASTERS)
def test_a_raster_gives_events_at_the_middles_of_its_bins(layout, read_text):
    text, start, width = RASTERS[layout]
    X = read_text(text).patterns
    assert X.counts.tolist() == RASTER.sum(axis=1).tolist()
    assert np.allclose(X.points[:, 0], start + width * (np.nonzero(RASTER)[1] + 0.5))
    assert np.allclose([X.window.low[0], X.window.high[0]], [start, start + 20 * width])


def test_a_rasters_other_columns_describe_its_trials(read_text, model_of):
    frame = raster([f"t{i}" for i in range(20)], odour=list("ababab"))
    events = read_patterns(frame, label="odour")
    assert events.patterns.counts.tolist() == RASTER.sum(axis=1)[[0, 2, 4, 1, 3, 5]].tolist()
    assert len(read_text(frame.to_csv(index=False), like=model_of(events)).patterns) == 6


def test_bins_that_a_raster_lacks_are_not_silence(warnings_of):
    frame = raster([f"t{i}" for i in range(20)]).astype(float)
    frame.iloc[0, 15:] = np.nan
    assert read_patterns(frame).patterns.volumes.tolist() == [15, 20, 20, 20, 20, 20]
    assert "6 pattern(s) reaches beyond" in warnings_of(read_patterns(frame, window="0:30"))


def test_one_column_of_zeros_and_ones_is_a_raster(read_text):
    X = read_text(lines("{}", RASTER[:1].T)).patterns
    assert X.points.ravel().tolist() == (np.flatnonzero(RASTER[0]) + 0.5).tolist()


def test_counts_beside_a_clock_are_warned_of(warnings_of):
    assert "samples or bins" in warnings_of(
        read_patterns(pd.DataFrame({"time": STARTS, "n": RASTER.sum(axis=0)}))
    )


def test_long_names_in_a_header_of_two_rows(read_text):
    text = "Image,Nuclei,Nuclei,Cells,Cells\nNumber,Center_X,Center_Y,Center_X,Center_Y\n" + lines(
        "1,{},{},1,2"
    )
    assert_points(read_text(text, coords="Nuclei Center_X,Nuclei Center_Y"))


def test_a_readme_among_files_of_its_kind_is_passed_over(read_text):
    assert read_text(zipped(a_txt=PLAIN, b_txt=PLAIN, README_txt="Two plots.\n")).names.tolist() == ["a", "b"]


def test_flags_beside_times_are_no_raster():
    frame = pd.DataFrame({"time": TRAINS[1], "ch1": [0, 1] * 7, "ch2": [1, 0] * 7})
    assert_points(read_patterns(frame), TRAINS[1][:, None])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('<?xml version="1.0"?>\n<q:quakeml><event/></q:quakeml>', "QuakeML.*ObsPy"),
        ('<?xml version="1.0"?>\n<kml></kml>', "KML.*ogr2ogr"),
        ("<markers>\n<marker x='1' y='2'/></markers>", "XML.*CSV"),
        ("<!DOCTYPE html><html></html>", "a web page"),
        ("ply\nformat ascii 1.0\nproperty float x\nend_header\n", "PLY.*XYZ"),
        ("ITEM: TIMESTEP\n0\n", "LAMMPS.*xyz"),
        (b"II*\0\x08\0\0\0", "an image.*centres"),
        (b"\x80\x04\x95", "pickle.*to_csv"),
        (b"ARROW1\0\0", "Feather.*Parquet"),
        (b"\0\1\2\3\4\5\6\7\n\1\1\1\1\1\1\1\1\1", "docs/files.md"),
    ],
)
def test_what_is_not_read_is_named_in_one_line(content, message, read_text):
    with pytest.raises(pp.InputError, match=rf"\A.*table: .*{message}.*\Z"):
        read_text(content)
