"""Sweeps of a user's own estimators and tests, against closed forms."""

import json
import shutil
import signal

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import pointproc as pp
from pointproc.flows.present.findings import finding
from pointproc.inference.swept.answers import read_estimates, read_p_value
from pointproc.storage import open_patterns, open_results

COUNTS = np.arange(400)
BASE = {"replications": 10, "test": 100, "grid": {"T": [1, 10]}, "window": {"box": [[0, "T"]]}}
ONE = BASE | {"process": {"type": "poisson", "intensity": 2}}
ESTIMATE = ONE | {"task": "estimate", "methods": ["poisson_methods:wald"]}
TEST = ONE | {"task": "test", "methods": [{"name": "exact", "type": "poisson_methods:exact", "null": 1}]}
TWO = BASE | {"classes": {"λ": [2, 3]}, "process": {"type": "poisson", "intensity": "λ"}}


def wald_coverage(mean):
    return stats.poisson.pmf(COUNTS, mean) @ (abs(COUNTS - mean) <= stats.norm.ppf(0.975) * np.sqrt(COUNTS))


def exact_power(T, alpha=0.05):
    return stats.poisson.pmf(COUNTS, 2 * T) @ (stats.poisson.sf(COUNTS - 1, T) <= alpha)


def assert_near(results, name, expected):
    found, se = (results[key].values.ravel() for key in (name, f"{name}_se"))
    assert (abs(found - expected) < 4 * se).all(), (name, found, expected)


def counts_in(store, replications, **cell):
    return np.array([open_patterns(store, number, **cell).counts for number in range(replications)])


def test_walds_interval_has_its_closed_forms(run, tmp_path):
    results = run(ESTIMATE)
    T = results["T"].values
    assert results.estimate.dims == ("T", "method", "parameter", "replication", "pattern")
    assert np.array_equal(results.estimate.sel(T=10).squeeze(), counts_in(tmp_path / "store", 10, T=10) / 10)
    assert_near(results, "coverage", [wald_coverage(2 * length) for length in T])
    assert_near(results, "bias", 0)
    assert_near(results, "rmse", np.sqrt(2 / T))
    assert_near(results, "empirical_se", np.sqrt(2 / T))
    roots = np.array([stats.poisson.pmf(COUNTS, 2 * length) @ np.sqrt(COUNTS) for length in T])
    assert_near(results, "width", 2 * 1.96 * roots / T)
    assert results.bias_se.values.ravel() == pytest.approx(np.sqrt(2 / T / 1000), rel=0.15)
    assert "failed" not in results and "warnings" not in results.attrs


def test_the_exact_test_has_its_power_at_any_level_with_no_rerun(run, command, markers, tmp_path):
    results = run(TEST)
    assert_near(results, "power", [exact_power(1), exact_power(10)])
    strict = pp.power_at(results, 0.01)
    assert_near(strict, "power", [exact_power(1, 0.01), exact_power(10, 0.01)])
    before = markers(tmp_path / "store")
    xr.testing.assert_equal(run(TEST | {"alpha": 0.01}).power, strict.power)
    assert markers(tmp_path / "store") == before
    shown = json.loads(command("show", "store", "--alpha", 0.05, "--format", "json").stdout)
    assert [row["power"] for row in shown] == results.power.values.ravel().tolist()


