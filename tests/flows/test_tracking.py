"""Prefect follows the work, and the work never depends on Prefect."""

import contextlib
import json
import os
import re
import shutil
import signal
import sqlite3
import sys
import urllib.request
from importlib import metadata
from pathlib import Path

import psutil
import pytest

from pointproc.flows.tracking.own_server import server_home
from pointproc.storage import open_results

pytestmark = pytest.mark.services


@pytest.fixture
def slow(shell, line_study, root):
    shutil.copy(root / "tests" / "own" / "plugins.py", shell.folder)
    study = line_study | {"methods": [{"type": "plugins:NearestMean", "pause": 1}]}
    return "run", shell.study(study), "--out", "store", "--workers", 1, "--no-report"


def is_running(prefect):
    return any(run["state_type"] == "RUNNING" for run in prefect.ask("flow_runs/filter"))


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP])
def test_the_work_outlives_the_server(how, shell, slow, private_prefect):
    process = shell.start("pointproc", *slow, env=private_prefect.env)
    shell.until(lambda: is_running(private_prefect))
    os.killpg(private_prefect.process.pid, how)
    errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "tracking was lost" in errors, "Traceback" in errors) == (0, True, False), (
        errors
    )
    assert (open_results(shell.folder / "store").completed == 4).all()


def test_a_script_outlives_the_server(shell, slow, private_prefect):
    script = "from pointproc.flows import run_study\n"
    script += "print(int(run_study('study.yaml', workers=1, report=False).completed.min()))"
    process = shell.start(sys.executable, "-c", script, env=private_prefect.env)
    shell.until(lambda: is_running(private_prefect))
    os.killpg(private_prefect.process.pid, signal.SIGKILL)
    out, errors = process.communicate(timeout=120)
    assert (process.returncode, out, "tracking was lost" in errors) == (0, "4\n", True), errors


def test_sigterm_ends_a_run_whose_server_has_died(shell, slow, private_prefect):
    process = shell.start("pointproc", *slow, env=private_prefect.env)
    shell.until(lambda: is_running(private_prefect))
    os.killpg(private_prefect.process.pid, signal.SIGKILL)
    process.terminate()
    assert process.wait(60) == 130


def test_an_absent_api_is_reported_and_the_work_is_done(shell, line_study, stores, same):
    env = {"PREFECT_API_URL": f"http://127.0.0.1:{shell.free_port()}/api"}
    done = shell("run", shell.study(line_study), "--no-report", env=env)
    assert "cannot reach the Prefect API" in done.stderr
    same(shell.folder / "line.zarr", stores["line"])


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    """Where the commands of this test keep their own server's history."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def used_cache(own_cache, prefect_database):
    """The same, with an empty history there already."""
    home = server_home()
    home.mkdir(parents=True)
    shutil.copy(prefect_database, home)
    return own_cache


def own_history(own_cache, table="flow_run"):
    with sqlite3.connect(next(own_cache.glob("pointproc/*/prefect.db"))) as database:
        return [state for (state,) in database.execute(f"select state_type from {table} order by created")]


def test_several_studies_share_a_server(shell, own_cache, line_study, plane_study, stores, same):
    dead = f"http://127.0.0.1:{shell.free_port()}"
    env = {
        "http_proxy": dead,
        "HTTP_PROXY": dead,
        "no_proxy": "",
        "NO_PROXY": "",
    }
    studies = shell.study(line_study, "a.yaml"), shell.study(plane_study, "b.yaml")
    done = shell("run", *studies, "--out", "both", env=env)
    assert "warning" not in done.stderr
    assert own_history(own_cache) == ["COMPLETED"] * 2
    assert own_history(own_cache, "task_run") == ["COMPLETED"] * 11  # the stages, and two reports
    for name in ("line", "plane"):
        same(shell.folder / "both" / f"{name}.zarr", stores[name])
        assert (shell.folder / "both" / f"{name}.zarr" / "report.html").exists()


HELD = """
import os, time, plugins

class Held(plugins.NearestMean):
    def fit(self, X, y):
        while not os.path.exists("go"):
            time.sleep(0.1)
        return super().fit(X, y)
