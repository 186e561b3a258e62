"""The public names: each is documented, listed, and seen by editors and type checkers."""

import doctest
import inspect
import json
import re
import shutil
import sys
from importlib import import_module
from pathlib import Path

import jedi
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import pointproc as pp
from pointproc import flows, storage
from pointproc.storage.tables.keywords import OPTIONS

ROOT = Path(__file__).parents[1]
MODULES = ("pointproc", "pointproc.storage", "pointproc.flows", "pointproc.flows.deployments")
PUBLIC = {f"{module}.{name}": None for module in MODULES for name in import_module(module).__all__}
REFERENCE = (ROOT / "docs" / "api.md").read_text("utf-8")


def public(path):
    module, _, name = path.rpartition(".")
    found = getattr(import_module(module), name)
    return getattr(found, "fn", found)  # a Prefect flow's function


def test_the_reference_lists_every_name_and_no_other():
    listed = set()
    for module, section in re.findall(
        r"^## `([\w.]+)`\n(.*?)(?=^## |\Z)", REFERENCE, re.DOTALL | re.MULTILINE
    ):
        rows = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
        listed |= {f"{module}.{name}" for row in rows for name in re.findall(r"`(\w+)[`(]", row)}
    assert listed == set(PUBLIC)


def test_the_names_and_arguments_of_the_first_release_remain():
    for path, arguments in json.loads((ROOT / "tests" / "released_api.json").read_text()).items():
        found = list(inspect.signature(public(path)).parameters) if arguments["all"] else []
        assert path in PUBLIC
        assert found[: len(arguments["positional"])] == arguments["positional"], path
        assert set(arguments["all"]) <= set(found), path


@pytest.mark.parametrize("path", PUBLIC)
def test_a_docstring_gives_the_arguments_and_the_result(path):
    found = public(path)
    text = inspect.getdoc(found)
    is_error = inspect.isclass(found) and issubclass(found, Exception)
    described = re.findall(r"^    ([\w, ]+):", text.partition("Args:")[2].partition("\n\n")[0], re.MULTILINE)
    names = {name for line in described for name in line.split(", ")}
    assert names == (set() if is_error else set(inspect.signature(found).parameters))
    assert inspect.isclass(found) or "Returns:" in text


@pytest.mark.parametrize("function", [storage.read_patterns, flows.evaluate])
def test_each_column_option_is_a_keyword_and_a_misspelt_one_gets_a_suggestion(function):
    assert set(OPTIONS) <= set(inspect.signature(function).parameters)
    with pytest.raises(pp.InputError, match=r"unknown keyword 'lable'\. Did you mean 'label'\?"):
        function("events.csv", lable=None)
    with pytest.raises(pp.InputError, match="Did you mean 'source'"):
        function(sourse="events.csv")


def test_each_column_option_is_a_flag(shell):
    flags = set(re.findall(r"--([\w-]+)", shell("evaluate", "--help").stdout))
    assert {name for name in OPTIONS if name.replace("_", "-") not in flags} == {"centre"}


@pytest.fixture(scope="module")
def demo(session_shell, scheduler):
    """The files that the reference page says the examples use."""
    folder = session_shell.folder / "demo"
    folder.mkdir()
    (folder / "demo.yaml").write_text(re.search(r"```yaml\n(.*?)```", REFERENCE, re.DOTALL)[1], "utf-8")
    flows.run_study(
        folder / "demo.yaml", folder / "demo.zarr", scheduler=scheduler, tracked=False, report=False
    )
    session_shell("simulate", "demo.yaml", "T=5", "--out", "demo.csv", cwd=folder)
    return folder


@pytest.mark.parametrize("path", [path for path in PUBLIC if "deployments" not in path])
def test_its_example_runs(path, demo, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(demo, tmp_path / "demo"))
    names = {name: getattr(module, name) for module in (storage, flows) for name in module.__all__}
    runner, found = doctest.DocTestRunner(), public(path)
    for test in doctest.DocTestFinder().find(found, globs={"pp": pp, "np": np, "pd": pd, **names}):
        runner.run(test)
    pyplot.close("all")
    assert runner.tries and not runner.failures


@pytest.mark.services
def test_the_flows_examples_run(demo, shell, prefect):
    script = """if True:
        import doctest
        from pointproc.flows import deployments
        runner, parser = doctest.DocTestRunner(), doctest.DocTestParser()
        for name in deployments.__all__:
            assert runner.run(parser.get_doctest(vars(deployments)[name].fn.__doc__, {}, name, "", 0))[1]
        raise SystemExit(runner.failures)"""
    shell.run(sys.executable, "-c", script, cwd=shutil.copytree(demo, shell.folder / "demo"), env=prefect.env)


SCRIPT = """import pointproc as pp
from pointproc.flows import evaluate
from pointproc.storage import load_model, read_patterns
events = read_patterns("events.csv", label="kind")
model = pp.make_classifier("auto").fit(events.patterns, events.labels)
print(model.weights_, load_model("m").predict(pp.Poisson(5).sample(pp.Box([0], [1]))), evaluate("e.csv").dims)
pp.Bax([0], [1])  # wrong
from pointproc.storage import open_result  # wrong
read_patterns("events.csv", lable="kind")  # wrong
evaluate("events.csv", patern="trial")  # wrong
pp.Strauss(beta=1, gama=0.5, radius=1)  # wrong
pp.Poisson(5).sampel(pp.Box([0], [1]))  # wrong
model.predict_probs(events.patterns)  # wrong
pp.make_classifier("count").fitt(events.patterns)  # wrong
"""


@pytest.fixture(params=["installed", "checkout"])
def project(request, shell):
    """A folder for a user's script, and the environment in which tools find pointproc from there."""
    if request.param == "checkout":
        for name in ("pointproc", "storage", "tasks", "flows"):
            shutil.copytree(
                ROOT / name, shell.folder / name, symlinks=True, ignore=shutil.ignore_patterns("__pycache__")
            )
        return shell.folder, {}
    source, site, folder = shell.folder / "source", shell.folder / "site", shell.folder / "work"
    litter = shutil.ignore_patterns(".*", "build", "__pycache__", "*.egg-info", "*.zarr")
    shutil.copytree(ROOT, source, symlinks=True, ignore=litter)
    shell.run(
        sys.executable, "-m", "pip", "install", "--no-deps", "--no-build-isolation", "--target", site, source
    )
    folder.mkdir()
    return folder, {"PYTHONPATH": str(site)}


@pytest.mark.services
def test_tools_see_the_public_names(project, shell, tmp_path_factory):
    folder, env = project
    (folder / "script.py").write_text(SCRIPT)
    wrong = {number for number, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}
    cache = tmp_path_factory.getbasetemp() / "mypy"
    for tool in (
        ["mypy", "--follow-imports=silent", "--cache-dir", cache],
        ["pyright", "--pythonpath", sys.executable],
    ):
        text = shell.run(*tool, "script.py", cwd=folder, env=env, code=1).stdout
        assert {int(line) for line in re.findall(r"script\.py:(\d+)\S*(?: -)? error", text)} == wrong, text
    editor = jedi.Project(folder, added_sys_path=list(env.values()))
    assert "Box" in [
        found.name for found in jedi.Script("import pointproc as pp\npp.Bo", project=editor).complete()
    ]
