"""NWB files as pynwb writes them. Unless a test says not, a unit fires at 0.05, 0.15, 0.25 s and so on."""

import datetime

import numpy as np
import pynwb
import pytest
from hdmf.common import EnumData

import pointproc as pp
from pointproc.storage import read_patterns

STEADY = 0.05 + np.arange(600) / 10


def session(units=2, **unit_columns):
    file = pynwb.NWBFile("test", "1", datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC))
    for name in unit_columns.keys() - {"spike_times", "obs_intervals", "id"}:
        file.add_unit_column(name, "of a unit")
    for unit in range(units):
        file.add_unit(
            **{"spike_times": STEADY} | {name: values[unit] for name, values in unit_columns.items()}
        )
    return file


def with_trials(file, count=10, gap=4.0, lengths=(1.0, 2.0), **columns):
    """Classes A and B take turns, from 2 s on."""
    for name in ["stim", *columns.keys() - {"id", "tags"}]:
        file.add_trial_column(name, "of a trial")
    for trial in range(count):
        start = 2 + gap * trial
        own = {name: values[trial] for name, values in columns.items()}
        file.add_trial(start, start + lengths[trial % 2], stim="AB"[trial % 2], **own)
    return file


@pytest.fixture
def save(tmp_path):
    def call(file, name="a.nwb"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        with pynwb.NWBHDF5IO(tmp_path / name, "w") as stream:
            stream.write(file)
        return tmp_path / name

    return call


@pytest.mark.parametrize(("window", "count"), [("0:2", 40), ("-0.5:1", 30), ("1.5:3.5", 40)])
def test_a_window_is_cut_from_the_whole_recording(window, count, save, model_of, warnings_of):
    path = save(with_trials(session()))
    events = read_patterns(path, label="stim", window=window)
    assert events.patterns.counts.tolist() == [count] * 10 and not warnings_of(events)
    assert read_patterns(path, like=model_of(events)).patterns.counts.tolist() == [count] * 10


@pytest.mark.parametrize(("window", "kept"), [("-3:1", 9), ("0:30", 8)])
def test_time_before_or_after_the_recording_is_not_silence(window, kept, save, warnings_of):
    events = read_patterns(save(with_trials(session())), window=window, where="start_time>0")
    assert len(events.patterns) == kept and len(set(events.patterns.counts)) == 1
    assert f"{10 - kept} trial(s) left out: not observed throughout the window" in warnings_of(events)


def test_a_window_from_before_the_session_is_refused_unless_it_is_a_models(save, model_of, warnings_of):
    path = save(with_trials(session()))
    with pytest.raises(pp.InputError, match=r'1 trial.*before the session.*where="start_time>2.0"'):
        read_patterns(path, window="-3:1")
    events = read_patterns(path, label="stim", window="-3:1", where="start_time>2.0")
    assert events.patterns.counts.tolist() == [80] * 9
    again = read_patterns(path, like=model_of(events), where=[])
    assert len(again.patterns) == 9 and "1 trial(s) left out" in warnings_of(again)


def test_a_window_wider_than_the_spikes_kept_near_each_trial_is_warned_of(save, warnings_of):
    near = STEADY[(STEADY % 4 > 1.5) & (STEADY % 4 < 3.5)]
    path = save(with_trials(session(3, spike_times=[near] * 3), lengths=(1.0, 1.0)))
    assert "no unit ever fires" in warnings_of(read_patterns(path, window="0:2"))
    assert not warnings_of(read_patterns(path, window="-0.5:1.5"))


def test_a_file_with_spikes_only_in_its_trials_has_no_time_between_them(save):
    inside = STEADY[(STEADY % 4 > 2) & (STEADY % 4 < 3) & (STEADY < 40)]
    path = save(with_trials(session(spike_times=[inside] * 2), lengths=(1.0, 1.0)))
    with pytest.raises(pp.InputError, match="no unit was observed throughout the window"):
        read_patterns(path, window="-0.5:1")


@pytest.mark.parametrize("from_start", [False, True])
def test_times_count_from_an_onset(from_start, save, model_of, warnings_of):
    delays = np.linspace(0.1, 0.7, 10)
    cues = 2 + 4 * np.arange(10) + delays
    written = np.where(np.arange(10) == 3, np.nan, delays if from_start else cues)
    path = save(with_trials(session(1, spike_times=[np.sort([0.1, 59, *(cues + 0.125)])]), cue=written))
    events = read_patterns(path, label="stim", onset="cue", window="-0.25:0.25")
    for found in (events, read_patterns(path, like=model_of(events))):
        assert np.allclose(found.patterns.points, [[0.125]] * 9)
        assert "1 trial(s) left out: no cue" in warnings_of(found)
    own = read_patterns(path, onset="cue").patterns
    assert np.allclose([window.low[0] for window in own.windows], -np.delete(delays, 3))


def test_overlapping_trials_each_keep_their_shared_spikes(save):
    events = read_patterns(save(with_trials(session(), gap=1.0, lengths=(3.0, 3.0))))
    assert events.patterns.counts.tolist() == [60] * 10
    assert any(
        note.endswith("hold 240 of 1,200 spikes, some of them more than once") for note in events.notes
    )


def test_any_table_of_intervals_can_be_the_trials(save, model_of):
    file = with_trials(session())
    shown = file.create_time_intervals("gratings", "what was shown")
    shown.add_column("angle", "in degrees")
    for number in range(6):
        shown.add_row(start_time=5.0 * number, stop_time=5.0 * number + 0.5, angle=90 * (number % 2))
    for start in (0.0, 30.0):
        file.add_epoch(start, start + 20, tags=["sleep" if start else "run"])
    path = save(file)
    events = read_patterns(path, label="angle")
    assert events.labels.tolist() == ["0"] * 3 + ["90"] * 3 and set(events.patterns.counts) == {10}
    assert len(read_patterns(path, like=model_of(events)).patterns) == 6
    assert read_patterns(path, sheet="epochs", label="tags").labels.tolist() == ["run", "sleep"]
    assert read_patterns(path, sheet="units").patterns.counts.tolist() == [600, 600]
    with pytest.raises(pp.InputError, match="epochs, gratings, trials"):
        read_patterns(path, sheet="flashes")


@pytest.mark.filterwarnings("ignore:EnumData is experimental")
def test_tags_enumerations_and_locations_are_columns(save):
    file = with_trials(session(0), count=4, tags=[["hit", "late"], ["miss"], ["hit"], ["miss", "late"]])
    file.trials.add_column("side", "chosen", data=[0, 1, 1, 0], col_cls=EnumData)
    file.trials["side"].elements.extend(["right", "left"])
    device = file.create_device("rig")
    for number, area in enumerate(["CA1", "V1"]):
        probe = file.create_electrode_group(f"probe{number}", "a probe", "brain", device)
        file.add_electrode(location=area, group=probe)
    for number in range(2):
        file.add_unit(STEADY[:: number + 1], electrodes=[number], id=0)
    path = save(file)
    assert read_patterns(path, where="tags=late").names.tolist() == ["0", "3"]
    assert read_patterns(path).column("side").tolist() == ["right", "left", "left", "right"]
    assert read_patterns(path, where="location=V1").patterns.counts.tolist() == [5, 10, 5, 10]
    assert set(read_patterns(path).patterns.marks["unit"]) == {"probe0/0", "probe1/0"}


def test_the_trials_are_the_roster_whatever_is_done_to_the_units(save):
    path = save(with_trials(session(spike_times=[STEADY, STEADY[:100]], quality=["noise", "good"])))
    events = read_patterns(path, label="stim", where="quality=good")
    assert events.patterns.counts.tolist() == [10, 0, 0, 0, 0, 20, 0, 0, 0, 0]
    assert len(read_patterns(path, where="time>1.5").patterns) == 10


def test_units_of_different_files_stay_different(save, tmp_path, model_of):
    save(with_trials(session(2)), "mice/one.nwb")
    second = save(with_trials(session(3)), "mice/two.nwb")
    events = read_patterns(tmp_path / "mice", label="stim", group="file")
    assert sorted(set(events.patterns.marks["unit"])) == ["one/0", "one/1", "two/0", "two/1", "two/2"]
    assert len(events.patterns) == 20
    again = read_patterns(second, like=model_of(events)).patterns
    assert set(again.marks["unit"]) == {"two/0", "two/1", "two/2"}


def test_times_that_start_again_in_each_trial_are_warned_of(save, warnings_of):
    events = read_patterns(save(with_trials(session(1, spike_times=[np.tile(STEADY[:30], 10)]))))
    assert "go backwards" in warnings_of(events)


def test_intervals_of_observation_that_overlap_count_once(save, warnings_of):
    seen = [[[0.0, 39.0], [38.0, 39.0]], [[0.0, 25.0], [20.0, 60.0]], [[0.0, 60.0]]]
    events = read_patterns(save(with_trials(session(3, obs_intervals=seen))))
    assert set(events.patterns.marks["unit"]) == {"1", "2"} and "1 unit(s) left out" in warnings_of(events)


@pytest.mark.parametrize("how", ["invalid", "unobserved"])
def test_without_trials_a_gap_is_left_out_of_points_and_windows(how, save):
    file = session(1, **({"obs_intervals": [[[0.0, 10.0], [40.0, 59.95]]]} if how == "unobserved" else {}))
    if how == "invalid":
        file.add_invalid_time_interval(10.0, 40.0)
    path = save(file)
    X = read_patterns(path).patterns
    assert X.counts.tolist() == [100, 200] and np.allclose(X.volumes, [10, 19.95])
    assert read_patterns(path, time="time", every=5, end=60).patterns.counts.tolist()[:5] == [50] * 5
    with pytest.raises(pp.InputError, match="no unit was observed throughout the window"):
        read_patterns(path, window="0:50")


def test_an_invalid_time_without_a_stop_lasts_to_the_end(save):
    file = with_trials(session())
    file.add_invalid_time_interval(17.0, np.nan)
    assert read_patterns(save(file)).names.tolist() == ["0", "1", "2", "3"]


def test_trials_with_the_same_id_stay_apart(save):
    events = read_patterns(save(with_trials(session(), id=[0, 1] * 5)), label="stim")
    assert events.patterns.counts.tolist() == [20] * 5 + [40] * 5


def test_a_column_of_the_units_is_no_class(save, command, warnings_of):
    path = save(with_trials(session(label=["good", "mua"])))
    assert "name the column of classes" in command("train", path, "--out", "m", code=2).stderr
    assert "recognising units" in warnings_of(read_patterns(path, label="label"))
