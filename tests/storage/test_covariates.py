"""Outcomes, covariates and repeated rows."""

import numpy as np
import pandas as pd
import pytest

import pointproc as pp
from pointproc.storage import load_model, read_patterns, save_model

TABLE = pd.DataFrame(
    {
        "pattern": [1, 1, 1, 1, 2, 2],
        "label": list("aaaabb"),
        "t": [0.1, 0.1, 0.1, 0.7, 0.1, 0.4],
        "size": [np.nan, np.nan, 2, 2, 2, 3],
        "Onset time": [30, 30, 30, 30, 50, 50],
        "site": [7, 7, 7, 7, 8, 8],
    }
)


def test_distinct_keeps_one_of_each_row_and_a_model_remembers(tmp_path):
    events = read_patterns(TABLE, coords="t", distinct=True)
    assert events.patterns.counts.tolist() == [2, 2]
    assert "2 rows left out: the same as another of their pattern" in events.notes
    assert read_patterns(TABLE, coords="t", marks="size", distinct=True).patterns.counts.tolist() == [3, 2]
    save_model(pp.make_classifier("count").fit(events.patterns, events.labels), tmp_path / "m")
    assert read_patterns(TABLE, like=load_model(tmp_path / "m")).patterns.counts.tolist() == [2, 2]


def test_an_outcome_is_neither_a_coordinate_nor_beside_a_label():
    events = read_patterns(TABLE, outcome="onset_time:angle:360", adjust="site:category")
    assert events.options.label is None and events.options.coords == ("t",)
    assert events.column("onset_time").tolist() == [30, 50] and events.column("SITE").tolist() == [7, 8]
    model = pp.make_classifier("count").fit(events.patterns, ["a", "b"])
    assert read_patterns(TABLE.drop(columns="Onset time"), like=model).options.outcome is None
    with pytest.raises(pp.InputError, match="unknown column 'site'"):
        read_patterns(TABLE.drop(columns="site"), like=model)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outcome": "site", "label": "label"}, "only one"),
        ({"outcome": "size"}, "size varies within a pattern"),
        ({"adjust": "size"}, "size varies within a pattern"),
        ({"outcome": "sight"}, "Did you mean 'site'"),
        ({"outcome": "site:angle:0"}, "positive number"),
        ({"outcome": "site", "adjust": "site"}, "twice"),
    ],
)
def test_a_bad_outcome_or_covariate_is_refused(options, message):
    with pytest.raises(pp.InputError, match=message):
        read_patterns(TABLE, coords="t", **options)
