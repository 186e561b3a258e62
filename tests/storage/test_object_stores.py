"""Stores and files on S3: a moto server, behind a relay that counts requests and spoils some replies."""

import contextlib
import http.client
import http.server
import json
import random
import shutil
import signal
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
import s3fs
import xarray as xr

import pointproc as pp
from pointproc.storage import load_model, open_results, read_patterns
from pointproc.storage.folders import lease
from pointproc.storage.folders.files import open_folder
from pointproc.storage.folders.lock import exclusive

pytestmark = pytest.mark.services
CODES = {
    403: "AccessDenied",
    409: "ConditionalRequestConflict",
    412: "PreconditionFailed",
    500: "InternalError",
    503: "SlowDown",
}


class Relay(http.server.BaseHTTPRequestHandler):
    """`server.fault(method, path)` gives None, or a status and whether the request takes effect anyway."""

    protocol_version = "HTTP/1.1"

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append((self.command, self.path))
        status, takes_effect = self.server.fault(self.command, self.path) or (None, True)
        if takes_effect:
            # One at a time, since moto checks a condition and then writes, where S3 does both at once.
            with (
                self.server.turn,
                contextlib.closing(http.client.HTTPConnection("127.0.0.1", self.server.moto)) as moto,
            ):
                moto.request(
                    self.command, self.path, body, {k: v for k, v in self.headers.items() if k != "Expect"}
                )
                answer = moto.getresponse()
                headers, body = dict(answer.getheaders()), answer.read()
        if status:
            body = f"<Error><Code>{CODES[status]}</Code><Message>injected</Message></Error>".encode()
            headers = {"Content-Length": len(body)}
        self.send_response_only(status or answer.status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(b"" if self.command == "HEAD" else body)

    do_GET = do_PUT = do_HEAD = do_DELETE = do_POST = relay

    def log_message(self, *ignored):
        pass


@pytest.fixture(scope="module")
def moto(session_shell):
    port = session_shell.free_port()
    session_shell.serve("moto_server", "-H", "127.0.0.1", "-p", port)
    session_shell.await_http(f"http://127.0.0.1:{port}/")
    return port


@pytest.fixture
def s3(moto, monkeypatch):
    """The relay, with the `url` of a new bucket, and `files` that reach it directly."""
    http.server.ThreadingHTTPServer.request_queue_size = 64
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Relay)
    server.moto, server.seen, server.turn, server.fault = moto, [], threading.Lock(), lambda *request: None
    threading.Thread(target=server.serve_forever, daemon=True).start()
    for name, value in {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.server_port}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }.items():
        monkeypatch.setenv(name, value)
    s3fs.S3FileSystem.clear_instance_cache()
    server.files = s3fs.S3FileSystem(endpoint_url=f"http://127.0.0.1:{moto}", use_listings_cache=False)
    server.url = f"s3://b{uuid.uuid4().hex[:8]}"
    server.files.mkdir(server.url)
    yield server
    server.shutdown()
    server.server_close()


@pytest.fixture
def small(shell, line_study):
    """A study of 16 scores."""
    return (
        "run",
        shell.study(line_study | {"replications": 2, "methods": ["bayes", "count"]}),
        "--untracked",
        "--no-report",
    )


def test_requests_are_few(s3, shell, small, same):
    url, counts = f"{s3.url}/store", []
    for words in ((*small, "--out", url), (*small, "--out", url), ("show", url)):
        s3.seen.clear()
        shell(*words)
        counts.append(len(s3.seen))
    assert all(count <= most for count, most in zip(counts, (236, 87, 32), strict=True)), counts
    shell(*small, "--out", "local")
    same(url, shell.folder / "local")
    plain = xr.open_zarr(url, group="results", consolidated=False)
    assert (plain.error.values == open_results(url).error.values).all()


def test_odd_names_folder_markers_and_no_right_to_delete(s3, command, small, same):
    url = f"{s3.url}/run[1]"
    s3.files.call_s3("put_object", Bucket=s3.url[5:], Key="run[1]/", Body=b"")
    command(*small, "--out", url)
    assert not s3.files.exists(f"{url}/.lock")
    s3.fault = lambda method, path: (403, False) if method in ("DELETE", "POST") else None
    for out, times in ((url, 2), ("local", 1)):
        for _ in range(times):
            command(*small, "--out", out, "--set", "replications=3", "--set", "T=2,5,10")
    assert "every checksum matches" in command("status", url, "--verify").stdout
    same(url, "local")


@pytest.mark.parametrize("status", [409, 412, 500, 503])
@pytest.mark.parametrize("takes_effect", [False, True])
def test_one_spoilt_reply_neither_blames_the_run_nor_locks_the_store(status, takes_effect, s3):
    spoilt = set()

    def first_of_each(method, path):
        if method in ("PUT", "DELETE") and method not in spoilt:
            spoilt.add(method)
            return status, takes_effect
        return None

    s3.fault = first_of_each
    for _ in range(2):
        with exclusive(folder := open_folder(f"{s3.url}/store")):
            folder.write({"file": b"1"})
    assert spoilt == {"PUT", "DELETE"}


def test_a_service_that_stops_answering_does_not_hold_up_the_end(s3, shell, monkeypatch, caplog):
    monkeypatch.setattr(lease, "_LEAVE", 0.5)
    back = threading.Event()

    def hang(*request):
        back.wait(30)

    with exclusive(open_folder(f"{s3.url}/store")):
        s3.fault = hang
    assert "could not let go" in caplog.text and s3.files.exists(f"{s3.url}/store/.lock")
    back.set()
    shell.until(lambda: not s3.files.exists(f"{s3.url}/store/.lock"))


