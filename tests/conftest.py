import contextlib
import json
import os
import shutil
import socket
import sqlite3
import subprocess
import sys
import time
import urllib.error
import urllib.request
import uuid
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml
from hypothesis import settings

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
ON_LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
# Left to watch themselves, the servers that tests share would take a fifth of the machine while idle.
CALM_DASK = {
    "DASK_DISTRIBUTED__ADMIN__TICK__INTERVAL": "1s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__INTERVAL": "10s",
    "DASK_DISTRIBUTED__ADMIN__SYSTEM_MONITOR__GIL__ENABLED": "False",
    "DASK_DISTRIBUTED__WORKER__PROFILE__ENABLED": "False",
}
CALM_PREFECT = {
    f"PREFECT_SERVER_SERVICES_{service}_ENABLED": "false"
    for service in ("SCHEDULER", "LATE_RUNS", "FOREMAN", "PAUSE_EXPIRATIONS", "TRIGGERS", "REPOSSESSOR")
}

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
for name in [name for name in os.environ if name.startswith(("PREFECT_", "AWS_", "POINTPROC_"))]:
    del os.environ[name]
os.environ.update(
    DO_NOT_TRACK="1",
    PREFECT_SERVER_ANALYTICS_ENABLED="false",
    MPLBACKEND="agg",
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
    PATH=f"{BIN}{os.pathsep}{os.environ['PATH']}",
)


# `make seeds` reruns the statistical tests with every seed moved, to find those that hold by luck.
SEED_SHIFT = int(os.environ.get("SEED_SHIFT", 0))
if SEED_SHIFT:
    _default_rng = np.random.default_rng
    np.random.default_rng = lambda seed=None: _default_rng(
        [seed, SEED_SHIFT] if isinstance(seed, int) else seed
    )


