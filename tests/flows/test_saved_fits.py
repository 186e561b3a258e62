"""What a saved fit carries into a diagnosis or a study."""

import json

import pandas as pd
import pytest

import pointproc as pp
from pointproc.flows.studies import load_study
from pointproc.storage import load_fit, save_fit

LINE = pp.Box([0], [10])


def test_a_saved_fit_keeps_its_doubt_and_its_caveats(command):
    points = pp.Renewal(10, shape=4).sample(LINE, rng=1)[0]
    fit = pp.fit_process(points, "lattice", rng=1, window=LINE, check=False)
    assert fit.reservations.doubt and fit.reservations.caveats
    save_fit(fit, "loose.fit")
    assert load_fit("loose.fit").reservations == fit.reservations
    pd.DataFrame({"t": fit.process.sample(LINE, rng=2)[0][:, 0]}).to_csv("new.csv", index=False)
    words = "new.csv", "--window", "0:10", "--simulations", 19, "--format", "json"
    found = json.loads(command("diagnose", *words, "--against", "loose.fit").stdout)
    assert found["doubt"] == fit.reservations.doubt and found["verdict"] != "consistent"
    assert set(fit.reservations.caveats) <= set(found["notes"])


def _poisson_fit(path, **scale):
    save_fit(pp.fit_process(pp.Poisson(9).sample(LINE, rng=1), "poisson", rng=1, check=False), path)
    document = json.loads(path.read_text("utf-8"))
    document["fits"]["fitted"]["scale"] |= scale
    del document["fits"]["fitted"]["reservations"]  # a file need not have them
    path.write_text(json.dumps(document), "utf-8")
    return {"fitted": str(path)}


def test_further_keys_replace_the_arguments_in_a_diagnosis(command, tmp_path):
    _poisson_fit(tmp_path / "nine.fit")
    pd.DataFrame({"t": pp.Poisson(9).sample(LINE, rng=1)[0][:, 0]}).to_csv("new.csv", index=False)
    against = "--against", "{fitted: nine.fit, intensity: 90}"
    assert "fewer points" in command("diagnose", "new.csv", "--window", "0:10", *against).stdout


def test_a_study_compares_the_units_of_its_fits(tmp_path, caplog):
    metres = _poisson_fit(tmp_path / "metres.fit", unit="metre", origin="in one grid")
    elsewhere = _poisson_fit(tmp_path / "elsewhere.fit", unit="metre", origin="in another grid")
    feet = _poisson_fit(tmp_path / "feet.fit", unit="foot", origin="in one grid")
    plain = _poisson_fit(tmp_path / "plain.fit")

    def load(other):
        load_study({"window": LINE.spec(), "processes": {"a": metres, "b": other}, "methods": ["count"]})

    load(elsewhere)  # a stationary process has no origin
    assert not caplog.text
    load(plain)
    assert "plain numbers" in caplog.text
    with pytest.raises(pp.InputError, match="a study has one window"):
        load(feet)