def test_a_process_retakes_the_claim_that_it_could_not_withdraw_but_not_one_that_it_holds(s3):
    url = f"{s3.url}/store"
    with exclusive(open_folder(url)):
        left = s3.files.cat_file(f"{url}/.lock")
        with pytest.raises(pp.RunError, match="another run is writing"), exclusive(open_folder(url)):
            pass
    s3.files.pipe_file(f"{url}/.lock", left)  # as after an outage
    with exclusive(folder := open_folder(url)):
        folder.write({"file": b"1"})
    assert s3.files.cat_file(f"{url}/file") == b"1"


def lapse(s3, url):
    claim = json.loads(s3.files.cat_file(f"{url}/.lock"))
    s3.files.pipe_file(f"{url}/.lock", json.dumps(claim | {"time": time.time() - 1000}).encode())


def test_of_rivals_for_a_lapsed_lease_only_one_writes(s3, monkeypatch):
    monkeypatch.setattr(lease, "_RENEW", 0.3)
    rng, rivals = random.Random(1), 4
    s3.fault = lambda method, path: (
        (rng.choice([409, 412, 500, 503]), rng.random() < 0.5)
        if method == "PUT" and rng.random() < 0.3
        else None
    )
    for number in range(5):
        url, all_tried = f"{s3.url}/{number}", threading.Barrier(rivals)
        s3.files.pipe_file(f"{url}/.lock", json.dumps({"host": "gone", "pid": 1, "time": 0}).encode())

        def contend(_, url=url, all_tried=all_tried):
            with contextlib.ExitStack() as stack:
                try:
                    stack.enter_context(exclusive(folder := open_folder(url)))
                    folder.guard()
                except pp.RunError as error:
                    return str(error)[:22]
                finally:
                    all_tried.wait()
            return "held"

        with ThreadPoolExecutor(rivals) as pool:
            assert sorted(pool.map(contend, range(rivals))) == ["another run is writing"] * 3 + ["held"]
        with exclusive(open_folder(url)):
            pass


def test_a_holder_that_was_taken_over_stops(s3, shell, line_study, root, run, same):
    shutil.copy(root / "tests" / "own" / "plugins.py", shell.folder)
    study = line_study | {"methods": ["bayes", {"type": "plugins:NearestMean", "pause": 0.7}]}
    url = f"{s3.url}/store"
    words = "run", shell.study(study), "--out", url, "--untracked", "--no-report", "--workers", 1
    first = shell.start("pointproc", *words)
    shell.until(lambda: s3.files.find(f"{url}/done"))
    first.send_signal(signal.SIGSTOP)
    assert "another run is writing" in shell(*words, code=1).stderr
    lapse(s3, url)
    with exclusive(folder := open_folder(url)):
        s3.seen.clear()
        first.send_signal(signal.SIGCONT)
        assert "another run took it over" in first.communicate(timeout=60)[1]
        assert first.returncode == 1
        assert {method for method, _ in s3.seen} <= {"GET", "HEAD"}
        folder.guard()
    rng = random.Random(2)
    s3.fault = lambda method, path: (
        (rng.choice([409, 412, 500, 503]), rng.random() < 0.5)
        if method == "PUT" and rng.random() < 0.1
        else None
    )
    shell(*words)
    same(url, run(line_study | {"methods": ["bayes", "plugins:NearestMean"]}, "undisturbed"))


def test_every_file_may_be_at_a_url(s3, command, shell, small, tmp_path, monkeypatch):
    from pointproc.flows import deployments

    at = f"{s3.url}/".__add__
    s3.files.put_file(tmp_path / "study.yaml", at("study.yaml"))
    command(
        "simulate", at("study.yaml"), "--out", at("in/a.csv"), "--plot", at("a.png"), "--windows", at("w.csv")
    )
    columns = "--label", "label", "--own-windows", at("w.csv")
    command("preview", at("in"), *columns, "--plot", at("b.png"))
    command("train", at("in/a.csv"), "--label", "label", "--method", "count", "--out", at("m"))
    assert (
        "not a model"
        in command("train", at("in/a.csv"), "--label", "label", "--out", at("a.png"), code=2).stderr
    )
    command("evaluate", at("in/a.csv"), *columns, "--methods", "count", "--out", at("e"), "--no-report")
    command("run", at("study.yaml"), *small[2:], "--out", at("s"))
    command("merge", at("s"), "--out", at("t"), "--no-report")
    command("export", at("t"), at("r.nc"))
    command("report", at("t"), "--out", at("r.html"))
    assert "No such file" in command("predict", at("m"), at("absent.csv"), code=2).stderr
    assert "there is no model" in command("predict", at("absent"), at("in/a.csv"), code=2).stderr

    monkeypatch.setattr(deployments, "_publish_predictions", lambda *arguments: None)
    for out in (at("out"), "out"):
        assert [deployments.predict_folder.fn(at("m"), at("in"), out) for _ in range(2)] == [["a.csv"], []]
    expected = load_model(at("m")).predict(read_patterns(at("in/a.csv"), label="label").patterns)
    assert pd.read_csv(at("out/a.csv.predictions.csv"), dtype=str).label.tolist() == list(expected)
    assert all(s3.files.size(at(name)) > 1000 for name in ("a.png", "b.png", "r.nc", "r.html"))
    assert not list(tmp_path.glob("s3*"))
