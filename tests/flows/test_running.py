import json
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

from pointproc.flows.cli.parser import _build
from pointproc.methods.registry import CLASSIFIERS
from pointproc.storage import open_labels, open_results

COMMANDS = list(_build()[1])


@pytest.mark.services
def test_a_tracked_run_reports_and_leaves_nothing(shell, plane_study, stores, same):
    (shell.folder / "tasks.py").write_text("raise SystemExit('a user module was imported')")
    done = shell("run", shell.study(plane_study), "--workers", 2)
    same(shell.folder / "plane.zarr", stores["plane"])
    waits = ("compiling for this machine", "still working after")  # as the cache and the load have it
    assert done.stderr.count(waits[0]) <= 1
    said = [line for line in done.stderr.splitlines() if not line.startswith(waits)]
    assert list(dict.fromkeys(line.split(":")[0] for line in said)) == [
        "patterns",
        "intensities",
        "distances",
        "scores",
        "results",
    ]
    assert done.stdout.splitlines()[-2:] == [
        f"store:  {shell.folder}/plane.zarr",
        f"report: {shell.folder}/plane.zarr/report.html",
    ]
    assert (shell.folder / "plane.zarr" / "report.html").stat().st_size > 50_000
    assert not shell.alive()


def test_a_script_needs_no_main_guard(shell, line_study, stores, same):
    call = f"run_study({shell.study(line_study)!r}, workers=1, tracked=False, report=False)"
    always_a_cluster = "from pointproc.tasks.run import pool\npool._SMALL_SECONDS = 0"
    script = f"from pointproc.flows import run_study\n{always_a_cluster}\n{call}\nprint(__file__)"
    (shell.folder / "script.py").write_text(script)
    (shell.folder / "tasks.py").write_text("raise SystemExit('a user module was imported')")
    assert shell.run(sys.executable, "script.py").stdout.count("script.py") == 1
    same(shell.folder / "line.zarr", stores["line"])


@pytest.mark.parametrize(
    ("code", "banned"),
    [
        ("import pointproc", "prefect dask distributed numpy"),
        ("from pointproc.flows.cli import parser; parser._build()", "prefect dask distributed numpy"),
        (
            "import pointproc.tasks.run.worker, pointproc.tasks.run.scoring, pointproc.flows.cli.models",
            "prefect",
        ),
    ],
)
def test_imports_stay_light(code, banned, shell):
    assert (
        shell.run(
            sys.executable, "-c", f"{code}; import sys; print(set(sys.modules) & {set(banned.split())})"
        ).stdout
        == "set()\n"
    )


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_an_example_that_parses(name):
    parser = _build()[1][name]
    words = parser.format_help().split("example:")[1].split("\n\n")[0].split(">")[0].split()
    assert words[:2] == ["pointproc", name]
    assert parser.parse_intermixed_args(words[2:]).handler.endswith(name)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("rnu", "Did you mean 'run'"),
        ("run --worker 2", "Did you mean '--workers'"),
        ("run smoth", "Did you mean 'smooth'"),
        ("run absent.yaml", "no study file"),
        ("run --set T=-1", "grid.T = -1"),
        ("run --workers 0", "workers is 0"),
        ("show nowhere", "no store"),
        ("predict absent.model x.csv", "no model"),
    ],
)
def test_bad_input_exits_2(words, message, shell):
    assert message in shell(*words.split(), code=2).stderr
    assert not list(shell.folder.iterdir())


@pytest.fixture
def events(tmp_path):
    """Trials of two unequal classes from four subjects; the second class fires later."""
    rng = np.random.default_rng(0)
    rows = [
        (label, subject, trial, time)
        for label, trials, shape in (("=early", 6, (2, 4)), ("<b>late</b>", 3, (4, 2)))
        for subject in "abcd"
        for trial in range(trials)
        for time in rng.beta(*shape, rng.poisson(12) + 1)
    ]
    table = pd.DataFrame(rows, columns=["odour", "subject", "trial", "time"])
    table.to_csv(tmp_path / "events.csv", index=False)
    return table


@pytest.fixture
def evaluate(command, scheduler, events):
    fixed = "evaluate", "events.csv", "--scheduler", scheduler, "--untracked", "--no-report", "--out", "store"
    return lambda *words, **options: command(*fixed, *words, **options)


