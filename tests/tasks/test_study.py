import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pointproc as pp
from pointproc.flows.studies import built_in, load_study
from pointproc.study.definition import Study
from pointproc.study.staging import scene_of
from pointproc.tasks.plan.batching import Batcher
from pointproc.tasks.plan.laying_out import lay_out
from pointproc.tasks.plan.orders import Drawing, Piece
from pointproc.tasks.plan.schema import StudyFile, standard_study
from pointproc.tasks.plan.study_file import apply_settings, parse_study

TEXT = """name: no
replications: 1000
classes: {λ: [1, 2]}
grid: {s: [0.001, inf]}
window: {box: [[0, 10]]}
process: {type: lattice, rate: λ, scale: s}
methods: [bayes]
"""


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("1000", "1e3").replace("0.001", "1e-3").replace("10]", "010]").encode(),
        TEXT.replace("inf", "∞").encode(),
        TEXT.replace("0.001, inf", ".inf, 0.001").encode(),
        TEXT.replace("λ", "lambda").encode(),
    ],
)
def test_a_study_as_people_type_it(content):
    found, expected = (lay_out(standard_study(parse_study(data))) for data in (content, TEXT.encode()))
    assert (found.scenes, found.scores, found.replications, found.study.name) == (
        expected.scenes,
        expected.scores,
        1000,
        "no",
    )


@pytest.mark.parametrize("name", built_in())
def test_built_in_studies_are_sound(name):
    layout = lay_out(load_study(name))
    assert layout.study.name == name
    assert layout.study.description
    assert len(set(layout.scenes)) == (
        1 if name in ("bandwidth", "neighbours") else 3 if name == "radiality" else len(layout.cells)
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"replicates": 3}, "unknown key 'replicates'. Did you mean 'replications'"),
        ({"replications": 0}, "replications is 0"),
        ({"methods": ["count", "bays"]}, r"methods\[1\].*Did you mean 'bayes'"),
        ({"methods": [{"type": "knn-hausdorff", "kk": 1}]}, "Did you mean 'k'"),
        ({"methods": [{"type": "knn-hausdorff", "k": 99}]}, "only 30 training"),
        ({"methods": ["count", "count"]}, "twice"),
        ({"methods": ["point-knn"]}, "task: label-points"),
        ({"methods": ["pathlib:Path"]}, "not a classifier"),
        ({"train": 0}, "count.*train is 0"),
        ({"test": [1, 2]}, "test needs one value for each class"),
        ({"priors": [1, 1, -1]}, "prior is -1"),
        ({"classes": {"λ": [1, -2]}}, r"λ = -2\): rate is -2"),
        ({"classes": {"λ": [1]}}, "two classes"),
        ({"grid": {"T": [2, -5], "s": [1]}}, "positive length.*grid.T = -5"),
        ({"grid": {"T": [2, "five"], "s": [1]}}, "grid.T mixes"),
        ({"grid": {"T": [2], "s": [1], "method": [1]}}, "grid.method"),
        ({"window": {"box": [[0, "t"]]}}, "window: unknown name 't'. Did you mean 'T'"),
        ({"window": {"box": [[0, 1], [0, 1]]}, "methods": ["vote-mean"]}, "interval of time"),
        ({"process": {"type": "latice"}}, "Did you mean 'lattice'"),
        ({"process": {"type": "poisson", "intensity": "λ * (x - 1)"}}, "intensity is -"),
        (
            {"process": {"type": "poisson", "intensity": "__import__('os').getpid()"}},
            "intensity: .*not arithmetic",
        ),
        (
            {"process": {"type": "strauss", "beta": "λ", "gamma": 0.5, "radius": 0.1}},
            r"\(bayes\): Strauss has no known intensity",
        ),
        (
            {"process": {"type": "poisson", "intensity": "1e9 * λ"}},
            "2,000,000,000 points in a pattern.*POINTPROC_MAX_POINTS",
        ),
        ({"process": {"type": "poisson", "intensity": "-" * 60 + "λ"}}, "61 levels.*POINTPROC_MAX_DEPTH"),
        ({"grid": {name: list(range(1, 101)) for name in "Tsuv"}}, "100,000,000 cells.*POINTPROC_MAX_CELLS"),
    ],
)
def test_a_bad_study_is_refused_before_anything_starts(change, message, line_study, run, tmp_path):
    with pytest.raises(pp.InputError, match=message):
        run(line_study | change)
    assert not list(tmp_path.iterdir())


