import io
import json
import re
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import pointproc as pp
from pointproc.methods import learned
from pointproc.methods.base import Learner
from pointproc.methods.registry import CLASSIFIERS, classifier_class
from pointproc.storage import load_model, read_patterns, save_model

LEARNED = [
    name for name in CLASSIFIERS if issubclass(classifier_class(name), Learner) and name != "covariates"
]
WINDOW = pp.Polygon([[0, 0], [1, 0], [1, 1], [0, 2]])
X = pp.Patterns.concatenate([pp.Poisson(f).sample(WINDOW, 8, rng=1) for f in ("20 * x", "9")])
Y = np.repeat(np.array(["=a", "b"], dtype=object), 8)

RELOAD = """
import sys, numpy as np, pointproc as pp
from pointproc.storage import load_model
for name in sys.argv[1:]:
    model = load_model(name)
    np.save(name + ".npy", model.predict_proba(pp.Poisson(10).sample(model.window_, 9, rng=2)))
"""


def test_every_learner_predicts_the_same_in_a_new_process(shell):
    models = {name: pp.make_classifier(name, priors={"=a": 1, "b": 2}).fit(X, Y) for name in LEARNED}
    for name, model in models.items():
        save_model(model, shell.folder / name)
    shell.run(sys.executable, "-c", RELOAD, *models)
    for name, model in models.items():
        assert np.array_equal(
            np.load(shell.folder / f"{name}.npy"),
            model.predict_proba(pp.Poisson(10).sample(WINDOW, 9, rng=2)),
        )


def rewritten(path, change):
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    document = json.loads(files["model.json"])
    change(document, files)
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in {**files, "model.json": json.dumps(document)}.items():
            archive.writestr(name, content)
    return path


def pickled(document, files):
    np.save(stream := io.BytesIO(), np.array([{}], dtype=object))
    files["0.npy"] = stream.getvalue()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document, files: document.update(format_version=99), "format version 99.*upgrade"),
        (
            lambda document, files: document["model"].update(method="pathlib:Path"),
            "'pathlib:Path', is unknown",
        ),
        (lambda document, files: document["model"]["rule"]["state"].__setitem__(0, "Path"), "is unknown"),
        (
            lambda document, files: document["model"]["rule"]["state"].__setitem__(1, 99),
            "version 99.*upgrade",
        ),
        (lambda document, files: files.pop("0.npy"), "damaged"),
        (pickled, "damaged"),
    ],
)
def test_foreign_models_are_refused(change, message, tmp_path):
    save_model(pp.make_classifier("count").fit(X, Y), tmp_path / "m")
    with pytest.raises(pp.InputError, match=message):
        load_model(rewritten(tmp_path / "m", change))


def test_saving_loses_nothing(tmp_path):
    (tmp_path / "data.csv").write_text("precious")
    with pytest.raises(pp.InputError, match="not a model"):
        save_model(pp.make_classifier("count").fit(X, Y), tmp_path / "data.csv")
    with pytest.raises(pp.InputError, match="without pickle"):
        save_model(pp.make_classifier("knn-hausdorff", metric=lambda a, b: 1.0).fit(X, Y), tmp_path / "m")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_a_model_made_in_python_from_degrees_labels_a_new_file(command, tmp_path):
    rng = np.random.default_rng(0)
    ids = np.arange(40).repeat(12)
    latitude, longitude = rng.normal(50 + ids % 2 / 10, 0.02), rng.uniform(8, 8.2, len(ids))
    table = pd.DataFrame(
        {"k": np.where(ids % 2, "north", "south"), "id": ids, "lat": latitude, "lon": longitude}
    )
    new = table[(ids >= 30) & (table.k == "north")].drop(columns="k")  # alone, it has another centre
    new.to_csv(tmp_path / "new.csv", index=False)
    events = read_patterns(table[ids < 30], label="k", pattern="id")
    from_table = pp.make_classifier("kernel-bayes").fit(events.patterns[::-1], events.labels[::-1])
    arrays = [rows[["lon", "lat"]].to_numpy() for _, rows in table.groupby("id")]
    in_degrees = pp.Patterns.from_arrays(arrays, pp.Box([8, 49.8], [8.2, 50.3]))
    from_arrays = pp.make_classifier("kernel-bayes").fit(in_degrees, ["south", "north"] * 20)
    for model, words in ((from_table, []), (from_arrays, ["--pattern", "id", "--coords", "lon,lat"])):
        save_model(model, tmp_path / "m")
        rows = json.loads(command("predict", "m", "new.csv", "--format", "json", *words).stdout)
        assert [row["label"] for row in rows] == ["north"] * 5
    assert from_table.predict(read_patterns(new, like=from_table).patterns).tolist() == ["north"] * 5


def test_the_manuals_new_classifier_is_one_file_and_one_line(root, tmp_path, monkeypatch):
    page = (root / "docs" / "architecture.md").read_text("utf-8")
    source = re.search(r"```python\n(# pointproc/methods/learned/(\w+)\.py\n.*?)```", page, re.DOTALL)
    line = re.search(rf'"([\w-]+)": f"\{{_HERE\}}(\.learned\.{source[2]}:\w+)"', page)
    (tmp_path / f"{source[2]}.py").write_text(source[1], "utf-8")
    monkeypatch.setattr(learned, "__path__", [*learned.__path__, str(tmp_path)])
    monkeypatch.setitem(CLASSIFIERS, line[1], f"pointproc.methods{line[2]}")
    model = pp.make_classifier(line[1]).fit(X, Y)
    save_model(model, tmp_path / "m")
    assert np.array_equal(load_model(tmp_path / "m").predict_proba(X), model.predict_proba(X))
