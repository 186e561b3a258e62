"""A user's code that changes under a store."""

import importlib
import sys
import uuid

import numpy as np
import pytest
from distributed import LocalCluster

import pointproc as pp
from pointproc._support.object_digest import object_digest
from pointproc._support.source_digest import source_digest
from pointproc.flows import run_study
from pointproc.storage import open_results

SOURCE = """
import numpy as np
from HELPER import factor

SHIFT = {"by": 0}
SHIFT["by"] += 0

def unrelated():
    return 1

def _count(pattern):
    return len(pattern.points) + SHIFT["by"]

def register(function):
    SHIFT[function.__name__] = function

@register
def hook():
    return 7

def setup():
    global SCALE
    SCALE = 3

setup()

def rate(pattern):
    "The count."
    return {"intensity": factor() * _count(pattern)}

if __name__ == "__main__":
    rate = None
"""


class Modules:
    """A module and its helper, under names that no other test has imported."""

    def __init__(self, folder):
        self.folder = folder
        self.name = f"mine_{uuid.uuid4().hex}"
        self.path = f"{self.name}:rate"
        self.texts = {
            self.name: SOURCE.replace("HELPER", f"{self.name}_helper"),
            f"{self.name}_helper": "def factor():\n    return 1.0\n",
        }
        self.edit("", "")

    def edit(self, old, new, reload=True):
        assert any(old in text for text in self.texts.values())
        for name, text in reversed(self.texts.items()):
            self.texts[name] = text.replace(old, new)
            (self.folder / f"{name}.py").write_text(self.texts[name])
            if reload and name in sys.modules:
                importlib.reload(sys.modules[name])


@pytest.fixture
def mine(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    modules = Modules(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    return modules


@pytest.fixture(scope="module")
def threads():
    options = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=2, **options) as cluster:
        yield cluster.scheduler_address


@pytest.fixture
def run(mine, threads, tmp_path):
    study = {
        "task": "estimate",
        "test": 5,
        "window": pp.Box([0], [1]),
        "process": pp.Poisson(9),
        "methods": [mine.path],
    }

    def call(replications, out="store", scheduler=threads, **options):
        given = study | {"replications": replications}
        return run_study(given, tmp_path / out, scheduler=scheduler, tracked=False, report=False, **options)

    return call


@pytest.mark.parametrize(
    ("old", "new", "matters"),
    [
        ("factor() *", "2 * factor() *", True),
        ("+ SHIFT", "- SHIFT", True),
        ('{"by": 0}', '{"by": 1}', True),
        ("+= 0", "+= 1", True),
        ("return 7", "return 8", True),
        ("SCALE = 3", "SCALE = 4", True),
        ("return 1.0", "return 2.0", True),
        ("return 1\n", "return 2\n", False),
        ('"The count."', '"The rate."  # per unit', False),
        ("import numpy as np", "import os, numpy as np", False),
        ("rate = None", "print(rate)", False),
    ],
)
def test_a_digest_follows_what_the_function_uses(old, new, matters, mine):
    before = source_digest(mine.path)
    mine.edit(old, new)
    assert (source_digest(mine.path) != before) == matters


def test_an_edit_stops_the_run_until_it_has_a_revision(mine, run, markers, tmp_path):
    first = run(2)
    before = markers(tmp_path / "store")
    mine.edit("return 1.0", "return 2.0")
    with pytest.raises(pp.InputError, match=r"rate\.revision = 2.*--accept-edits"):
        run(4)
    assert markers(tmp_path / "store") == before
    mine.edit("if __name__", "rate.revision = 2\nif __name__")
    assert np.array_equal(run(4).estimate[..., :2, :], 2 * first.estimate)
    assert open_results(tmp_path / "store", superseded=1).estimate.equals(first.estimate)
    mine.edit("rate.revision = 2\n", "")  # the first revision's scores came from other code
    with pytest.raises(pp.InputError, match="has been edited"):
        run(4)


def test_a_harmless_edit_can_be_accepted_once_for_all(mine, run, markers, same, tmp_path):
    run(2)
    before = markers(tmp_path / "store")
    mine.edit("_count", "_size")
    run(2, accept_edits=True)
    assert markers(tmp_path / "store") == before
    same(run(3), run(3, "fresh"))


def test_code_that_never_gave_a_score_may_be_mended(mine, run):
    mine.edit("return 1.0", "return 1 / 0")
    with pytest.raises(pp.RunError, match="ZeroDivisionError"):
        run(2)
    mine.edit("1 / 0", "1")
    assert run(2).completed.item() == 2


def test_stale_code_is_not_run_in_silence(mine, run, shell, tmp_path):
    address = shell.dask(worker_env={"PYTHONPATH": str(tmp_path)})[1]
    run(1, scheduler=address)
    mine.edit("return 1.0", "return 2.0", reload=False)
    with pytest.raises(pp.InputError, match="since Python imported it"):
        run(1, "other", address)
    mine.edit("", "")
    with pytest.raises(pp.RunError, match="restart the workers"):
        run(1, "other", address)


def test_stores_from_different_code_are_not_merged(mine, run, command):
    run(1)
    mine.edit("_count", "_size")
    run(2, "other")
    assert "was edited between" in command("merge", "store", "other", "--out", "both", code=2).stderr


def test_an_objects_digest_follows_the_users_modules_and_refuses_a_generator(mine):
    names = {"__name__": "__main__", "helper": importlib.import_module(f"{mine.name}_helper")}
    exec("def f(pattern): return helper.factor() * f.k\nf.k = 1", names)
    digests = [object_digest(names["f"])]
    names["f"].k = 2
    digests.append(object_digest(names["f"]))
    mine.edit("return 1.0", "return 2.0")
    assert len({*digests, object_digest(names["f"])}) == 3
    names["f"].k = np.random.default_rng(0)
    with pytest.raises(pp.InputError, match="argument `rng`"):
        object_digest(names["f"])


def test_an_objects_digest_follows_its_code_and_values():
    def defined(text):
        names = {"__name__": "__main__"}
        exec(text, names)
        return object_digest(names["Rule"]())

    text = "import numpy as np\nW = np.arange(3)\ndef f(x): return W @ x + 1\n"
    text += "class Rule:\n    def fit(self, X): return [f(x) for x in X]\n"
    assert defined(text) == defined("\n# moved down\nother = 1\n" + text)
    edits = [("arange(3)", "arange(4)"), ("+ 1", "+ 2"), ("f(x) for", "-f(x) for")]
    assert len({defined(text), *(defined(text.replace(*edit)) for edit in edits)}) == 4
