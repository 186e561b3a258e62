"""A real SLURM on this machine, on loopback. It needs root, and Debian's slurmd, slurmctld and munge."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest
import yaml

pytestmark = [
    pytest.mark.services,
    pytest.mark.skipif(not shutil.which("slurmctld") or os.geteuid() != 0, reason="needs SLURM, and root"),
]
ON_SLURM = "--cluster", "dask_jobqueue.SLURMCluster"
JOB = {"cores": 1, "processes": 1, "memory": "1GB", "interface": "lo"}
KEYWORDS = f"cluster={ON_SLURM[1]!r}, cluster_options={JOB}"


class Slurm:
    def __init__(self, shell, home):
        self.shell, self.env = shell, {"SLURM_CONF": str(home / "slurm.conf")}
        node = socket.gethostname().partition(".")[0]
        settings = {
            "ClusterName": "tests",
            "SlurmctldHost": f"{node}(127.0.0.1)",
            "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
            "AuthInfo": f"socket={home}/munge",
            "SlurmctldPort": shell.free_port(),
            "SlurmdPort": shell.free_port(),
            "StateSaveLocation": home,
            "SlurmdSpoolDir": home / "spool",
            "SlurmctldPidFile": home / "controller.pid",
            "SlurmdPidFile": home / "node.pid",
            "ProctrackType": "proctrack/linuxproc",
            "SelectType": "select/cons_tres",
            "SelectTypeParameters": "CR_CPU",
            "SlurmdParameters": "config_overrides",
            "SchedulerParameters": "batch_sched_delay=0,sched_interval=1",
            "MailProg": shutil.which("true"),
            "KillWait": 2,
            "NodeName": f"{node} NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000",
            "PartitionName": "all Nodes=ALL Default=YES",
        }
        (home / "slurm.conf").write_text("".join(f"{key}={value}\n" for key, value in settings.items()))
        shell.run("mungekey", "--create", "--keyfile", home / "key")
        files = {"key-file": "key", "socket": "munge", "pid-file": "munge.pid", "seed-file": "seed"}
        shell.serve("munged", "--foreground", *(f"--{flag}={home / name}" for flag, name in files.items()))
        shell.until((home / "munge").exists)
        for daemon in ("slurmctld", "slurmd"):
            shell.serve(daemon, "-D", env=self.env)
        shell.until(lambda: "idle" in self.ask("sinfo"))

    def ask(self, *words):
        return subprocess.run(words, env=os.environ | self.env, capture_output=True, text=True).stdout

    def jobs(self, states="pending,running"):
        return self.ask("squeue", "--noheader", "--format=%i", f"--states={states}").split()


@pytest.fixture
def slurm(shell):
    if not socket.gethostbyname(socket.gethostname()).startswith("127."):
        pytest.skip("SLURM would listen beyond loopback, since this host's name leads there")
    with tempfile.TemporaryDirectory() as home:
        os.chmod(home, 0o755)  # munge refuses a socket that others cannot reach
        yield Slurm(shell, Path(home))
        shell.close()


@pytest.fixture
def sweep(shell, slurm, line_study, root):
    """Starts a run of 16 replications on SLURM, each of which takes `pause` seconds."""
    shutil.copy(root / "tests" / "own" / "plugins.py", shell.folder)

    def start(pause=0, workers=1, **options):
        study = line_study | {"methods": ["bayes", {"type": "plugins:NearestMean", "pause": pause}]}
        given = [
            word for pair in (JOB | options).items() for word in ("--cluster-option", "{}={}".format(*pair))
        ]
        words = "run", shell.study(study), "--untracked", "--no-report", "--workers", workers
        return shell.start("pointproc", *words, *ON_SLURM, *given, env=slurm.env, preexec_fn=default_signals)

    return start


def default_signals():
    for number in (signal.SIGINT, signal.SIGHUP, signal.SIGQUIT):  # a background job inherits SIG_IGN
        signal.signal(number, signal.SIG_DFL)


def moments_of(process, seconds=240):
    """Yields five times a second while a process runs. It must succeed in time, or its words are shown."""
    deadline = time.monotonic() + seconds
    while process.poll() is None and time.monotonic() < deadline:
        yield
        time.sleep(0.2)
    process.kill()
    errors = process.communicate(timeout=30)[1]
    assert process.returncode == 0, errors


def test_a_sweep_outlives_a_scancel_and_a_walltime(shell, slurm, sweep, run, line_study, markers, same):
    process = sweep(pause=3, walltime="00:10:00")
    shell.until(lambda: markers(shell.folder / "line.zarr"))
    (first,) = slurm.jobs()
    slurm.ask("scancel", first)
    (second,) = shell.until(lambda: set(slurm.jobs("running")) - {first})
    slurm.ask("scontrol", "update", f"JobId={second}", "EndTime=now+2")  # SLURM looks every 30 s
    errors = process.communicate(timeout=400)[1]
    assert process.returncode == 0, errors
    assert slurm.jobs("timeout")
    assert not slurm.jobs()
    same(shell.folder / "line.zarr", run(line_study | {"methods": ["bayes", "plugins:NearestMean"]}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"queue": "nosuch"}, "invalid partition specified: nosuch"),
        ({"python": "/no/python"}, "/no/python: No such file"),
        ({"memory": "150MB"}, "with a memory limit of 150 MB each"),
    ],
)
def test_jobs_that_cannot_run_stop_the_sweep_with_the_cause(options, message, slurm, sweep):
    process = sweep(**options)
    errors = process.communicate(timeout=120)[1]
    assert (process.returncode, message in errors, "Traceback" in errors) == (1, True, False), errors
    assert not slurm.jobs()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT])
def test_a_signal_leaves_the_queue_empty(how, shell, slurm, sweep):
    process = sweep(pause=30, workers=3, cores=3)  # so two of the jobs wait
    shell.until(lambda: slurm.jobs("running") and len(slurm.jobs()) == 3)
    os.killpg(process.pid, how)
    assert process.wait(60) == 130
    assert not slurm.jobs()


def test_a_script_that_is_terminated_leaves_the_queue_empty(shell, slurm, line_study):
    slurm.ask("scontrol", "update", "PartitionName=all", "State=DOWN")
    script = f"import pointproc.flows as f; f.run_study({line_study}, tracked=False, {KEYWORDS})"
    process = shell.start(sys.executable, "-c", script, env=slurm.env)
    shell.until(slurm.jobs)
    process.terminate()
    assert process.wait(60) == 128 + signal.SIGTERM
    assert not slurm.jobs()


def test_jobs_that_the_work_cannot_use_are_let_go(shell, slurm, sweep):
    process = sweep(pause=3, workers=40, cores=2, processes=2, memory="2GB")
    most = max(len(slurm.jobs()) for _ in moments_of(process))
    assert 2 < most <= 8  # 20 jobs were asked for, where 8 could work


def test_jobs_that_dask_pauses_for_lack_of_memory_go_on(slurm, sweep):
    slurm.env["DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE"] = "0.01"
    process = sweep(workers=2)
    errors = process.communicate(timeout=240)[1]
    assert (process.returncode, "give the workers more memory" in errors) == (0, True), errors


def test_jobqueue_yaml_is_followed(shell, slurm, line_study, stores, same):
    port = shell.free_port()
    section = JOB | {"scheduler-options": {"port": port}, "worker-extra-args": ["--resources", "mine=1"]}
    (config := shell.folder / "config").mkdir()
    (config / "jobqueue.yaml").write_text(yaml.safe_dump({"jobqueue": {"slurm": section}}))
    words = "run", shell.study(line_study), "--untracked", "--no-report", *ON_SLURM
    process = shell.start("pointproc", *words, env=slurm.env | {"DASK_CONFIG": str(config)})
    listening, commands = set(), set()
    for _ in moments_of(process):
        for member in shell.alive():
            with contextlib.suppress(psutil.Error):
                commands |= set(member.cmdline())
                listening |= {
                    tuple(c.laddr) for c in member.net_connections() if c.status == psutil.CONN_LISTEN
                }
    assert {"mine=1", f"tcp://127.0.0.1:{port}"} <= commands
    assert {address for address, _ in listening} == {"127.0.0.1"}
    same(shell.folder / "line.zarr", stores["line"])


def test_the_sweep_flow_starts_a_cluster(shell, slurm, prefect, line_study, stores, same):
    script = f"from pointproc.flows.deployments import sweep; sweep('study.yaml', 'out', {KEYWORDS})"
    shell.study(line_study)
    shell.run(sys.executable, "-c", script, env=slurm.env | prefect.env)
    assert list(shell.folder.glob("slurm-*.out"))
    assert not slurm.jobs()
    same(shell.folder / "out", stores["line"])


def test_a_waiting_job_is_explained_and_the_users_filters_hide_none(shell, slurm, sweep):
    slurm.ask("scontrol", "update", "PartitionName=all", "MaxTime=5")
    slurm.env |= {"SQUEUE_PARTITION": "elsewhere", "SQUEUE_STATES": "running"}
    process = sweep(walltime="00:30:00")
    del slurm.env["SQUEUE_PARTITION"], slurm.env["SQUEUE_STATES"]
    said = next(line for line in process.stderr if "its reason is" in line or "error" in line)
    assert said.split()[-1] in ("PartitionConfig", "PartitionTimeLimit")  # SLURM gives both in turn
    (job,) = slurm.jobs()
    assert f"job {job};" in said
    slurm.ask("scontrol", "update", f"JobId={job}", "TimeLimit=4")
    assert {found for _ in moments_of(process) for found in slurm.jobs()} == {job}
