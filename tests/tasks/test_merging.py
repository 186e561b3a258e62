import shutil
import sys

import numpy as np
import pytest
import xarray as xr

from pointproc.storage import open_distances, open_patterns, open_results


def test_a_merged_store_equals_a_grown_one(run, command, plane_study, stores, same, markers, tmp_path):
    methods = plane_study["methods"]
    run(plane_study | {"grid": {"c": [90]}, "methods": methods[:2]}, "a")
    run(plane_study | {"grid": {"c": [40]}, "replications": 2}, "b")
    run(plane_study | {"grid": {"c": [40]}}, "c")
    run(plane_study | {"grid": {"c": [90]}, "methods": methods[1:]}, "d")
    before = {name: markers(tmp_path / name) for name in "abcd"}
    assert "complete" in command("merge", *"abcd", "--out", "whole").stdout
    assert before == {name: markers(tmp_path / name) for name in "abcd"}
    whole, usual = tmp_path / "whole", stores["plane"]
    same(whole, usual)
    assert (whole / "report.html").exists()
    assert xr.open_zarr(whole, group="results", consolidated=False).error.equals(
        xr.open_zarr(usual, group="results", consolidated=False).error
    )
    assert np.array_equal(open_patterns(whole, 2, c=40).points, open_patterns(usual, 2, c=40).points)
    xr.testing.assert_equal(
        open_distances(whole, replication=1, c=90), open_distances(usual, replication=1, c=90)
    )
    assert "every checksum matches" in command("status", whole, "--verify").stdout
    merged = markers(whole)
    command("merge", "d", "a", "--out", "whole", "--no-report")
    run(plane_study, "whole")
    assert markers(whole) == merged


def test_cells_that_no_part_has_are_left_to_a_run(run, command, line_study, stores, same, tmp_path):
    run(line_study | {"grid": {"T": [2], "s": [0.3]}}, "a")
    run(line_study | {"grid": {"T": [10], "s": ["inf"]}}, "b")
    assert "missing: 8 of 16 patterns" in command("merge", "b", "--out", "a", "--no-report", code=1).stdout
    assert open_results(tmp_path / "a").overall.isnull().sum() == 2 * 3
    same(run(line_study, "a"), stores["line"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"seed": 99}, "seed is"),
        ({"test": 5}, "test is 20"),
        ({"methods": [{"name": "count", "priors": [1, 2, 3]}]}, "priors"),
    ],
)
def test_another_study_is_refused(change, message, run, command, line_study, stores, tmp_path):
    run(line_study | change, "other")
    assert message in command("merge", stores["line"], "other", "--out", "whole", code=2).stderr
    assert not (tmp_path / "whole").exists()


def test_stores_that_disagree_are_refused(command, shell, line_study, monkeypatch, tmp_path):
    from pointproc.methods.learned.count import Count

    words = "run", shell.study(line_study), "--untracked", "--no-report", "--out"
    command(*words, "a")
    monkeypatch.setattr(Count, "predict", lambda self, X: np.repeat(self.classes_[0], len(X)))
    command(*words, "b")  # small enough to run in this process
    assert "their scores differ at T=" in command("merge", "a", "b", "--out", "whole", code=2).stderr
    assert not (tmp_path / "whole").exists()


def test_damage_is_not_copied(command, stores, tmp_path):
    next(shutil.copytree(stores["line"], tmp_path / "a").glob("scores/*/seconds/c.0")).write_bytes(b"x")
    assert "is damaged" in command("merge", "a", "--out", "whole", code=1).stderr


LOUD = """
import pathlib, plugins
pathlib.Path("imported").touch()

class Drawn(plugins.Fixed): ...
class Rule(plugins.NearestMean): ...
"""


@pytest.mark.services
def test_only_a_run_imports_the_code_that_a_store_names(shell, root, line_study):
    shutil.copy(root / "tests" / "own" / "plugins.py", shell.folder)
    (shell.folder / "loud.py").write_text(LOUD)
    study = line_study | {
        "process": {"type": "loud:Drawn", "points": "λ"},
        "methods": ["loud:Rule"],
        "keep": 1,
    }
    words = "run", shell.study(study | {"grid": {"T": [2]}}), "--untracked", "--no-report", "--workers", 1
    shell(*words, "--out", "a")
    shell(*words, "--out", "b", "--set", "T=3", "--set", "methods=count")
    (shell.folder / "imported").unlink()
    findable = {"PYTHONPATH": str(shell.folder)}
    assert "leaves out" not in shell("merge", "a", "b", "--out", "both", env=findable, code=1).stderr
    script = "from pointproc.storage import *; print(len(open_patterns('both', 0, T=2))); "
    script += "open_patterns('both', 1, T=2)"
    done = shell.run(sys.executable, "-c", script, code=1)
    assert done.stdout == "90\n" and "import loud first" in done.stderr
    assert not (shell.folder / "imported").exists()
    assert "superseded" not in shell(*words, "--out", "both").stderr
    assert (open_results(shell.folder / "both").completed == 4).all()
