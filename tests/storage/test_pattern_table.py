"""The table of each pattern's own columns."""

import numpy as np
import pandas as pd
import pytest

from pointproc.storage import read_patterns
from pointproc.storage.tables.formats import delimited

IDS = {"label": "kind", "pattern": "image", "window": "0:1"}


@pytest.fixture
def read(tmp_path):
    def read_text(text, **options):
        (tmp_path / "t.csv").write_text(text, "utf-8")
        return read_patterns(tmp_path / "t.csv", **(IDS | options))

    return read_text


def listed(table):
    return {name: [None if pd.isna(v) else v for v in values] for name, values in table.items()}


def test_the_ids_come_first_and_then_what_is_constant(read):
    events = read(
        "t;Age;Image;size;type;Kind;donor;dose;code;seen;day;site_id;drug\n"
        "0,1;61;10;1;u;b;7;1.250,5;007;01.02.2020;20200201;3;none\n"
        "0,2;61;10;2;u;b;7;1.250,5;007;01.02.2020;20200201;3;none\n"
        "0,3;48;2;3;v;a;8;0,5;12;03.02.2020;20200203;4;none\n",
        group="donor",
        marks="type",
    )
    assert list(listed(events.table).items()) == [
        ("Kind", ["a", "b"]),
        ("donor", ["8", "7"]),
        ("Image", ["2", "10"]),
        ("Age", [48, 61]),
        ("dose", [0.5, 1250.5]),
        ("code", ["12", "007"]),
        ("seen", ["03.02.2020", "01.02.2020"]),
        ("day", ["20200203", "20200201"]),
        ("site_id", ["4", "3"]),
        ("drug", ["none", "none"]),
    ]
    assert events.table["Age"].dtype == np.int64


def test_blanks_are_passed_over_and_rows_that_are_filtered_do_not_count(read):
    events = read(
        "kind,image,t,age,nothing,ok\n"
        "a,1,0.1,,,y\na,1,0.2, 61,,y\na,1,0.3,NA,,y\na,1,0.4,99,,n\na,2,0.1,,,y\nb,1,,35,,y\nb,2,7,36,,y\n",
        where="ok=y",
    )
    assert events.patterns.counts.tolist() == [3, 1, 0, 0]
    assert listed(events.table[["age", "nothing"]]) == {"age": [61, None, 35, 36], "nothing": [None] * 4}


def test_a_number_in_doubt_stays_text_and_says_so(read):
    text = 'kind,image,t,dose\na,1,0.1,"1,250"\nb,1,0.2,"2,500"\n'
    events = read(text)
    assert events.table["dose"].tolist() == ["1,250", "2,500"]
    assert any("dose stays text" in note and 'decimal=","' in note for note in events.notes)
    assert read(text, decimal=".").table["dose"].tolist() == [1250, 2500]


def test_names_are_unique_and_an_empty_period_has_its_ids(read):
    events = read(
        "kind,when,x,period,age,age,,\na,2020-01-01,0.1,early,1,2,q,\na,2020-01-03,0.2,late,3,4,r,\n",
        pattern=None,
        time="when",
        every="1D",
        coords="x",
    )
    assert list(listed(events.table).items()) == [
        ("kind", ["a"] * 3),
        ("period (2)", ["2020-01-01", "2020-01-02", "2020-01-03"]),
        ("period", ["early", None, "late"]),
        ("age", [1, None, 3]),
        ("age (2)", [2, None, 4]),
        ("column7", ["q", None, "r"]),
    ]


def test_a_roster_adds_its_columns(read):
    roster = pd.DataFrame(
        {"kind": "a", "image": [3, 1], "Age": [30, 11], "room": ["x2", "007"], "sex": ["f", "m"], "t": 5}
    )
    events = read("kind,image,t,age,room\na,1,0.1,10,\na,2,0.2,20,5\n", roster=roster)
    assert listed(events.table.iloc[:, 1:]) == {
        "image": ["1", "2", "3"],
        "age": [10, 20, 30],
        "room": ["007", "5", "x2"],
        "sex": ["m", None, "f"],
    }
    assert any("the roster has another age for 1 pattern" in note for note in events.notes)


@pytest.mark.parametrize("stored", [False, True])
def test_typed_columns_keep_their_types(stored, tmp_path):
    own = pd.DataFrame(
        {
            "when": pd.to_datetime(["2020-01-01 10:00", None]).tz_localize("Europe/Paris"),
            "weight": np.array([0.1, np.nan], np.float32),
            "treated": [True, False],
            "stage": pd.Categorical(["I", "II"]),
            "tags": [[1, 2], [3]],
            "nothing": None,
        }
    )
    source = own.loc[[0, 0, 1]].assign(kind="a", image=[1, 1, 2], t=0.5, each=[[1], [2], [3]])
    if stored:
        source.to_parquet(tmp_path / "t.parquet", index=False)
    table = read_patterns(tmp_path / "t.parquet" if stored else source, **IDS).table
    assert listed(table.iloc[:, 2:]) == listed(own.assign(tags=["[1, 2]", "[3]"]))
    assert table["weight"].dtype == np.float32 and table["treated"].dtype == bool


def test_files_may_differ_in_their_further_columns(tmp_path):
    (tmp_path / "1.csv").write_text("t,age,sex\n0.1,5,f\n0.2,5,f\n")
    (tmp_path / "2.csv").write_text("t,age,sex\n")
    (tmp_path / "3.csv").write_text("Age,t,late\n6,0.3,x\n")
    events = read_patterns(tmp_path, window="0:1")
    assert listed(events.table) == {"file": ["1", "2", "3"], "age": [5, None, 6], "sex": ["f", None, None]}
    assert "columns that the first file lacks were not read: late" in events.notes


@pytest.mark.parametrize("form", ["regular", "two lines", "ragged", "cp1252"])
def test_a_wide_file_read_in_parts_agrees_with_pandas(form, tmp_path, monkeypatch):
    for name, size in {"_BLOCK_LETTERS": 50_000, "_CELLS_AT_ONCE": 20_000, "_HEAD_CELLS": 10_000}.items():
        monkeypatch.setattr(delimited, name, size)
    rng = np.random.default_rng(0)
    image = rng.integers(0, 30, 1000)
    values = rng.integers(100, 999, (30, 150))[image]
    values[rng.integers(0, 1000, 50), np.arange(0, 150, 3)] = 5  # one row spoils every third column
    frame = pd.DataFrame(values).add_prefix("c").assign(kind="a", image=image, t=0.5, remark="")
    frame.loc[999, "remark"] = {"two lines": "so\nlong", "cp1252": "café"}.get(form, "fine")
    text = frame.to_csv(index=False)
    (tmp_path / "t.csv").write_text(text.replace(",\n", "\n") if form == "ragged" else text, "cp1252")
    table = read_patterns(tmp_path / "t.csv", **IDS).table
    expected = frame.groupby("image").first()[[f"c{i}" for i in range(150) if i % 3]]
    pd.testing.assert_frame_equal(table.iloc[:, 2:-1], expected.reset_index(drop=True))
    assert table["remark"].dropna().tolist() == [frame.loc[999, "remark"]]