def test_folds_keep_subjects_together(evaluate, tmp_path):
    text = evaluate(
        "--label", "odour", "--pattern", "trial", "--group", "subject", "--priors", "equal"
    ).stdout
    results = open_results(tmp_path / "store")
    assert "4 stratified folds, grouped by subject" in text
    assert all(word in text for word in ("95%", "balanced", "count", "auto"))
    assert "With only 4 subjects, no p-value below 0.05 is possible" in " ".join(text.split())
    assert results.balanced.sel({"method": "auto"}) > 0.9 > 0.7 > results.balanced.sel({"method": "count"})
    assert (results.correct.mean("pattern") == results.overall).all()
    for fold in range(4):
        table = open_labels(tmp_path / "store", fold)
        assert table.groupby(table["name"].str[0])["role"].nunique().max() == 1


def test_a_split_in_order_and_growth(evaluate, markers, tmp_path):
    words = "--label", "odour", "--pattern", "trial,subject", "--train-first", 8, "--methods"
    evaluate(*words, "kernel-bayes")
    before = markers(tmp_path / "store")
    evaluate(*words, "{name: k3, type: knn-victor-purpura, k: 3}")
    assert before.items() < markers(tmp_path / "store").items()
    table = open_labels(tmp_path / "store")
    assert set(table[table.role == "train"]["name"].str[0]) == {"0", "1"}
    assert open_results(tmp_path / "store").method.values.tolist() == ["kernel-bayes", "count", "k3"]
    assert "conflicts" in evaluate(*words[:4], code=2).stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--label odor --pattern trial", "Did you mean 'odour'"),
        ("--label odour", "--pattern COLUMN"),
        ("--label odour --pattern trial --classes =early", "odour has only the class '=early'"),
        ("--label odour --pattern trial", "class '<b>late</b>' has 3 patterns, fewer than the 5 folds"),
        ("--label odour --pattern trial --train-first 3", "leaves none to test"),
        ("--label odour --pattern trial --coords subject", "line 2: subject is 'a'"),
        ("--label odour --pattern trial --folds 3 --methods bayes", "true process"),
        ("--label odour --pattern trial --folds 3 --priors a=1", "one value for each class"),
    ],
)
def test_bad_evaluations(words, message, evaluate, tmp_path):
    assert message in evaluate(*words.split(), code=2).stderr
    assert not (tmp_path / "store").exists()


def test_shuffled_labels_score_at_chance(scheduler, tmp_path):
    from pointproc.flows import evaluate

    rng = np.random.default_rng(0)
    ids = np.repeat(np.arange(120), 8)
    table = pd.DataFrame(
        {"id": ids, "t": rng.normal(ids % 2, 0.3), "label": rng.permutation(np.arange(120) % 2)[ids]}
    )
    names = "auto kernel-bayes intensity-ratio summaries knn-hausdorff knn-ospa"
    names += " knn-victor-purpura random-forest naive-bayes"
    options = {"scheduler": scheduler, "tracked": False, "report": False, "methods": names.split()}
    results = evaluate(table, tmp_path / "store", label="label", pattern="id", **options)
    assert (abs(results.overall - 0.5) < 3.5 * np.sqrt(0.25 / 120)).all()


def test_train_then_predict(command, events, tmp_path):
    assert (
        "auto ("
        in command(
            "train", "events.csv", "--label", "odour", "--pattern", "subject,trial", "--out", "m"
        ).stdout
    )
    late = events.query("odour != '=early' and subject == 'a'").drop(columns="odour")
    pd.concat([late, late[:1].assign(time=7)]).to_csv(tmp_path / "new.tsv", sep="\t", index=False)
    done = command("predict", "m", "new.tsv", "--format", "json")
    rows = json.loads(done.stdout)
    assert [(row["pattern"], row["label"]) for row in rows] == [
        (f"a {trial}", "<b>late</b>") for trial in range(3)
    ]
    assert all(row["p(<b>late</b>)"] + row["p(=early)"] == pytest.approx(1) for row in rows)
    assert "warning: 1 row left out: outside the training window" in done.stderr
    assert ",'=early," in command("predict", "m", "events.csv", "--format", "csv").stdout


