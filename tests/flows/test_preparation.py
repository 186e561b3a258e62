"""An evaluation chooses its preparation once, and says what it did."""

import shutil

import pandas as pd
import pytest

import pointproc as pp
from pointproc.methods.base import Learner
from pointproc.storage import open_results


@pytest.fixture
def unlike_records(tmp_path):
    """One response, rounded, in records of two lengths."""
    rows, windows = [], []
    for label, length in (("short", 0.5), ("long", 2)):
        X = pp.Poisson("20 + 200 * exp(-8 * x)").sample(pp.Box([0], [length]), 10, rng=int(length * 2))
        rows.append(pd.DataFrame({"label": label, "pattern": X.owners, "t": X.points[:, 0].round(2)}))
        windows.append(pd.DataFrame({"label": label, "pattern": range(10), "t0": 0, "t1": length}))
    pd.concat(rows).to_csv(tmp_path / "events.csv", index=False)
    pd.concat(windows).to_csv(tmp_path / "windows.csv", index=False)
    return "events.csv", "--own-windows", "windows.csv"


def test_every_fold_gets_the_same_and_the_user_is_told(unlike_records, command, tmp_path, monkeypatch):
    used, fit = [], Learner.fit
    monkeypatch.setattr(Learner, "fit", lambda self, *a, **k: used.append(fit(self, *a, **k)) or self)
    done = command(
        "evaluate", *unlike_records, "--methods", "intensity-ratio", "--workers", 1, "--out", "store"
    )
    windows = [model.preparation_.common_window for model in used if model._name != "windows"]
    assert windows == [pp.Box([0], [0.5])] * 10
    results = open_results(tmp_path / "store")
    assert results.kind == "evaluation"
    for text in (done.stderr, results.preparation, (tmp_path / "store" / "report.html").read_text("utf-8")):
        assert "for intensity-ratio: 20 of 20 patterns look rounded, typically to steps of 0.01" in text
        assert "for intensity-ratio, count: the classes" in text and "cropped to" in text
    assert "cropped to" in command("train", *unlike_records, "--method", "count", "--out", "m").stderr


def test_an_evaluation_of_format_2_recomputes_only_what_these_steps_changed(root, tmp_path, caplog):
    from pointproc.storage.folders.files import open_folder
    from pointproc.study.queries import study_of
    from pointproc.tasks.plan.planning import make_plan

    shutil.unpack_archive(root / "tests" / "storage" / "saved" / "2" / "marked.zip", tmp_path)
    study = study_of(open_results(tmp_path / "store"))
    plan = make_plan(study, open_folder(tmp_path / "store"))
    assert "the step preparation has changed from revision 1 to 2" in plan.changes
    before, after = (
        dict(zip(plan.layout.methods, layout.scores[0], strict=True)) for layout in (plan.before, plan.layout)
    )
    assert "the step subjects has changed from revision 1 to 2" in plan.changes
    assert before["windows"] != after["windows"] and before["count"] != after["count"]
    assert plan.before.scenes == plan.layout.scenes  # so the patterns and distances stay
    assert len(plan.layout.superseded) == 1
