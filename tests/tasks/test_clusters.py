"""Real processes, and what happens when they die."""

import os
import random
import resource
import signal
import sys

import psutil
import pytest
import yaml

from pointproc.flows import run_study
from pointproc.storage import open_results
from pointproc.tasks.cluster import watchdog

pytestmark = pytest.mark.services


@pytest.fixture(scope="module")
def slow_study(line_study):
    return line_study | {
        "replications": 10,
        "methods": ["bayes", {"type": "plugins:NearestMean", "pause": 0.1}],
    }


@pytest.fixture(scope="module")
def undisturbed(slow_study, scheduler, session_shell, root):
    env = {"PYTHONPATH": str(root / "tests" / "own")}
    session_shell(
        "run",
        session_shell.study(slow_study),
        "--no-report",
        "--out",
        "slow",
        "--scheduler",
        scheduler,
        "--untracked",
        env=env,
    )
    return session_shell.folder / "slow"


@pytest.fixture
def slow(shell, slow_study, root):
    """The command for a run of some seconds, whose classifier is in a module beside the study."""
    (shell.folder / "plugins.py").write_text((root / "tests" / "own" / "plugins.py").read_text())
    return "run", shell.study(slow_study), "--no-report", "--out", "store", "--untracked"


@pytest.fixture
def finish(shell, slow, scheduler, undisturbed, same, markers):
    """Resumes, and checks the results and that no finished unit was done again."""

    def check():
        before = markers(shell.folder / "store")
        shell(*slow, "--scheduler", scheduler)
        same(shell.folder / "store", undisturbed)
        after = markers(shell.folder / "store")
        assert before.items() <= after.items()
        runs = [
            run
            for path, body in after.items()
            if path.parent.name == "scores"
            for run in yaml.safe_load(body)["runs"]
        ]
        assert sum(stop - start for _, _, start, stop in runs) == 4 * 10 * 2

    return check


def workers_of(process):
    return [
        child for child in psutil.Process(process.pid).children() if "spawn_main" in " ".join(child.cmdline())
    ]


def test_a_killed_worker_and_a_second_run_do_no_harm(shell, slow, undisturbed, same, markers):
    process = shell.start("pointproc", *slow, "--workers", 2)
    shell.until(lambda: markers(shell.folder / "store", "scores"))
    process.send_signal(signal.SIGSTOP)
    assert "another run is writing" in shell(*slow, code=1).stderr
    assert "incomplete" in shell("status", "store", code=1).stdout
    assert "partial" in shell("show", "store").stderr
    workers_of(process)[0].kill()
    process.send_signal(signal.SIGCONT)
    assert process.wait(120) == 0
    same(shell.folder / "store", undisturbed)
    shell.until(lambda: not shell.alive(), 10)


def test_sigkill_at_random_moments(shell, slow, markers, finish):
    rng = random.Random(1)
    for _ in range(3):
        goal = len(markers(shell.folder / "store")) + rng.randint(1, 3)
        process = shell.start("pointproc", *slow, "--workers", 1)
        shell.until(
            lambda goal=goal, process=process: (
                len(markers(shell.folder / "store")) >= goal or process.poll() is not None
            )
        )
        process.kill()
        shell.until(lambda: not shell.alive(), 20)
    finish()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_tracked_run_listens_on_loopback_and_leaves_nothing(how, shell, slow, markers, finish):
    process = shell.start(
        "pointproc",
        *slow[:-1],
        "--workers",
        1,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    shell.until(lambda: markers(shell.folder / "store", "scores"))
    assert any("pointproc.flows.tracking.server" in p.cmdline() for p in shell.alive())
    listening = [
        c.laddr.ip for p in shell.alive() for c in p.net_connections() if c.status == psutil.CONN_LISTEN
    ]
    assert len(listening) >= 3
    assert set(listening) == {"127.0.0.1"}
    (os.killpg if how == signal.SIGINT else os.kill)(process.pid, how)
    errors = process.communicate(timeout=60)[1]
    if how == signal.SIGINT:
        assert (process.returncode, errors.splitlines()[-1]) == (
            130,
            "error: interrupted; finished work is kept",
        )
        assert "Traceback" not in errors
    shell.until(lambda: not shell.alive(), 20)
    finish()


def test_an_interrupted_addition_is_finished_not_repeated(shell, slow, scheduler, markers):
    adding = (*slow, "--set", "replications=4", "--scheduler", scheduler)
    shell(*adding)
    before = len(markers(shell.folder / "store"))
    process = shell.start("pointproc", *adding, "--add-replications", 4)
    shell.until(lambda: len(markers(shell.folder / "store")) > before)
    process.kill()
    process.wait()
    for total in (8, 12):
        shell(*adding, "--add-replications", 4)
        assert (open_results(shell.folder / "store").completed == total).all()


def test_a_lost_scheduler(shell, slow, markers, finish):
    scheduler, _, file = shell.dask(worker_env={"PYTHONPATH": str(shell.folder)})
    process = shell.start("pointproc", *slow, "--scheduler-file", file)
    shell.until(lambda: markers(shell.folder / "store", "scores"))
    scheduler.kill()
    errors = process.communicate(timeout=90)[1]
    assert (process.returncode, "lost the connection" in errors, "Traceback" in errors) == (1, True, False), (
        errors
    )
    shell.close()
    finish()


def test_a_disk_that_takes_no_more(shell, slow_study, plane_study, scheduler, run, same):
    study = plane_study | {"train": 2000, "replications": 1, "methods": ["count"]}
    full = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6))  # noqa: E731
    failed = shell(
        "run", shell.study(study), "--out", "store", "--untracked", "--workers", 1, code=1, preexec_fn=full
    )
    assert "File too large" in failed.stderr
    same(run(study), run(study, "undisturbed"))


