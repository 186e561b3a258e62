import numpy as np
import pytest

import pointproc as pp
from pointproc.storage import load_model, read_patterns, save_model
from pointproc.storage.tables.notes import Topic


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def read_text(tmp_path):
    """Reads text, or bytes, as a file."""

    def call(content, **options):
        (tmp_path / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_patterns(tmp_path / "table", **options)

    return call


@pytest.fixture
def warnings_of():
    """The warnings of a reading, as one text."""
    return lambda events: "\n".join(note.text for note in events.remarks if note.topic is Topic.WARNING)


@pytest.fixture
def model_of(tmp_path):
    """A model that learned from a reading, saved and opened again."""

    def call(events):
        save_model(pp.make_classifier("count").fit(events.patterns, events.labels), tmp_path / "model")
        return load_model(tmp_path / "model")

    return call