"""


@pytest.fixture
def held(shell, slow, line_study):
    """The command of a run that cannot end until there is a file called `go`."""
    (shell.folder / "held.py").write_text(HELD)
    shell.study(line_study | {"methods": ["held:Held"]})
    return "pointproc", *slow


def own_server(shell):
    """Once it serves."""
    for process in shell.alive():
        with contextlib.suppress(psutil.Error):
            log = Path(process.cwd()) / "server.log"
            if (
                "pointproc.flows.tracking.server" in process.cmdline()
                and "Beginning flow run" in log.read_text()
            ):
                return process
    return None


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM, signal.SIGSTOP])
def test_the_work_outlives_its_own_server(how, shell, used_cache, held):
    process = shell.start(*held)
    shell.until(lambda: own_server(shell)).send_signal(how)
    shell.until(lambda: how == signal.SIGSTOP or not own_server(shell))
    (shell.folder / "go").touch()
    errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "tracking was lost" in errors, "Traceback" in errors) == (0, True, False)
    assert (open_results(shell.folder / "store").completed == 4).all()
    shell.until(lambda: not shell.alive(), 20)


def cancel(prefect):
    """As the button on a run's page does. Returns the run."""
    (run,) = prefect.ask("flow_runs/filter")
    prefect.ask(f"flow_runs/{run['id']}/set_state", {"state": {"type": "CANCELLING"}})
    return run


def assert_cancelled(process, prefect):
    errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "cancelled in Prefect" in errors, "Traceback" in errors) == (
        1,
        True,
        False,
    ), errors
    assert [run["state_type"] for run in prefect.ask("flow_runs/filter")] == ["CANCELLED"]


def test_cancelling_stops_the_work_and_the_next_run_resumes(shell, held, prefect):
    process = shell.start(*held, env=prefect.env)
    shell.until(lambda: prefect.ask("task_runs/filter"))
    run = cancel(prefect)
    assert run["name"].startswith("line-") and run["tags"] == ["line"]
    assert_cancelled(process, prefect)
    (shell.folder / "go").touch()
    shell.run(*held[:-1], env=prefect.env)
    assert (open_results(shell.folder / "store").completed == 4).all()
    logs = [log["message"] for log in prefect.ask("logs/filter") if log["task_run_id"]]
    assert "scores: 16 of 16 done" in logs
    (link,) = (item["data"] for item in prefect.ask("artifacts/filter") if item["key"] == "pointproc-report")
    assert (shell.folder / "store" / "report.html").as_uri() in link


CANCELLED_LATE = """
import json, os, urllib.request
from pointproc.flows import run_study
from pointproc.flows.present import report

def ask(path, body):
    headers = {"Content-Type": "application/json"}
    url = f"{os.environ['PREFECT_API_URL']}/{path}"
    request = urllib.request.Request(url, json.dumps(body).encode(), headers)
    return json.load(urllib.request.urlopen(request))

def cancel(store):
    while not (runs := [run for run in ask("flow_runs/filter", {}) if run["state_type"] == "RUNNING"]):
        pass
    ask(f"flow_runs/{runs[0]['id']}/set_state", {"state": {"type": "CANCELLING"}})

report.write_report = cancel
run_study("study.yaml")
"""


def test_a_run_cancelled_during_its_report_ends_as_cancelled(shell, prefect, line_study):
    shell.study(line_study)
    shell.run(sys.executable, "-c", CANCELLED_LATE, env=prefect.env)
    assert [run["state_type"] for run in prefect.ask("flow_runs/filter")] == ["CANCELLED"]


def test_the_ui_shows_our_own_history_and_can_cancel(shell, used_cache, held, prefect_at):
    process = shell.start(*held)
    shell.until(lambda: own_server(shell))
    ui = shell.start("pointproc", "ui", "--port", 0)
    address = re.search(r"http://127\.0\.0\.1:\d+", ui.stdout.readline())[0]
    with urllib.request.urlopen(address) as page:
        assert b"Prefect" in page.read()
    pages = prefect_at(f"{address}/api")
    shell.until(lambda: is_running(pages))
    (run,) = pages.ask("flow_runs/filter")
    shell.run("prefect", "flow-run", "cancel", run["id"], env={"PREFECT_API_URL": pages.url})
    assert_cancelled(process, pages)
    ui.terminate()
    assert ui.wait(30) == 0
    shell.until(lambda: not shell.alive(), 20)