def test_bad_yaml(monkeypatch):
    laughs = "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(5))
    for text, message in (
        (laughs, "POINTPROC_MAX_ALIASES"),
        ("a: 1\na: 2", "line 2: 'a' is given twice"),
        ("a: [1", "not valid YAML"),
        ("a: &a [*a]", "own anchor"),
        ("a: !!python/name:os.getpid", "not valid YAML"),
        ("", "a mapping"),
    ):
        with pytest.raises(pp.InputError, match=message):
            parse_study(text.encode())
    monkeypatch.setenv("POINTPROC_MAX_ALIASES", "1000")
    assert len(parse_study(laughs.encode())) == 6


def test_settings(line_study):
    changed = apply_settings(
        line_study, ["lambda=4,5", "grid.T=[1]", "s=inf", "process.law=cauchy", "methods=count", "seed=9"]
    )
    assert (changed["classes"], changed["grid"]) == ({"λ": [4, 5]}, {"T": [1], "s": ["inf"]})
    assert (changed["process"]["law"], changed["methods"], changed["seed"]) == ("cauchy", ["count"], 9)
    assert "law" not in line_study["process"]
    with pytest.raises(pp.InputError, match="Did you mean 'replications'"):
        apply_settings(line_study, ["replication=2"])


def test_a_stream_depends_on_seed_process_window_class_and_replication_alone(line_study):
    def first(replication=0, **change):
        scene = scene_of(standard_study(line_study | change), {"T": 10, "s": 0.3})
        sample = scene.sample(scene.draw(replication), replication)
        return sample.patterns[sample.codes == scene.labels.index(2)].points

    assert np.array_equal(
        first(), first(classes={"λ": [7, 2.0]}, methods=["count"], name="other", replications=1)
    )
    assert not np.array_equal(first(), first(1))
    assert not np.array_equal(first(), first(seed=4))


@given(
    st.lists(st.tuples(st.integers(1, 300), st.floats(1, 1e6), st.floats(0, 1e8)), max_size=6),
    st.floats(1e-9, 1),
    st.integers(1, 500),
)
def test_batches_cover_each_replication_once(shapes, pace, slots):
    batcher, taken = (
        Batcher(
            [Piece(str(i), 0, n, (Drawing(),), weight, size) for i, (n, weight, size) in enumerate(shapes)]
        ),
        [],
    )
    while batcher.queue:
        batch = batcher.take(slots)
        batcher.observe(batch, pace * sum(piece.weight * piece.count for piece in batch), pace)
        taken += [(piece.scene, number) for piece in batch for number in range(piece.start, piece.stop)]
    assert taken == [(str(i), number) for i, shape in enumerate(shapes) for number in range(shape[0])]


def test_a_grid_takes_arrays_tuples_and_ranges(line_study):
    plain = line_study | {"grid": {"T": [2, 4], "s": [0.25, 0.5], "k": [1, 3]}}
    fancy = plain | {
        "grid": {"T": np.array([2, 4]), "s": (np.float32(0.25), 0.5), "k": range(1, 5, 2)},
        "classes": {"λ": np.arange(1, 4)},
        "test": np.int64(20),
    }
    assert load_study(fancy) == load_study(plain)


@pytest.mark.parametrize("name", built_in())
def test_a_study_is_a_frozen_value_that_survives_its_store(name):
    study = load_study(name)
    assert {study} == {Study.from_json(json.loads(json.dumps(study.to_json(), allow_nan=False)))}


@pytest.mark.parametrize("key", StudyFile.model_fields)
def test_an_empty_key_is_refused_or_means_its_default(key, line_study):
    line_study = line_study | {"grid": {"T": [2]}, "process": {"type": "poisson", "intensity": "λ"}}
    without = {name: value for name, value in line_study.items() if name != key}
    for empty in (None, "", {}):
        try:
            found = standard_study(without | {key: empty})
        except pp.InputError as error:
            assert key in str(error)
        else:
            assert found == standard_study(without)