def test_a_model_remembers_its_projection_and_date_order(command, tmp_path):
    rng = np.random.default_rng(0)
    days, north = pd.date_range("2015-01-01", periods=32).repeat(10), np.arange(320) % 2
    table = pd.DataFrame(
        {
            "day": days.strftime("%d/%m/%Y"),
            "k": north,
            "lat": rng.normal(50 + north / 10, 0.03),
            "lon": rng.normal(8, 0.03, 320),
        }
    )
    table.to_csv(tmp_path / "old.csv", index=False)
    table[table.k == 1][:10].drop(columns="k").to_csv(tmp_path / "new.csv", index=False)
    command(
        "train",
        "old.csv",
        "--label",
        "k",
        "--time",
        "day",
        "--every",
        "1D",
        "--method",
        "kernel-bayes",
        "--out",
        "m",
    )
    rows = json.loads(command("predict", "m", "new.csv", "--format", "json").stdout)
    assert [(row["pattern"], row["label"]) for row in rows] == [("2015-01-01", "1"), ("2015-01-02", "1")]


def test_simulated_tables_are_read_back_whole(command, shell, plane_study, stores, tmp_path):
    from pointproc.storage import open_patterns, read_patterns

    command(
        "simulate",
        shell.study(plane_study),
        "c=90",
        "--replication",
        2,
        "--out",
        "t.csv.gz",
        "--plot",
        "t.png",
    )
    found, stored = (
        read_patterns(tmp_path / "t.csv.gz", window="0:1,0:1"),
        open_patterns(stores["plane"], 2, c=90),
    )
    found = found.patterns[found.names.astype(int).argsort()]
    assert 0 in stored.counts
    assert [sorted(points.tolist()) for points in found] == [sorted(points.tolist()) for points in stored]
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")


def test_fit_and_diagnose_what_was_simulated(command, shell):
    study = {"window": {"box": [[0, 200]]}, "process": {"type": "lattice", "rate": 2, "scale": 0.05}}
    command("simulate", shell.study(study), "--out", "t.csv")
    fit = json.loads(
        command("fit", "t.csv", "--window", "0:200", "--format", "json", "--plot", "fit.png").stdout
    )
    assert (fit["rate"], fit["scale"]) == (pytest.approx(2, rel=1e-3), pytest.approx(0.05, rel=0.25))
    assert "Regular" in command("diagnose", "t.csv", "--simulations", 99).stdout


def test_chicago(data, command, scheduler, tmp_path):
    words = (
        "--label",
        "Primary Type",
        "--time",
        "Date",
        "--every",
        "7D",
        "--train-first",
        84,
        "--methods",
        "kernel-bayes,auto",
    )
    where = "--scheduler", scheduler, "--untracked", "--no-report", "--out", "store"
    for classes in (["--coords", "Longitude,Latitude"], ["--classes", "ASSAULT+ROBBERY,NARCOTICS"]):
        shutil.rmtree(tmp_path / "store", ignore_errors=True)
        notes = command("evaluate", data / "chicago_2014_2015.csv.gz", *words, *where, *classes).stderr
        assert all(
            text in notes for text in ("no coordinates", "far from the rest", "part week", "window inferred")
        )
        assert (open_results(tmp_path / "store").overall[:2] >= 0.97).all()


def test_columns_called_pattern_and_label_are_the_default(command, events, tmp_path):
    events.query("subject == 'a'").rename(columns={"odour": "label", "trial": "pattern"}).to_csv(
        tmp_path / "t.csv"
    )
    assert (
        "from 9 patterns"
        in command("train", "t.csv", "--label", "label", "--method", "count", "--out", "m").stdout
    )
    assert (
        "9 patterns, by label, pattern"
        in command("fit", "t.csv", "--law", "logistic", "--bootstrap", 5, code=2).stderr
    )


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere, file names are always Unicode")
def test_a_locale_that_cannot_name_a_parameter_says_what_to_do(shell, line_study, stores, same):
    words = "run", shell.study(line_study), "--untracked", "--no-report"
    plain = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "lacks 'λ'; set PYTHONUTF8=1" in shell(*words, code=1, env=plain).stderr
    shell(*words, env=plain | {"PYTHONUTF8": "1"})
    same(shell.folder / "line.zarr", stores["line"])


def test_train_says_why_it_cannot_save_a_class_of_ones_own(command, events):
    words = "train", "events.csv", "--label", "odour", "--pattern", "subject,trial", "--out", "m"
    assert "a model's file holds no code" in command(*words, "--method", "mine:Own", code=2).stderr
    assert "count" in command(*words, "--method", CLASSIFIERS["count"]).stdout
