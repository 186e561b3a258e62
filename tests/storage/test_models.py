import io
import json
import sys
import zipfile

import numpy as np
import pytest

import pointproc as pp
from pointproc.classifiers.base import Learner
from pointproc.classifiers.registry import CLASSIFIERS, classifier_class
from pointproc.storage import load_model, save_model

LEARNED = [name for name in CLASSIFIERS if issubclass(classifier_class(name), Learner)]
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
            lambda document, files: document["model"]["learner"].__setitem__(0, "pathlib:Path"),
            "not a pointproc model",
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