@pytest.mark.services
@pytest.mark.parametrize("study", [ESTIMATE, TEST], ids=["estimate", "test"])
def test_a_killed_run_to_a_target_ends_as_an_undisturbed_one(
    study, run, shell, root, same, markers, tmp_path
):
    method = study["methods"][0]
    method = {"pause": 0.002, **({"type": method} if isinstance(method, str) else method)}
    study = study | {"replications": 2, "target_se": 0.03 if study is ESTIMATE else 0.01, "methods": [method]}
    shutil.copy(root / "tests" / "own" / "poisson_methods.py", tmp_path)
    words = "run", shell.study(study), "--out", "killed", "--untracked", "--no-report"
    process = shell.start("pointproc", *words)
    manifest = tmp_path / "killed" / "manifest.json"
    shell.until(lambda: manifest.exists() and "allotted" in manifest.read_text("utf-8"))
    for running in shell.alive():
        running.send_signal(signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL
    shell(*words)
    same(tmp_path / "killed", run(study))


def test_a_test_may_take_a_pattern_from_each_class(run):
    results = run(TWO | {"task": "test", "methods": ["poisson_methods:conditional"]})
    assert results.power.dims == ("T", "method")
    first, second = np.meshgrid(COUNTS[:90], COUNTS[:90], indexing="ij")
    rejects = stats.binom.sf(second - 1, first + second, 0.5) <= 0.05
    exact = [
        (stats.poisson.pmf(first, 2 * T) * stats.poisson.pmf(second, 3 * T))[rejects].sum() for T in (1, 10)
    ]
    assert_near(results, "power", exact)


def test_each_method_keeps_its_own_names_and_the_truth_may_come_later(run, markers, tmp_path):
    study = TWO | {
        "task": "estimate",
        "test": [30, 20],
        "methods": ["poisson_methods:wald", "poisson_methods:gap"],
    }
    results = run(study)
    assert results.parameter.values.tolist() == ["intensity", "gap"]
    assert results.usable.sel(T=1).values.tolist() == [[[300, 0], [0, 300]], [[200, 0], [0, 200]]]
    assert results.bias.sel(parameter="gap").isnull().all()
    assert "gap has no true value" in results.attrs["warnings"]
    before = markers(tmp_path / "store")
    judged = run(study | {"truth": {"gap": "1 / lambda"}})
    assert markers(tmp_path / "store") == before
    rates = np.array([2, 3])
    assert_near(
        judged.sel(T=1, parameter="gap", classifier="poisson_methods:gap"), "bias", -np.exp(-rates) / rates
    )


def test_a_fitted_process_is_an_estimator_of_its_own_arguments(run):
    process = {"type": "hawkes", "rate": 5, "branching": 0.5, "decay": 20}
    study = {"replications": 2, "test": 15, "grid": {"T": [200]}, "process": process}
    results = run(ESTIMATE | study | {"methods": [{"type": "fit", "model": "hawkes"}]}).squeeze()
    assert results.true_value.to_series().to_dict() == {"rate": 5, "branching": 0.5, "decay": 20}
    assert_near(results, "bias", 0)
    assert_near(results, "coverage", 0.95)


def test_best_and_reach_work_on_estimators_and_tests(run, command):
    shrunk = {"name": "shrunk", "type": "poisson_methods:shrunk", "by": 0.7}
    results = run(ESTIMATE | {"methods": ["poisson_methods:wald", shrunk]})
    best = pp.best_method(results).squeeze()
    assert best.best.values.tolist() == ["shrunk", "poisson_methods:wald"]
    squares = ((results.estimate.sel(T=10) - 2) ** 2).values.reshape(2, -1)
    assert best.clear.sel(T=10) == (stats.ttest_rel(*squares).pvalue < 0.05)
    found = json.loads(command("reach", "store", 1, "method=poisson_methods:wald", "--format", "json").stdout)
    assert found[0]["crossing"] == pytest.approx(2, rel=0.15)  # the RMS error is √(2 / T)
    assert (found[0]["smallest"], found[0]["low"], found[0]["high"]) == (10, 1, 10)
    run(TEST | {"methods": [*TEST["methods"], "poisson_methods:coin"]}, "tests")
    rows = json.loads(command("best", "tests", "--format", "json").stdout)
    assert [(row["best"], row["clear"]) for row in rows] == [("exact", True)] * 2


def test_randomness_is_fresh_in_each_replication_and_repeats(run, same):
    study = TWO | {
        "replications": 60,
        "test": 5,
        "train": 1,
        "grid": {"T": [1]},
        "methods": ["poisson_methods:Coin"],
    }
    results = run(study)
    assert_near(results, "overall", 0.5)
    assert len(np.unique(results.error)) > 3
    same(run(study, "again"), results)
    assert not run(study | {"seed": 1}, "other").error.equals(results.error)
    fixed = run(study | {"methods": [{"type": "poisson_methods:Coin", "random_state": 4}]}, "fixed")
    assert len(np.unique(fixed.error)) == 1
    p_values = run(TEST | {"methods": ["poisson_methods:coin"]}, "tests").p_values
    assert len(np.unique(p_values)) == p_values.size


def test_giving_up_is_a_failure_unless_the_study_allows_it(run, command, tmp_path):
    study = ESTIMATE | {"replications": 3, "grid": {"T": [10]}, "methods": ["poisson_methods:fussy"]}
    with pytest.raises(pp.RunError, match=r"(?s)allow_failures: true.*a multiple of three"):
        run(study)
    results = run(study | {"allow_failures": True})
    counts = counts_in(tmp_path / "store", 3)
    kept = counts[counts % 3 > 0]
    assert results.failed.item() == pytest.approx(1 - kept.size / 300)
    assert results.warned.item() == pytest.approx(np.mean(counts % 2 == 0))
    assert (results.usable.item(), results.average.item()) == (kept.size, pytest.approx(kept.mean() / 10))
    shown = command("show", "store")
    assert f"rest on the other {kept.size}: ArithmeticError: a multiple of three" in shown.stderr
    assert "is even" in shown.stderr and "usable" in shown.stdout
    with pytest.raises(pp.InputError, match="needs allow_failures too"):
        run(study)


def test_giving_up_on_hard_patterns_wins_nothing(run):
    results = run(
        ESTIMATE | {"replications": 2, "methods": ["poisson_methods:picky", "poisson_methods:wald"]}
    )
    best = pp.best_method(results)
    assert (best.best == "poisson_methods:wald").all() and (best.lead == 0).all()
    assert "picky" not in finding(results)


def test_a_decision_is_doubted_and_an_exit_is_a_failure(run):
    results = run(TEST | {"replications": 1, "methods": ["poisson_methods:decision"]})
    assert "if those are decisions" in results.attrs["warnings"]
    with pytest.raises(pp.RunError, match=r"leaves: it called sys.exit\(3\)"):
        run(TEST | {"replications": 1, "allow_failures": True, "methods": ["poisson_methods:leaves"]}, "left")


def test_a_classifier_that_gives_up_is_scored_on_the_rest(run):
    study = TWO | {
        "replications": 20,
        "allow_failures": True,
        "methods": ["poisson_methods:Brittle", "count"],
    }
    results = run(study)
    assert (results.usable == results.error.count("replication")).all()
    assert np.allclose(results.failed, 1 - results.usable / 20)
    assert (results.failed.sel(classifier="count") == 0).all() and results.failed.max() > 0
    assert (results.overall.sel(classifier="poisson_methods:Brittle") == 0.5).all()


@pytest.mark.parametrize(("task", "name"), [("describe", "rejection-rate"), ("test", "diagnose")])
def test_patterns_that_are_too_small_are_counted_and_told(task, name, run, tmp_path):
    method = {"type": name, "test": "rayleigh", "simulations": 19}
    results = run(ONE | {"task": task, "replications": 4, "test": 5, "grid": {"T": [4]}, "methods": [method]})
    small = (counts_in(tmp_path / "store", 4) < 8).sum()
    assert (results.failed.item(), results.usable.item()) == (small / 20, 20 - small)
    assert f"gave up on {small} of 20 patterns" in results.attrs["warnings"]


def test_a_share_never_has_an_error_of_zero(run):
    results = run(
        ONE | {"task": "describe", "test": 3, "methods": ["poisson_methods:is_empty", "void-probability"]}
    )
    xr.testing.assert_allclose(*(results.value.isel(method=i, drop=True) for i in (0, 1)))
    never = results.sel(T=10)
    assert (never.value == 0).all() and (never.value_se > 0.03).all()
    assert np.allclose(never.value_high, stats.binomtest(0, 30).proportion_ci(method="wilson").high)


def test_a_parameter_may_have_the_name_of_a_later_variable(run, command):
    results = run(
        ESTIMATE | {"replications": 1, "grid": {"width": [1, 9]}, "window": {"box": [[0, "width"]]}}
    )
    assert results.width.values.tolist() == [1, 9]
    assert results.width_.dims == ("width", "method", "parameter")
    command("report", "store")


@pytest.mark.parametrize(
    ("read", "returned"),
    [
        *((read_p_value, bad) for bad in (True, np.False_, 1.2, -0.1, (2.0, 0.04), "0.3", {"p": 0.1})),
        *((read_estimates, bad) for bad in (2.0, (1, 0, 2), {"a": (1, 2)}, {"a": (0, 2, 1)}, {"a": "1"})),
    ],
)
def test_an_answer_that_could_be_misread_is_refused(read, returned):
    with pytest.raises(pp.InputError, match="it returned"):
        read(returned)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"methods": ["poisson_methods:exact"]}, "if null is an option, give its value"),
        ({"methods": [{"type": "poisson_methods:coin", "nul": 1}]}, "unknown option 'nul'"),
        ({"methods": ["poisson_methods:np"]}, "is not a function"),
        (TWO | {"methods": ["poisson_methods:coin", "poisson_methods:conditional"]}, "separate studies"),
        (TWO | {"test": [3, 4], "methods": ["poisson_methods:conditional"]}, "the same for both"),
        ({"truth": {"a": 1}}, "truth has no use"),
        ({"grid": {"T": [1], "power": [1]}}, "the results use it"),
    ],
)
def test_a_study_that_cannot_work_is_refused(change, message, run):
    with pytest.raises(pp.InputError, match=message):
        run(TEST | change)


