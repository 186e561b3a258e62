"""`prefect.yaml` on a real server, with a real worker."""

import json
import sys

import pandas as pd
import pytest
import yaml

from pointproc.storage import open_results

pytestmark = pytest.mark.services


def test_a_worker_completes_scheduled_runs(shell, private_prefect, root, line_study):
    prefect = private_prefect
    home = shell.folder / "pointproc-runs"
    (home / "inbox").mkdir(parents=True)
    pd.DataFrame({"k": list("aabbbb"), "id": [1, 2, 1, 1, 2, 2], "t": range(6)}).to_csv(
        home / "inbox" / "week1.csv", index=False
    )
    shell(
        "train",
        home / "inbox" / "week1.csv",
        "--label",
        "k",
        "--pattern",
        "id",
        "--method",
        "count",
        "--out",
        home / "inbox.model",
        env=prefect.env,
    )
    study = shell.folder / shell.study(line_study)
    shell("run", study, "--out", home / "nightly.zarr", "--workers", 1, "--no-report", env=prefect.env)

    env = prefect.env | {"HOME": str(shell.folder), "PREFECT_WORKER_QUERY_SECONDS": "1"}
    shell.serve("prefect", "worker", "start", "--pool", "pointproc", "--type", "process", env=env)
    shell.until(lambda: prefect.ask("work_pools/filter"))

    project = yaml.safe_load(shell("deployments").stdout)
    assert project == yaml.safe_load((root / "prefect.yaml").read_text())
    nightly, _, inbox, _ = project["deployments"]
    nightly["parameters"] |= {"study": str(study), "workers": 1}
    nightly["schedules"] = inbox["schedules"] = []
    shell.study(project, "prefect.yaml")
    shell.run("prefect", "--no-prompt", "deploy", "--all", env=env)
    deployed = {item["name"]: item for item in prefect.ask("deployments/filter")}
    for name in ("nightly", "inbox"):  # due once, and soon
        soon = {"interval": 86400, "anchor_date": str(pd.Timestamp.now("UTC") + pd.Timedelta(seconds=20))}
        prefect.ask(f"deployments/{deployed[name]['id']}/schedules", [{"schedule": soon}])
    assert deployed["nightly"]["global_concurrency_limit"]["limit"] == 1
    assert (
        deployed["on-demand"]["parameter_openapi_schema"]["properties"]["add_replications"]["type"]
        == "integer"
    )
    prefect.ask(
        f"deployments/{deployed['on-demand']['id']}/create_flow_run",
        {"parameters": {"store": "relative.zarr"}},
    )
    prefect.ask(
        f"deployments/{deployed['evaluate']['id']}/create_flow_run",
        {"parameters": {"file": str(home / "absent.csv"), "columns": {}}},
    )

    def ended():
        runs = [
            run
            for run in prefect.ask("flow_runs/filter")
            if run["state_type"] in ("COMPLETED", "FAILED", "CRASHED")
        ]
        return len(runs) == 6 and {run["deployment_id"]: run for run in runs}

    runs = shell.until(ended, 240)
    for name in ("nightly", "inbox"):
        assert (runs[deployed[name]["id"]]["auto_scheduled"], runs[deployed[name]["id"]]["state_type"]) == (
            True,
            "COMPLETED",
        )
    assert "absolute path" in runs[deployed["on-demand"]["id"]]["state"]["message"]
    assert "absent.csv" in runs[deployed["evaluate"]["id"]]["state"]["message"]
    assert "line" in runs[deployed["nightly"]["id"]]["tags"]
    assert (open_results(home / "nightly.zarr").completed == 14).all()
    assert pd.read_csv(home / "predictions" / "week1.csv.predictions.csv").label.tolist() == list("aabb")
    artifacts = [
        item
        for item in prefect.ask("artifacts/filter")
        if item["flow_run_id"] == runs[deployed["nightly"]["id"]]["id"]
    ]
    assert {item["data"] for item in artifacts if item["type"] == "progress"} == {100}
    assert len(json.loads(next(item["data"] for item in artifacts if item["type"] == "table"))) == 12
    assert {"patterns", "scores", "results"} <= {
        task["name"].rpartition("-")[0] for task in prefect.ask("task_runs/filter")
    }


RETRIED = """
import os, uuid
from pointproc.flows import deployments
from prefect.runtime import deployment

deployment.id = str(uuid.uuid4())  # as if a worker had started it
deployments._FIRST_PAUSE = 1
deployments.sweep(os.path.abspath("study.yaml"), scheduler=os.environ["SCHEDULER"])
"""


def test_a_deployed_sweep_waits_for_its_scheduler_and_names_its_store(
    shell, prefect, line_study, stores, same
):
    shell.study(line_study)
    port = shell.free_port()
    env = prefect.env | {"SCHEDULER": f"tcp://127.0.0.1:{port}", "HOME": str(shell.folder)}
    process = shell.start(sys.executable, "-c", RETRIED, env=env)
    assert any("Trying again" in line for line in process.stderr)
    loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
    shell.serve("dask", "scheduler", *loopback, "--port", port)
    waiting = "waiting for the cluster to have a worker"
    shell.until(
        lambda: waiting in [log["message"] for log in prefect.ask("logs/filter", {"sort": "TIMESTAMP_DESC"})]
    )
    shell.dask_worker(env["SCHEDULER"])
    errors = process.communicate(timeout=200)[1]
    assert process.returncode == 0, errors
    same(shell.folder / "pointproc-runs" / "line.zarr", stores["line"])


def test_only_new_or_changed_files_are_labelled(command, tmp_path, monkeypatch):
    import pointproc as pp
    from pointproc.flows import deployments

    monkeypatch.setattr(deployments, "_publish_predictions", lambda *arguments: None)
    table = pd.DataFrame({"k": list("aabbbb"), "id": [1, 2, 1, 1, 2, 2], "t": range(6)})
    table.to_csv(tmp_path / "one.csv", index=False)
    command("train", "one.csv", "--label", "k", "--pattern", "id", "--method", "count", "--out", "m")

    def label():
        return deployments.predict_folder.fn("m", ".", ".", "*.csv")

    assert (label(), label()) == (["one.csv"], [])
    table[2:].to_csv(tmp_path / "one.csv", index=False)
    (tmp_path / "bad.csv").write_text("a,b\n1,2\n")
    with pytest.raises(pp.RunError, match=r"bad\.csv"):
        label()
    assert len(pd.read_csv(tmp_path / "one.csv.predictions.csv")) == 2
