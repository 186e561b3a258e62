"""Where a table could be misread, the reader is right, warns or stops."""

import dataclasses
import datetime
import zoneinfo

import numpy as np
import pandas as pd
import pytest

import pointproc as pp
from pointproc.storage import read_patterns

KEYS = {"label": "stage", "pattern": "image", "group": "donor"}


@pytest.fixture
def cells(rng):
    """Four donors with two images each, and ten cells in an image."""
    image = np.arange(80) // 10
    x, y = rng.uniform(200, 900, (2, 80)).round(1)
    stage = np.where(image < 4, "early", "late")
    return pd.DataFrame(
        {"donor": [f"D{i // 2}" for i in image], "stage": stage, "image": image, "x": x, "y": y}
    )


def test_the_recipe_is_frozen_printable_and_saved_with_a_model(cells, model_of):
    events = read_patterns(cells.assign(type=["T", "B"] * 40), **KEYS, marks="type")
    assert {"coords: x, y", "marks: type:category", "label: stage"} < set(str(events.recipe).splitlines())
    with pytest.raises(dataclasses.FrozenInstanceError):
        events.recipe.dated = True
    other = cells.assign(type=[1, 2] * 40, longitude=1.0, latitude=2.0)  # which would be guessed otherwise
    again = read_patterns(other, like=model_of(events))
    assert np.array_equal(again.patterns.points, events.patterns.points)
    assert again.options.marks == ("type:category",)


def test_messages_name_arguments_in_python_and_flags_in_a_command(command, tmp_path):
    (tmp_path / "t.csv").write_text("date\n03/04/2015\n05/06/2015\n")
    with pytest.raises(pp.InputError, match='give date_order="dmy"'):
        read_patterns(tmp_path / "t.csv")
    for name in ("preview", "fit"):
        assert "give --date-order dmy" in command(name, "t.csv", code=2).stderr


def test_a_date_is_not_the_place_while_other_columns_could_be(cells, rng):
    stems = cells.rename(columns={"x": "GX", "y": "GY"}).assign(Date=rng.integers(18000, 18090, 80))
    with pytest.raises(pp.InputError, match=r"Date is a date.*GX, GY"):
        read_patterns(stems)
    bouts = pd.DataFrame({"Scoring date": ["2023-05-01", "2023-05-02"] * 40, "Begin": cells["x"]})
    with pytest.raises(pp.InputError, match=r"Scoring date is a date.*Begin"):
        read_patterns(bouts)
    quakes = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=80), "size": cells["x"]})
    assert read_patterns(quakes).options.coords == ("date",)


@pytest.mark.parametrize("name", ["donor", "source"])
def test_ids_that_start_again_for_each_subject_are_warned_of(name, cells, warnings_of):
    frame = cells.assign(image=cells["image"] % 2).rename(columns={"donor": name})
    assert f'pattern="{name},image"' in warnings_of(read_patterns(frame, label="stage", pattern="image"))
    assert not warnings_of(read_patterns(frame, label="stage", pattern="image", group=name))


@pytest.mark.parametrize(
    ("column", "slip", "advice"),
    [
        ("donor", "d0", "D0, d0"),
        ("donor", "D 0", "D 0, D0"),
        ("stage", "early.", 'merge="early+early."'),
        ("stage", "Early", 'merge="Early+early"'),
    ],
)
def test_names_spelt_in_two_ways_are_warned_of(column, slip, advice, cells, warnings_of):
    cells.loc[0, column] = slip
    found = warnings_of(read_patterns(cells, **KEYS))
    assert advice in found or ", ".join(advice.split(", ")[::-1]) in found


@pytest.mark.parametrize("space", [" ", "\u00a0", "\u202f", "\u2009", "'"])
def test_digits_grouped_by_any_space_are_a_quantity(space, cells, read_text):
    areas = [f"{i + 1}{space}250,5" for i in range(80)]
    events = read_text(cells.assign(area=areas).to_csv(sep=";", decimal=",", index=False), marks="area")
    assert sorted(events.patterns.marks["area"]) == (1250.5 + 1000 * np.arange(80)).tolist()


@pytest.mark.parametrize("side", [100, 1000])
def test_the_last_pixel_is_no_code_for_a_missing_place(side, rng):
    pixels = pd.DataFrame(rng.integers(side - 100, side, (30_000, 2)), columns=["x", "y"])
    assert len(read_patterns(pixels).patterns.points) == 30_000


