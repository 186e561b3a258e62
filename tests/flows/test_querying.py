import io
import json
import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import pointproc as pp
from pointproc.evaluation.comparing import accuracy_interval
from pointproc.flows import write_report
from pointproc.flows.present.formats import render
from pointproc.storage import open_results


@pytest.fixture
def results(stores):
    return open_results(stores["line"])


def test_show_selects_and_lays_out(command, stores, results):
    words = "show", stores["line"], "s=∞", "lambda=2..", "method=bayes"
    wide = pd.read_csv(
        io.StringIO(command(*words, "--rows", "T", "--columns", "lambda", "--format", "csv").stdout)
    )
    expected = results.accuracy.sel({"s": np.inf, "λ": [2, 3], "method": "bayes"}).transpose("T", "λ")
    assert list(wide) == ["T", "λ=2", "λ=3"]
    assert np.allclose(wide.values[:, 1:], expected)
    rows = json.loads(command(*words, "T=10,2", "--format", "json").stdout, parse_constant=pytest.fail)
    assert [row["T"] for row in rows] == [10, 2, 10, 2]
    assert rows[0] == {
        "λ": 2,
        "T": 10,
        "s": "inf",
        "method": "bayes",
        "accuracy": expected[1, 0],
        "accuracy_se": rows[0]["accuracy_se"],
    }
    assert "accuracy at s=inf method=bayes" in command(*words).stdout


@pytest.mark.parametrize("style", ["table", "csv", "json", "markdown", "latex", "booktabs"])
def test_every_variable_prints(style, command, stores, results):
    for name in results.data_vars:
        assert "bayes" in command("show", stores["line"], name, "--format", style).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("T=3", "T=3 is not in the grid, which has 2, 10"),
        ("T=3..4", "which has 2, 10"),
        ("method=baye", "Did you mean 'bayes'"),
        ("acuracy", "Did you mean 'accuracy'"),
        ("c=1", "unknown dimension"),
        ("overall --rows lambda", "unknown dimension"),
    ],
)
def test_bad_selections(words, message, command, stores):
    assert message in command("show", stores["line"], *words.split(), code=2).stderr


def test_a_table_for_a_paper(command, stores, results, tmp_path):
    words = "show", stores["line"], "overall,accuracy", "s=inf", "lambda=2", "--se", "--digits", 2
    cell = results.sel({"s": np.inf, "λ": 2, "T": 2, "method": "count"})
    expected = f"{cell.accuracy.item():.2f} ({cell.accuracy_se.item():.2f})"
    title, _, groups, names, _, first, _ = command(*words).stdout.splitlines()
    assert title.startswith("overall accuracy and accuracy at") and "errors in brackets" in title
    assert groups.replace("-", " ").split() == ["overall", "accuracy"]
    assert names.split() == ["T", *["bayes", "mle-round", "count"] * 2]
    assert first.endswith(expected)
    table = command(*words, "--format", "booktabs").stdout
    assert r"\caption{Overall accuracy and accuracy at" in table and r"\cmidrule(lr){5-7}" in table
    assert expected in table
    if shutil.which("pdflatex"):
        plain = command(*words, "--format", "latex").stdout
        page = r"\documentclass{article}\usepackage{booktabs}\begin{document}" + table + plain
        (tmp_path / "paper.tex").write_text(page + r"\end{document}", "utf-8")
        subprocess.run(
            ["pdflatex", "-halt-on-error", "paper.tex"], cwd=tmp_path, check=True, capture_output=True
        )


def test_best_is_a_paired_t_test(results, command, stores):
    best = pp.best_method(results)
    for T in results["T"].values:
        cell, errors = best.sel(T=T, s=np.inf), results.error.sel(T=T, s=np.inf).to_pandas()
        first, second = errors.mean(axis=1).round(12).sort_values(kind="stable").index[:2]
        assert (cell.best, cell.runner_up) == (first, second)
        assert cell.lead_se == pytest.approx(stats.sem(errors.loc[second] - errors.loc[first]))
        for name in errors.index.drop(first):
            assert cell.tied.sel({"method": name}) == (
                not stats.ttest_rel(errors.loc[name], errors.loc[first]).pvalue < 0.05
            )
    assert [
        row["best"] for row in json.loads(command("best", stores["line"], "--format", "json").stdout)
    ] == best.best.values.ravel().tolist()


def test_gap_and_reach(results, command, stores):
    xr.testing.assert_allclose(
        pp.bayes_gap(results).gap, results.overall.sel({"method": "bayes"}, drop=True) - results.overall
    )
    assert "error beyond that of bayes" in command("gap", stores["line"]).stdout
    reached = pp.smallest_reaching(results, 0.95).smallest.sel({"method": "bayes"})
    assert np.array_equal(reached, [10, np.nan], equal_nan=True)
    assert (
        json.loads(command("reach", stores["line"], 0.3, "s=inf", "method=bayes", "--format", "json").stdout)[
            0
        ]["smallest"]
        == 2
    )