def test_work_that_kills_every_worker_is_recorded(shell, slow, slow_study):
    study = slow_study | {
        "replications": 1,
        "grid": {"T": [2], "s": [1]},
        "methods": ["count", "plugins:Fatal"],
    }
    failed = shell(
        "run",
        shell.study(study),
        *slow[2:],
        "--workers",
        1,
        code=1,
        env={"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"},
    )
    assert failed.stderr.count("a task keeps killing its workers") == 1
    assert "plugins:Fatal: every worker that ran it died" in failed.stderr
    assert open_results(shell.folder / "store").completed.squeeze().values.tolist() == [1, 0]


@pytest.mark.parametrize(
    ("stand_in", "message"),
    [
        ("raise ImportError('absent')", "cannot import pointproc"),
        ("__version__ = '0.0.1'", "has pointproc 0.0.1"),
        (None, "cannot import 'plugins:NearestMean'"),
    ],
)
def test_unfit_workers_are_found_before_work_starts(stand_in, message, shell, slow, markers):
    (site := shell.folder / "site").mkdir()
    if stand_in:
        (site / "pointproc.py").write_text(stand_in)
    shell.folder, home = site, shell.folder
    address = shell.dask(worker_env={"PYTHONPATH": str(site)})[1]
    assert message in shell(*slow, "--scheduler", address, code=1, cwd=home).stderr
    assert not markers(home / "store")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a path that differs from process to process")
def test_workers_that_cannot_see_the_store(shell, line_study, scheduler):
    failed = shell(
        "run",
        shell.study(line_study),
        "--out",
        "/proc/self/cwd/store",
        "--scheduler",
        scheduler,
        "--untracked",
        code=1,
    )
    assert "cannot see or write the store" in failed.stderr


def test_an_absent_scheduler(shell, line_study):
    failed = shell(
        "run",
        shell.study(line_study),
        "--scheduler",
        f"tcp://127.0.0.1:{shell.free_port()}",
        "--untracked",
        code=1,
    )
    assert "cannot reach the Dask scheduler" in failed.stderr


def test_a_frozen_worker_is_replaced_and_a_busy_one_is_not(line_study, root, tmp_path, monkeypatch, caplog):
    monkeypatch.syspath_prepend(root / "tests" / "own")
    monkeypatch.setattr(watchdog, "_LOOK_SECONDS", 0.3)
    method = {"type": "plugins:FreezesOnce", "switch": str(tmp_path / "frozen"), "busy": 12}
    study = line_study | {"replications": 1, "grid": {"T": [2], "s": [0.3]}, "methods": [method]}
    results = run_study(study, tmp_path / "store", workers=1, tracked=False, report=False)
    assert results.completed.item() == 1
    assert caplog.text.count("has been frozen") == 1
