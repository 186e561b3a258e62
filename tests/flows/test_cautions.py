"""Accidents of recording get the right caution, and clean data get none."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pointproc as pp
from pointproc.storage import read_patterns
from pointproc.tasks.plan.folds import split_if_possible
from pointproc.tasks.plan.outcomes import outcome_of
from pointproc.tasks.plan.screening import cautions_of

LINE, SQUARE = pp.Box([0], [1]), pp.Box([0, 0], [1, 1])
CODES = np.arange(36) // 18


def table_of(arrays, codes=CODES, **columns):
    owners = np.repeat(np.arange(len(arrays)), [len(points) for points in arrays])
    table = pd.DataFrame(dict(zip("xy", np.vstack(arrays).T, strict=False)))
    by_pattern = {"label": np.array(["sham", "drug"])[codes], "pattern": range(len(arrays)), **columns}
    return table.assign(**{name: np.asarray(values)[owners] for name, values in by_pattern.items()})


def screened(table, **options):
    events = read_patterns(table, label="label", **{"window": SQUARE if "y" in table else LINE, **options})
    outcome = outcome_of(events)
    split = split_if_possible(events, outcome)
    return cautions_of(events, outcome, split), split


def plain(rng, window=SQUARE, rate=90):
    return table_of(list(pp.Poisson(rate).sample(window, len(CODES), rng)))


def some_of_drug(table, share, rng):
    return (table.label == "drug") & (rng.random(len(table)) < share)


def missing(rng):
    table = plain(rng)
    area = np.where(some_of_drug(table, 0.2, rng), np.nan, rng.gamma(4, size=len(table)))
    return table.assign(area=area), {"marks": "area"}


def rounded_mark(rng):
    table = plain(rng)
    area = rng.gamma(4, size=len(table))
    return table.assign(area=np.where(table.label == "drug", (2 * area).round() / 2, area)), {"marks": "area"}


def rounded_times(rng):
    table = table_of(list(pp.Renewal(60, shape=6).sample(LINE, len(CODES), rng)))
    return table.assign(x=np.where(table.label == "drug", (250 * table.x).round() / 250, table.x)), {}


def doubled(rng):
    table = plain(rng)
    return pd.concat([table, table[some_of_drug(table, 0.06, rng)]]), {}


def copied(rng):
    originals = list(pp.Poisson(40).sample(SQUARE, len(CODES), rng))
    return table_of([originals[k - k % 3] for k in range(len(CODES))]), {}


def sliding(rng):
    records = [pp.Poisson(60).sample(pp.Box([0], [10]), 1, rng)[0] for _ in range(2)]
    cuts = [records[code] - k % 18 / 2 for k, code in enumerate(CODES)]
    return table_of([cut[LINE.contains(cut)] for cut in cuts]), {}


def short(rng):
    return plain(rng, LINE).query("label == 'sham' or x < 0.8"), {}


def torn(rng):
    return plain(rng, rate=200).query("label == 'sham' or (x - 0.4)**2 + (y - 0.6)**2 > 0.05"), {}


def by_day(rng):
    """Each day has both classes, and a rate of its own."""
    days = rng.permutation(len(CODES)) % 4
    trains = [pp.Poisson(40 * 1.5**day).sample(LINE, 1, rng)[0] for day in days]
    return table_of(trains, batch=np.array(["mon", "tue", "wed", "thu"])[days]), {}


def drifting(rng):
    return table_of(
        [pp.Poisson(rate).sample(LINE, 1, rng)[0] for rate in np.linspace(60, 180, len(CODES))]
    ), {}


ACCIDENTS = {
    missing: ("area is missing for", "--marks"),
    rounded_mark: ("area is rounded to steps of about 0.5 in drug", "--marks"),
    rounded_times: ("Coordinates are rounded to steps of about 0.004 in drug", "--where"),
    doubled: ("of the rows in drug repeat another", "--distinct"),
    copied: ("36 of 36 patterns are copies", "None is tested on a model that learned from such a twin"),
    sliding: ("36 of 36 patterns are copies of others or share events", "--window"),
    short: ("Records of drug end early", "--own-windows"),
    torn: ("Patterns of drug have a hole", "--own-windows"),
    by_day: ("unused column batch", "--group batch"),
    drifting: ("The classes come in blocks by their ids", "--group"),
}


@pytest.mark.parametrize("accident", ACCIDENTS, ids=lambda accident: accident.__name__)
def test_each_accident_is_named_with_its_remedy(accident):
    found = 0
    for seed in range(4):
        table, options = accident(np.random.default_rng(seed))
        cautions, _ = screened(table, **options)
        found += any(all(words in caution for words in ACCIDENTS[accident]) for caution in cautions)
    assert found >= 3


@pytest.mark.parametrize(
    ("accident", "remedy"),
    [(doubled, {"distinct": True}), (short, {"window": "0:0.8"}), (by_day, {"group": "batch"})],
)
def test_the_remedy_lifts_the_caution(accident, remedy):
    table, options = accident(np.random.default_rng(0))
    assert not any(ACCIDENTS[accident][0] in caution for caution in screened(table, **options | remedy)[0])


@pytest.mark.parametrize("accident", [copied, sliding])
def test_no_fold_learns_from_a_twin_of_what_it_tests(accident):
    _, split = screened(accident(np.random.default_rng(0))[0])
    every = np.arange(len(CODES))
    if accident is copied:
        are_twins = every[:, None] // 3 == every // 3
    else:
        are_twins = (abs(every[:, None] - every) < 2) & (CODES[:, None] == CODES)
    assert split.tested == 5
    for fold, train in enumerate(split.training()):
        assert len(train) > 15 and not are_twins[split.assigned == fold][:, train].any()


# True differences, which are not accidents.
CLEAN = {
    "alike": (SQUARE, pp.Poisson(60), pp.Poisson(60)),
    "quiet wells": (LINE, pp.Poisson(80), pp.Poisson(4)),
    "bursts": (LINE, pp.Poisson(60), pp.Thomas(6, 10, 0.004)),
    "a response that dies away": (LINE, pp.Poisson(60), pp.Poisson("400 * exp(-7 * x)")),
    "clusters": (SQUARE, pp.Poisson(100), pp.Thomas(12, 8, 0.03)),
    "a few glances": (SQUARE, pp.Poisson(14), pp.Poisson("250 * exp(-50 * ((x - 0.3)**2 + (y - 0.4)**2))")),
}


@pytest.mark.parametrize("name", CLEAN)
def test_cautions_are_rare_on_clean_data(name):
    window, *processes = CLEAN[name]
    sets, cautioned = 12, 0
    for seed in range(sets):
        rng = np.random.default_rng(seed)
        arrays = [points for process in processes for points in process.sample(window, 18, rng)]
        cautioned += bool(screened(table_of(arrays, rig=rng.choice(list("pqr"), len(CODES))))[0])
    assert stats.binom.sf(cautioned - 1, sets, 0.05) > 1e-3


def test_every_command_tells_them_and_the_verdict_is_qualified(command, scheduler, tmp_path):
    short(np.random.default_rng(0))[0].to_csv(tmp_path / "t.csv", index=False)
    given = "t.csv", "--label", "label", "--window", "0:1"
    where = "--scheduler", scheduler, "--untracked", "--out", "store"
    evaluated = command("evaluate", *given, "--methods", "kernel-bayes", *where)
    for done in (
        command("preview", *given),
        command("train", *given, "--method", "count", "--out", "m"),
        evaluated,
    ):
        assert "Records of drug end early" in " ".join((done.stdout + done.stderr).split())
    assert "unless a caution below explains it" in " ".join(evaluated.stdout.split())
    assert "Caution: Records of drug end early" in (tmp_path / "store" / "report.html").read_text("utf-8")
    results = pp.storage.open_results(tmp_path / "store")
    assert results.beats_chance and results.attrs["cautions"][0].startswith("Records of drug")
    command("export", "store", "results.nc")
