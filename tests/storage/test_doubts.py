"""Tables that read as one thing and may well mean another."""

import json

import numpy as np
import pandas as pd
import pytest
import scipy.io

import pointproc as pp
from pointproc.storage import read_patterns


@pytest.fixture
def trees(rng):
    """Four plots of ten trees."""
    x, y = rng.uniform(200, 900, (2, 40))
    return pd.DataFrame({"plot": np.repeat(list("ABCD"), 10), "x": x, "y": y})


def lines(frame, separator=" "):
    return frame.to_csv(sep=separator, header=False, index=False)


@pytest.mark.parametrize("separator", [" ", ",", "\t"])
@pytest.mark.parametrize("first", [["40", "912.5"], ["1000", "1000"], ["40"]])
def test_a_first_line_of_counts_or_sizes_is_warned_of(first, separator, trees, read_text, warnings_of):
    body = lines(trees[["x", "y"][: len(first)]], separator)
    assert "a count or a size" in warnings_of(read_text(f"{separator.join(first)}\n{body}\n"))
    assert not warnings_of(read_text(body))


def test_a_first_row_of_counts_in_a_workbook_is_warned_of(trees, tmp_path, warnings_of):
    rows = pd.DataFrame([[40, 1000], *trees[["x", "y"]].to_numpy()])
    rows.to_excel(tmp_path / "a.xlsx", header=False, index=False)
    assert "a count or a size" in warnings_of(read_patterns(tmp_path / "a.xlsx"))


@pytest.mark.parametrize("between", ["\n", "10\n", "# plot 2\n"])
def test_blocks_of_rows_are_not_silently_one_pattern(between, trees, read_text, warnings_of):
    text = between.join(lines(own[["x", "y"]]) for _, own in trees.groupby("plot"))
    assert "into 4 blocks" in warnings_of(read_text(text))
    assert not warnings_of(read_text(lines(trees[["x", "y"]]).replace("\n", "\n\n")))


@pytest.mark.parametrize("firsts", [(4, 2, 3), (11, 12, 13)])
def test_a_count_or_a_number_before_a_trials_times_is_no_time(firsts, read_text):
    text = "{} 21.5 30.2 44.1 58.3\n{} 33.3 49.1\n{} 24.5 36.7 48.1\n".format(*firsts)
    assert read_text(text).patterns.counts.tolist() == [4, 2, 3]


def test_many_rows_that_stop_short_are_warned_of(read_text, warnings_of):
    assert "no coordinates" in warnings_of(read_text("0.1,0.5,0.7\n0.3,0.4\n0.2,0.6,0.8\n" * 3))


@pytest.mark.parametrize("pair", [["PX", "PY"], ["xloc", "yloc"], ["gx (m)", "gy (m)"]])
def test_a_time_is_not_silently_the_place_beside_a_pair_of_axes(pair, rng, warnings_of):
    places = pd.DataFrame(rng.integers(8, size=(100, 2)), columns=pair)
    with pytest.raises(pp.InputError, match="other columns could be the coordinates"):
        read_patterns(places.assign(Date=pd.date_range("2001-01-01", periods=100)))
    assert ",".join(pair) in warnings_of(read_patterns(places.assign(Time=rng.random(100))))


def test_a_clock_that_starts_again_in_each_trial_is_warned_of(rng, warnings_of):
    bins = pd.DataFrame({"trial": np.repeat(range(4), 30), "time": np.tile(np.arange(30) / 100, 4)})
    events = read_patterns(bins.assign(fired=rng.integers(2, size=120)), pattern="trial")
    assert "samples or bins" in warnings_of(events)


def test_tables_side_by_side_are_not_silently_one(trees, read_text, warnings_of):
    body = lines(trees[["x", "y", "y", "x"]], ",")
    assert "and not x.1, y.1" in warnings_of(read_text(f"x,y,x.1,y.1\n{body}"))
    with pytest.raises(pp.InputError, match="2 columns are called 'x'"):
        read_text(f"x,y,x,y\n{body}")