def test_a_spoilt_history_is_set_aside_and_the_next_tells_how_runs_ended(shell, own_cache, held, line_study):
    home = own_cache / "pointproc" / f"prefect-{metadata.version('prefect')}"
    home.mkdir(parents=True)
    (home / "prefect.db").write_text("not a database" * 100)
    process = shell.start(*held)
    shell.until(lambda: own_server(shell))
    process.terminate()
    assert process.wait(60) == 130
    (shell.folder / "mine.py").write_text("class Broken:\n    fit = predict = None\n")
    broken = shell.study(line_study | {"methods": ["mine:Broken"]})
    assert "tracking" not in shell("run", broken, "--no-report", "--workers", 1, code=1).stderr
    assert (home / "spoilt-prefect.db").exists()
    assert own_history(own_cache) == ["CRASHED", "FAILED"]


def test_a_run_with_its_own_server_does_not_load_prefect(shell, used_cache, line_study):
    script = f"import sys, pointproc.flows as f; f.run_study({line_study}, report=False); "
    script += "print('prefect' in sys.modules)"
    assert shell.run(sys.executable, "-c", script).stdout == "False\n"
    assert own_history(used_cache) == ["COMPLETED"]


def test_evaluate_starts_a_server_only_when_asked(shell, own_cache):
    shell("simulate", "shifted", "--patterns", 6, "--out", "e.csv")
    words = "evaluate", "e.csv", "--methods", "count", "--no-report"
    shell(*words)
    assert not (own_cache / "pointproc").exists()
    shell(*words, "--tracked", "--seed", 1)
    assert own_history(own_cache) == ["COMPLETED"]


def test_the_api_may_be_set_in_pyproject_toml(shell, prefect, line_study):
    (shell.folder / "pyproject.toml").write_text(f'[tool.prefect]\napi.url = "{prefect.url}"\n')
    shell("run", shell.study(line_study), "--no-report")
    broken = line_study | {"name": "broken", "methods": ["plugins:Broken"]}
    (shell.folder / "plugins.py").write_text("class Broken:\n    fit = predict = None\n")
    shell("run", shell.study(broken), "--no-report", "--workers", 1, code=1)
    states = {
        run["parameters"]["settings"]["study"]: run["state_type"] for run in prefect.ask("flow_runs/filter")
    }
    assert states == {"line": "COMPLETED", "broken": "FAILED"}


ASYNC_FLOW = """
import asyncio, prefect
from pointproc.flows import run_study

@prefect.flow
async def mine():
    run_study("study.yaml", report=False)

asyncio.run(mine())
"""


def test_an_async_flow_publishes_the_table(shell, prefect, line_study):
    shell.study(line_study)
    shell.run(sys.executable, "-c", ASYNC_FLOW, env=prefect.env)
    (run,) = prefect.ask("flow_runs/filter")
    (table,) = (item for item in prefect.ask("artifacts/filter") if item["type"] == "table")
    assert (table["flow_run_id"], len(json.loads(table["data"]))) == (run["id"], 12)


IN_A_LOOP = """
import asyncio, os, numba, numpy
from pointproc.flows import run_study

async def main():
    run_study("study.yaml", "store", workers=1, report=False)

numba.njit(parallel=True)(lambda x: x.sum())(numpy.ones(9))
before = dict(os.environ)
asyncio.run(main())
changed = [name for name in os.environ if os.environ[name] != before.get(name)]
print([name for name in changed if "THREADS" in name or "PROXY" in name])
print(numba.njit(parallel=True)(lambda x: x.sum() + 1)(numpy.ones(9)))
"""


def test_a_caller_in_an_event_loop_is_left_as_it_was(shell, slow):
    done = shell.run(sys.executable, "-c", IN_A_LOOP, env={"OMP_NUM_THREADS": "2"})
    assert done.stdout.split() == ["[]", "10.0"]
    assert "tracking was lost" not in done.stderr
    assert "never awaited" not in done.stderr