def test_our_own_objects_make_the_study_of_their_names(run, same):
    base = {"replications": 2, "train": 9, "test": 9}
    processes = {"a": pp.Poisson(9), "b": pp.Superposition([pp.Poisson(4), pp.Renewal(5, shape=3)])}
    methods = [pp.make_classifier("count"), pp.make_classifier("knn-hausdorff-count", k=3)]
    found = run(base | {"window": pp.Box([0], [2]), "processes": processes, "methods": methods})
    written = json.loads(found.study)
    assert written["methods"][1] == {"name": "knn-hausdorff-count", "type": "knn-hausdorff-count", "k": 3}
    assert written["processes"]["b"]["processes"][1] == {"type": "renewal", "rate": 5, "shape": 3}
    same(run(written, "named"), found)


def test_objects_that_no_worker_could_import_are_sent(run, same, tmp_path):
    def study(slope):
        forest = make_pipeline(FunctionTransformer(lambda X: X.counts[:, None]), ExtraTreesClassifier(3))
        processes = {"a": pp.Poisson(5), "b": pp.Poisson(lambda x: slope * x)}
        return {
            "replications": 4,
            "window": pp.Box([0], [1]),
            "processes": processes,
            "methods": [forest, "bayes"],
        }

    results = run(study(40))
    assert results.method.values.tolist() == ["Pipeline", "bayes"] and (results.overall > 0.9).all()
    same(run(study(40), "again"), results)
    same(run(study(40)), open_results(tmp_path / "store"))
    with pytest.raises(pp.InputError, match="processes_b has been edited"):
        run(study(41))
    with pytest.raises(pp.InputError, match="give it to run_study again"):
        run(study(40) | {"methods": ["count"]})
