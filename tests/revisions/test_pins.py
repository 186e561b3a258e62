"""No sampler, distance or method changes its output without a new revision."""

import json
import runpy
from pathlib import Path

import pytest

PINNED = runpy.run_path(str(Path(__file__).with_name("pinned.py")))
PARTS, PINS = PINNED["parts"](), json.loads(PINNED["FILE"].read_text())


@pytest.mark.parametrize("name", PARTS)
def test_the_output_is_that_of_its_revision(name):
    assert name in PINS, "a new part or revision: record it with `python tests/revisions/pinned.py`"
    found = PINNED["digest"](PARTS[name]())
    assert found == pytest.approx(PINS[name], rel=1e-6, abs=1e-9), "the output changed: raise the revision"