@pytest.mark.parametrize("word", ["average", "Total", "max"])
@pytest.mark.parametrize("others", [0, 3])
def test_a_valid_last_row_is_kept_whatever_an_unused_column_says(word, others, cells, read_text):
    quality = [word] * others + ["good"] * (79 - others) + [word]
    assert len(read_text(cells.assign(quality=quality).to_csv(index=False), **KEYS).patterns.points) == 80


def test_events_that_each_have_several_rows_are_warned_of(cells, warnings_of):
    assert "every point occurs 2 times" in warnings_of(read_patterns(pd.concat([cells, cells])))
    assert not warnings_of(read_patterns(pd.concat([cells, cells[:30]])))


def test_rows_without_a_place_are_counted_as_such(cells, read_text):
    cells.loc[:4, ["x", "y"]] = np.nan
    assert "5 rows left out: no coordinates" in read_text(cells.to_csv(index=False)).notes


def test_a_name_for_each_row_or_a_measurement_is_not_guessed_to_be_a_class(cells, command, tmp_path):
    cells[["x", "y"]].assign(Label=[f"spot{i}" for i in range(80)]).to_csv(tmp_path / "a.csv", index=False)
    assert "all rows form one pattern" in command("preview", "a.csv").stdout
    measured = {"Slide.RT": 300 + cells["image"], "Stim.ACC": cells["image"] % 2, "Condition": cells["stage"]}
    cells[["x", "y"]].assign(**measured).to_csv(tmp_path / "b.csv", index=False)
    assert command("preview", "b.csv").stdout.endswith("--label Condition --pattern COLUMN\n")


MONTHS = ["2021-01", "2021-02"]


def test_periods_and_hours_keep_their_year(tmp_path):
    pd.DataFrame({"date": pd.period_range("2021-01-01", "2021-02-28")}).to_parquet(tmp_path / "p")
    hours = pd.date_range("2021-01-01", "2021-02-28 23:00", freq="h").strftime("%Y%m%d%H").astype(int)
    for source in (tmp_path / "p", pd.read_parquet(tmp_path / "p"), pd.DataFrame({"date": hours})):
        assert read_patterns(source, time="date", every="1M").names.tolist() == MONTHS


def test_days_from_an_unknown_day_stop_the_reader():
    days = pd.DataFrame({"date": 18628 + np.arange(59)})
    with pytest.raises(pp.InputError, match='epoch="1970-01-01" for 2021-02-28'):
        read_patterns(days, time="date", every="1M")
    assert read_patterns(days, time="date", every="1M", epoch="1970-01-01").names.tolist() == MONTHS


@pytest.mark.parametrize(("years", "read"), [("35 36", "2035 to 2036"), ("37 38", "1937 to 1938")])
def test_years_of_two_digits_turn_at_a_fixed_year(years, read):
    notes = read_patterns(pd.DataFrame({"date": [f"25/12/{year}" for year in years.split()]})).notes
    assert f"date: years of two digits were read as {read}" in notes


@pytest.mark.parametrize("year", [1990, 2030, 2045, 2150])
def test_daylight_saving_holds_in_every_year(year):
    zone = zoneinfo.ZoneInfo("Europe/Paris")
    walls = [datetime.datetime(year, month, 15, 12) for month in range(1, 13)]
    expected = [(wall.replace(tzinfo=zone).timestamp() + 3600) / 86400 for wall in walls]
    found = read_patterns(pd.DataFrame({"date": list(map(str, walls))}), timezone="Europe/Paris")
    assert np.allclose(found.patterns.points[:, 0], expected, rtol=0, atol=1e-6)


def test_times_in_a_plain_table_count_from_an_onset(warnings_of, model_of):
    spikes = pd.DataFrame({"kind": list("aabbb"), "trial": [1, 1, 2, 2, 3], "t": [10.5, 11, 19.75, 20.5, 30]})
    cues = pd.DataFrame({"kind": list("abba"), "trial": [1, 2, 3, 4], "cue": [10, 20, np.nan, 40]})
    options = {"label": "kind", "pattern": "trial", "onset": "cue", "window": "-1:2"}
    joined = spikes.assign(cue=[10, np.nan, 20, 20, np.nan])
    events = read_patterns(joined, **options)
    for found in (
        events,
        read_patterns(joined, like=model_of(events)),
        read_patterns(spikes, roster=cues, **options),
    ):
        assert found.patterns.points.ravel().tolist() == [0.5, 1, -0.25, 0.5]
        assert "1 pattern(s) left out: no cue" in warnings_of(found)
    with pytest.raises(pp.InputError, match="another onset"):
        read_patterns(spikes.assign(cue=[10, 9, 20, 20, 30]), **options)
