"""Several hosts on one machine: network namespaces of the test's own, which have no route out."""

import contextlib
import os
import shutil
import subprocess
import uuid

import pytest

pytestmark = [
    pytest.mark.services,
    pytest.mark.skipif(not shutil.which("ip") or os.geteuid() != 0, reason="needs iproute2, and root"),
]
ADDRESSES = {"head": "192.0.2.1", "near": "192.0.2.2", "far": "192.0.2.3"}  # a range that is never routed
SCHEDULER = f"tcp://{ADDRESSES['head']}:8786"
NO_PAGES = "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
DAWDLER = """
import os, time, plugins

class Dawdler(plugins.NearestMean):
    def fit(self, X, y):
        with open(f"fits-{os.environ['HOST_NAME']}", "a") as log:
            log.write(".")
        time.sleep(0 if os.path.exists("hurry") else 0.5)
        return super().fit(X, y)
"""


def ip(*words):
    return subprocess.run(["ip", *words], capture_output=True, text=True, check=True).stdout


class Network:
    """The head holds a bridge, to which each other host has a cable."""

    def __init__(self, stack):
        self.spaces = {host: f"pointproc-{uuid.uuid4().hex[:8]}-{host}" for host in ADDRESSES}
        for host, space in self.spaces.items():
            try:
                ip("netns", "add", space)
            except subprocess.CalledProcessError as error:
                pytest.skip(f"cannot make a network namespace: {error.stderr}")
            stack.callback(ip, "netns", "delete", space)
            if host == "head":
                self.ip(host, "link", "add", "eth0", "type", "bridge")
            else:
                self.ip("head", "link", "add", host, "type", "veth", "peer", "name", "eth0", "netns", space)
                self.ip("head", "link", "set", host, "master", "eth0", "up")
            self.ip(host, "address", "add", f"{ADDRESSES[host]}/24", "dev", "eth0")
            for link in ("lo", "eth0"):
                self.ip(host, "link", "set", link, "up")

    def ip(self, host, *words):
        return ip("-netns", self.spaces[host], *words)

    def on(self, host, *words):
        return "ip", "netns", "exec", self.spaces[host], *words

    def cut(self, host):
        """Its packets vanish, and neither end is told."""
        self.ip("head", "link", "set", host, "nomaster")

    def restore(self, host):
        self.ip("head", "link", "set", host, "master", "eth0")


@pytest.fixture
def network(shell):
    with contextlib.ExitStack() as stack:
        made = Network(stack)
        stack.callback(shell.close)
        yield made


def test_a_host_is_cut_off_and_comes_back(shell, network, root, line_study, run, same):
    """It still reaches the store meanwhile, and writes there what another host is then asked to do again."""
    for host in ADDRESSES:
        assert [route.split()[0] for route in network.ip(host, "route").splitlines()] == ["192.0.2.0/24"]
    shutil.copy(root / "tests" / "own" / "plugins.py", shell.folder)
    (shell.folder / "dawdler.py").write_text(DAWDLER)
    study = line_study | {"replications": 60}
    env = {"PYTHONPATH": str(shell.folder), "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "8s"}
    shell.serve(*network.on("head", "dask", "scheduler", "--host", ADDRESSES["head"], *NO_PAGES), env=env)
    scheduler_log = shell.folder / "service-0.log"

    def start_worker(host):
        (shell.folder / f"fits-{host}").touch()
        words = "dask", "worker", SCHEDULER, "--host", ADDRESSES[host], "--nthreads", 1, "--no-nanny"
        return shell.serve(*network.on(host, *words, *NO_PAGES), env=env | {"HOST_NAME": host})

    def await_work_on(host):
        log = shell.folder / f"fits-{host}"
        before = log.stat().st_size
        shell.until(lambda: log.stat().st_size > before + 2)

    start_worker("near")
    far = start_worker("far")
    file = shell.study(study | {"methods": [{"name": "mean", "type": "dawdler:Dawdler"}]})
    words = "run", file, "--out", "hosts", "--scheduler", SCHEDULER, "--untracked", "--no-report"
    process = shell.start(*network.on("head", "pointproc", *words))
    await_work_on("far")
    network.cut("far")
    shell.until(lambda: f"Remove worker addr: tcp://{ADDRESSES['far']}" in scheduler_log.read_text())
    await_work_on("near")
    network.restore("far")
    far.wait(60)  # Dask ends a worker that it has given up
    start_worker("far")
    await_work_on("far")
    (shell.folder / "hurry").touch()
    errors = process.communicate(timeout=120)[1]
    assert (process.returncode, "Traceback" in errors) == (0, False), errors
    same(shell.folder / "hosts", run(study | {"methods": [{"name": "mean", "type": "plugins:NearestMean"}]}))