def test_an_onset_moves_a_rasters_windows_with_its_events(warnings_of):
    raster = pd.DataFrame(np.eye(10, dtype=int)[[0, 4, 9]], columns=[f"t{10 * bin}" for bin in range(10)])
    events = read_patterns(raster.assign(cue=[20, None, 50]), onset="cue")
    assert events.patterns.points.tolist() == [[-15], [45]]
    assert list(events.patterns.windows) == [pp.Box([-20], [80]), pp.Box([-50], [50])]
    assert "1 pattern(s) left out: no cue" in warnings_of(events)
    cued = raster.assign(cue=[20, 30, 50])
    assert "reaches beyond" not in warnings_of(read_patterns(cued, onset="cue", window="-20:50"))
    assert "2 pattern(s) reaches beyond" in warnings_of(read_patterns(cued, onset="cue", window="0:80"))
    with pytest.raises(pp.InputError, match="cannot be moved"):
        read_patterns(raster, onset="cue", roster=pd.DataFrame({"row": [1, 2, 3], "cue": [20, 30, 50]}))


def test_merged_cells_are_warned_of(trees, read_text, warnings_of):
    merged = trees.assign(plot=trees["plot"].mask(trees["plot"].duplicated()))
    assert "blank in 36 of 40 rows" in warnings_of(read_text(merged.to_csv(index=False), pattern="plot"))


def test_subtotals_are_warned_of(trees, warnings_of):
    means = trees.groupby("plot").mean().rename("{} Average".format).reset_index()
    assert "4 pattern(s) of one point" in warnings_of(
        read_patterns(pd.concat([trees, means]), pattern="plot")
    )


@pytest.mark.parametrize("form", ["{:.1f} cm", "{:.1f}%", "<{:.0f}", "${:.2f}"])
def test_numbers_with_units_are_not_silently_categories(form, trees, warnings_of):
    marked = trees.assign(size=trees["x"].map(form.format))
    assert "looks like a quantity" in warnings_of(read_patterns(marked, marks="size"))
    assert not warnings_of(read_patterns(marked, marks="size:category"))


@pytest.mark.parametrize("names", [["07", "7", "70", "0.7"], ["m01", "m1", "m10", "m101"]])
def test_ids_that_differ_in_leading_zeros_are_warned_of(names, trees, warnings_of):
    told = warnings_of(read_patterns(trees.assign(plot=np.repeat(names, 10)), pattern="plot"))
    assert f"leading zeros are separate: {names[0]}, {names[1]};" in told and "\n" not in told


def test_a_like_table_of_another_kind_in_a_folder_is_warned_of(trees, tmp_path, warnings_of):
    trees.to_csv(tmp_path / "north.csv", index=False)
    trees[:5].to_csv(tmp_path / "north.tsv", sep="\t", index=False)
    assert not warnings_of(read_patterns(tmp_path))
    (tmp_path / "north.tsv").rename(tmp_path / "south.tsv")
    assert "not read: south.tsv" in warnings_of(read_patterns(tmp_path))


@pytest.mark.parametrize("form", ["split", "columns", "records", "table", "header first"])
def test_json_keeps_the_names_of_its_columns(form, trees, read_text):
    turned = trees[["y", "x"]].round(2)
    is_listed = form == "header first"
    text = json.dumps([["y", "x"], *turned.to_numpy().tolist()]) if is_listed else turned.to_json(orient=form)
    assert np.array_equal(read_text(text).patterns.points, read_patterns(turned).patterns.points)


@pytest.mark.parametrize("option", ["label", "marks"])
def test_a_column_of_lists_is_refused_by_name(option, trees):
    with pytest.raises(pp.InputError, match="tags holds lists"):
        read_patterns(trees.assign(tags=[["tall"]] * 40), **{option: "tags"})


def test_matlabs_version_4_is_named(tmp_path):
    scipy.io.savemat(tmp_path / "a.mat", {"places": np.eye(2)}, format="4")
    with pytest.raises(pp.InputError, match=r"version 4.*-v7"):
        read_patterns(tmp_path / "a.mat")