@pytest.fixture(scope="session", autouse=True)
def _private_homes(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    os.environ.update(PREFECT_HOME=str(home / "prefect"), XDG_CACHE_HOME=str(home / "cache"))


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def data():
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the real data files are not beside the project")
    return folder


class Shell:
    """Starts real processes, marked so that any which they leave behind can be found."""

    def __init__(self, folder):
        self.folder, self.mark, self.started = folder, uuid.uuid4().hex, []

    def start(self, *words, env=None, **options):
        options = {"cwd": self.folder, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
        environment = {**os.environ, "TEST_MARK": self.mark, **(env or {})}
        self.started.append(
            subprocess.Popen(
                list(map(str, words)), env=environment, text=True, start_new_session=True, **options
            )
        )
        return self.started[-1]

    def serve(self, *words, **options):
        with (self.folder / f"service-{len(self.started)}.log").open("w") as log:
            return self.start(*words, stdout=log, stderr=log, **options)

    def run(self, *words, code=0, **options):
        process = self.start(*words, **options)
        out, err = process.communicate(timeout=240)
        assert process.returncode == code, out + err
        return subprocess.CompletedProcess(words, code, out, err)

    def __call__(self, *words, **options):
        done = self.run("pointproc", *words, **options)
        assert not any(sign in done.stderr for sign in ("Traceback", "error: unexpected")), done.stderr
        return done

    def alive(self):
        found = []
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if (
                    process.environ().get("TEST_MARK") == self.mark
                    and process.status() != psutil.STATUS_ZOMBIE
                ):
                    found.append(process)
        return found

    def close(self):
        for process in self.alive():
            with contextlib.suppress(psutil.Error):
                process.kill()
        for process in self.started:
            with process:
                process.wait()

    def study(self, study, name="study.yaml"):
        (self.folder / name).write_text(yaml.safe_dump(study, allow_unicode=True, sort_keys=False), "utf-8")
        return name

    @staticmethod
    def until(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not (found := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.03)
        return found

    @staticmethod
    def free_port():
        with socket.create_server(("127.0.0.1", 0)) as probe:
            return probe.getsockname()[1]

    def await_http(self, url):
        def answers():
            with contextlib.suppress(OSError), urllib.request.urlopen(url, timeout=2):
                return True

        self.until(answers)

    def dask(self, workers=1, worker_env=None):
        """A scheduler's process, its address and its file, with workers of its own."""
        file, port = self.folder / f"scheduler-{len(self.started)}.json", self.free_port()
        scheduler = self.serve(
            "dask", "scheduler", *ON_LOOPBACK, "--port", port, "--scheduler-file", file, env=CALM_DASK
        )
        for _ in range(workers):
            self.dask_worker(f"tcp://127.0.0.1:{port}", worker_env)
        self.until(lambda: file.exists() and file.stat().st_size)
        return scheduler, f"tcp://127.0.0.1:{port}", file

    def dask_worker(self, address, env=None):
        return self.serve(
            "dask",
            "worker",
            address,
            *ON_LOOPBACK,
            "--nthreads",
            1,
            "--no-nanny",
            env=CALM_DASK | (env or {}),
        )


@pytest.fixture
def shell(tmp_path):
    with contextlib.closing(Shell(tmp_path)) as opened:
        yield opened


@pytest.fixture(scope="session")
def session_shell(tmp_path_factory):
    with contextlib.closing(Shell(tmp_path_factory.mktemp("session"))) as opened:
        yield opened


@pytest.fixture(scope="session")
def scheduler(session_shell):
    """A real cluster whose worker cannot reach Prefect, and can import `plugins`."""
    env = {
        "PREFECT_API_URL": f"http://127.0.0.1:{Shell.free_port()}/api",
        "PYTHONPATH": str(ROOT / "tests" / "own"),
    }
    return session_shell.dask(worker_env=env)[1]


class PrefectApi:
    def __init__(self, url):
        self.url = url

    def ask(self, path, body=None, method="POST"):
        headers = {"Content-Type": "application/json"}
        request = urllib.request.Request(
            f"{self.url}/{path}", json.dumps(body or {}).encode(), headers, method=method
        )
        for attempts_left in reversed(range(6)):
            try:
                with urllib.request.urlopen(request) as answer:
                    return json.loads(answer.read() or "null")
            except urllib.error.HTTPError as error:
                if error.code != 503 or not attempts_left:  # its SQLite is busy; Prefect's client retries too
                    raise
                time.sleep(1)
        return None


class PrefectServer(PrefectApi):
    """A server of the user's, and the `env` that points at it."""

    def __init__(self, shell, database=None, **settings):
        port = shell.free_port()
        super().__init__(f"http://127.0.0.1:{port}/api")
        self.home = shell.folder / "prefect"
        self.home.mkdir()
        if database:
            shutil.copy(database, self.home)
        self.env = {"PREFECT_HOME": str(self.home), "PREFECT_API_URL": self.url}
        settings["PREFECT_SERVER_UI_ENABLED"] = "false"
        words = "prefect", "server", "start", "--host", "127.0.0.1", "--port", port
        self.process = shell.serve(*words, env=self.env | settings)
        shell.await_http(f"{self.url}/health")


@pytest.fixture
def prefect_at():
    return PrefectApi


@pytest.fixture(scope="session")
def _shared_prefect(session_shell):
    """A server, and a copy of its database while that is empty."""
    server = PrefectServer(session_shell, **CALM_PREFECT)
    empty = session_shell.folder / "prefect.db"
    with (
        contextlib.closing(sqlite3.connect(server.home / "prefect.db")) as source,
        contextlib.closing(sqlite3.connect(empty)) as copy,
    ):
        source.backup(copy)
    return server, empty


@pytest.fixture(scope="session")
def prefect_database(_shared_prefect):
    """An empty one. Making its tables is most of a server's start."""
    return _shared_prefect[1]


@pytest.fixture
def prefect(_shared_prefect):
    """A server that tests share, with no run or artifact left from the others."""
    server = _shared_prefect[0]
    for kind in ("flow_runs", "task_runs", "artifacts"):
        for item in server.ask(f"{kind}/filter"):
            server.ask(f"{kind}/{item['id']}", method="DELETE")
    return server


@pytest.fixture
def private_prefect(shell, prefect_database):
    """A server for one test to kill, or to give schedules."""
    return PrefectServer(shell, prefect_database, PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS="1")


@pytest.fixture
def run(scheduler, tmp_path, monkeypatch):
    """Runs a study on that cluster from Python, into `tmp_path / out`."""
    from pointproc.flows import run_study

    monkeypatch.syspath_prepend(ROOT / "tests" / "own")
    return lambda study, out="store", **options: run_study(
        study, tmp_path / out, scheduler=scheduler, tracked=False, report=False, **options
    )


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs a command in this process, which is quicker than starting one."""
    import logging
    import warnings
    from unittest import mock

    from pointproc.flows.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(logging.getLogger("pointproc"), "handlers", [])
    monkeypatch.setattr(logging.getLogger("pointproc"), "propagate", True)

    def call(*words, code=0):
        with mock.patch.dict(os.environ), warnings.catch_warnings():
            found = main(list(map(str, words)))
        out, err = capsys.readouterr()
        assert found == code, out + err
        return subprocess.CompletedProcess(words, code, out, err)

    return call


@pytest.fixture(scope="session")
def line_study():
    return {
        "name": "line",
        "seed": 3 + SEED_SHIFT,
        "replications": 4,
        "train": 10,
        "test": 20,
        "classes": {"λ": [1, 2, 3]},
        "grid": {"T": [2, 10], "s": [0.3, "inf"]},
        "window": {"box": [[0, "T"]]},
        "process": {"type": "lattice", "rate": "λ", "scale": "s"},
        "methods": ["bayes", "mle-round", "count"],
    }


@pytest.fixture(scope="session")
def plane_study():
    return {
        "name": "plane",
        "seed": 5 + SEED_SHIFT,
        "replications": 3,
        "train": 10,
        "test": 8,
        "grid": {"c": [40, 90]},
        "window": {"box": [[0, 1], [0, 1]]},
        "processes": {
            "tilted": {"type": "poisson", "intensity": "c * x"},
            "flat": {"type": "poisson", "intensity": 3},
        },
        "methods": [
            "bayes",
            "kernel-bayes",
            "knn-hausdorff",
            {"name": "knn3", "type": "knn-hausdorff-kl", "k": 3},
        ],
    }


@pytest.fixture(scope="session")
def stores(scheduler, session_shell, line_study, plane_study):
    """Finished stores of the two studies, for reading only."""
    from pointproc.flows import run_study

    paths = {study["name"]: session_shell.folder / study["name"] for study in (line_study, plane_study)}
    for study in (line_study, plane_study):
        run_study(study, paths[study["name"]], scheduler=scheduler, tracked=False, report=False)
    return paths


@pytest.fixture(scope="session")
def same():
    """Asserts that two stores, or datasets, hold exactly the same results, timings aside."""
    import xarray as xr

    from pointproc.storage import open_results

    def check(first, second):
        first, second = (
            item if isinstance(item, xr.Dataset) else open_results(item) for item in (first, second)
        )
        xr.testing.assert_equal(first.drop_vars("seconds"), second.drop_vars("seconds"))
        assert first["completed"].min() > 0

    return check


@pytest.fixture(scope="session")
def markers():
    """The done markers of a store's units, with their bytes."""
    return lambda store, kind="*": {
        path: path.read_bytes()
        for path in Path(store).glob(f"done/{kind}/*.json")
        if path.parent.name != "results"
    }


@pytest.fixture(scope="session")
def spatstat():
    """Runs R code with spatstat loaded, and returns the numbers that it prints."""

    def call(script):
        code = f"suppressMessages(library(spatstat)); options(digits=15); {script}"
        return [float(word) for word in subprocess.check_output(["Rscript", "-e", code], text=True).split()]

    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(spatstat)"], capture_output=True).returncode
    ):
        pytest.skip("R's spatstat is not installed")
    return call