def test_the_interval_is_wilsons_when_replications_agree(results):
    binomial = results.assign(overall_se=0 * results.overall_se)
    exact = stats.binomtest(round(240 * results.overall.values.flat[0]), 240).proportion_ci(method="wilson")
    assert [bound.values.flat[0] for bound in accuracy_interval(binomial)] == pytest.approx(list(exact))


def test_exports_read_back(command, stores, results, tmp_path):
    for name in ("r.nc", "r.parquet"):
        command("export", stores["line"], name)
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "r.nc", engine="h5netcdf"), results)
    table = pd.read_parquet(tmp_path / "r.parquet")
    assert np.array_equal(table.accuracy, results.accuracy.values.ravel())
    assert {"λ", "T", "s", "method", "accuracy_se", "overall"} <= set(table)


def test_text_stays_text():
    frame = pd.DataFrame({"=h": ["=1+1", "<script>|_$", "\x1b[2J", "-3"], "v": [-0.5, 1, 2, 3]})
    assert render(frame, "csv").splitlines() == [
        "'=h,v",
        "'=1+1,-0.5",
        "<script>|_$,1.0",
        r"\x1b[2J,2.0",
        "-3,3.0",
    ]
    assert r"&lt;script&gt;\|\_\$" in render(frame, "markdown")
    assert r"\textless{}script\textgreater{}\textbar{}\_\$" in render(frame, "latex")
    assert "\x1b" not in render(frame, "table")


def test_figures_draw_the_results_and_a_method_keeps_its_colour(results):
    curves, boxes, cells = Figure().subplots(3)
    line = pp.plot_curves(results.sel(s=0.3), "T", ax=curves).lines[2]
    assert np.array_equal(line.get_ydata(), results.overall.sel({"s": 0.3, "method": "count"}))
    alone = pp.plot_errors(results.sel({"s": 0.3, "T": 2, "method": ["count"]}), ax=boxes)
    assert line.get_color() in [other.get_color() for other in alone.lines]
    image = pp.plot_heatmap(results.sel({"s": 0.3, "method": "bayes"}), "T", "lambda", ax=cells).images[0]
    assert np.array_equal(image.get_array(), results.accuracy.sel({"s": 0.3, "method": "bayes"}))
    with pytest.raises(pp.InputError, match="select one value of s"):
        pp.plot_curves(results, "T", ax=curves)


@pytest.fixture
def hostile_report(scheduler, tmp_path):
    from pointproc.flows import evaluate

    labels = np.array(["<script>alert(1)</script>", "=1+1", r"$\frac$ <img src=x>"])
    ids = np.arange(300) % 18
    table = pd.DataFrame(
        {
            "k": labels[ids % 3],
            "id": [f"<i>{i}" for i in ids],
            "x": np.sin(np.arange(300)),
            "y": np.cos(np.arange(300) / 3),
        }
    )
    evaluate(
        table,
        tmp_path / "store",
        label="k",
        pattern="id",
        methods=["kernel-bayes"],
        scheduler=scheduler,
        tracked=False,
    )
    return tmp_path / "store" / "report.html"


def test_a_report_on_real_data_keeps_labels_as_text(hostile_report):
    page = hostile_report.read_text("utf-8")
    assert all(
        heading in page for heading in ("Where the classes differ", "Misjudged patterns", "&lt;script&gt;")
    )
    assert not any(raw in page for raw in ("<script", "<i>", "<img src=x", "http:", "https:"))


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_a_browser_shows_that_report_without_complaint(hostile_report, tmp_path):
    flags = "--headless --disable-gpu --disable-background-networking --disable-component-update"
    words = [
        *flags.split(),
        "--enable-logging=stderr",
        "--dump-dom",
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    words += ["--host-resolver-rules=MAP * ~NOTFOUND", *["--no-sandbox"] * (os.geteuid() == 0)]
    shown = subprocess.run(
        ["chromium", *words, hostile_report.as_uri()], capture_output=True, text=True, timeout=120
    )
    assert "Misjudged patterns" in shown.stdout
    assert "CONSOLE" not in shown.stderr


def test_a_report_shows_only_what_suits_its_store(stores, tmp_path):
    page = (tmp_path / write_report(stores["line"], tmp_path / "r.html")).read_text("utf-8")
    assert all(
        text in page
        for text in (
            "Accuracy by class",
            "Confusion",
            "Sample patterns",
            "seed: 3",
            f"numpy {np.__version__}",
        )
    )
    assert "Misjudged" not in page
