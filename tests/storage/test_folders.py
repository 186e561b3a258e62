"""File systems that lack something, and the files of a unit."""

import errno
import fcntl
import json
import os
import socket
import stat
import time
import zlib
from pathlib import Path

import numpy as np
import pytest
import zarr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays_of

import pointproc as pp
from pointproc.storage.folders.contents import joined
from pointproc.storage.folders.files import open_folder, replacing
from pointproc.storage.folders.lock import exclusive
from pointproc.storage.store import arrays, units


def test_a_file_system_that_cannot_flush_folders(tmp_path, monkeypatch):
    fsync = os.fsync

    def only_files(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", only_files)
    folder = open_folder(tmp_path)
    folder.write({"a/b": b"1"})
    folder.write_new({"c/d/e": b"22"})
    assert folder.sizes() == {"a/b": 1, "c/d/e": 2}


def test_replacing_waits_for_a_reader_to_close(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [PermissionError(errno.EACCES, "Access is denied")] * 2

    def as_on_windows(self, target):
        if refusals:
            raise refusals.pop()
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with replacing(tmp_path / "file") as scratch:
        scratch.write_text("new")
    assert ((tmp_path / "file").read_text(), refusals) == ("new", [])


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_without_flock_a_dead_holders_claim_lapses(
    code, tmp_path, monkeypatch, command, shell, line_study, stores, same
):
    def no_flock(*arguments):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", no_flock)
    words = "run", shell.study(line_study), "--untracked", "--no-report", "--out", "store"
    with exclusive(open_folder(tmp_path / "store")):
        assert f"when you delete {tmp_path}/store/.lock" in command(*words, code=1).stderr
    (dead := shell.start("true")).wait()
    claim = {"host": socket.gethostname(), "pid": dead.pid, "time": time.time()}
    (tmp_path / "store" / ".lock").write_text(json.dumps(claim))
    command(*words)
    same(tmp_path / "store", stores["line"])


@pytest.mark.parametrize(
    ("url", "message"),
    [("gs://bucket/x", "gcsfs"), ("nosuch://x/y", "nosuch"), (Path("s3://bucket/x"), "lost a slash")],
)
def test_a_url_that_cannot_be_opened_is_refused_for_its_own_reason(url, message):
    with pytest.raises(pp.InputError, match=message) as refusal:
        open_folder(url)
    assert "[s3]" not in str(refusal.value)


KINDS = arrays_of.from_dtype(np.dtype(bool)).map(lambda flag: np.dtype("U3" if flag else bool))


@given(
    arrays_of.arrays(
        KINDS | arrays_of.integer_dtypes() | arrays_of.floating_dtypes(),
        arrays_of.array_shapes(min_side=0, max_side=7),
    ),
    st.lists(st.integers(0, 7), max_size=4),
)
def test_zarr_reads_our_arrays(values, cuts):
    from zarr.buffer import default_buffer_prototype

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(arrays, "_CHUNK_BYTES", 40)
        packed = arrays.array_files("a", np.split(values, sorted(cuts)))
    files = {name: joined(contents) for name, contents in packed.items()}
    buffers = {name: default_buffer_prototype().buffer.from_bytes(data) for name, data in files.items()}
    theirs = zarr.open_array(zarr.storage.MemoryStore(buffers), path="a", mode="r")[...]
    for found in (theirs, arrays.read_array(files, "a")):
        assert found.shape == values.shape
        np.testing.assert_array_equal(found.astype(values.dtype), values)


def test_a_unit_holds_arrays_of_any_layout_and_its_checksums_are_of_the_files(tmp_path):
    grid = np.random.default_rng(0).random((6, 2))
    parts = [grid, grid[:0], grid[::-2], np.asfortranarray(grid), grid.astype(">f8"), grid.astype("f4")]
    entries = {units.Item("scene", "key", number): {"points": part} for number, part in enumerate(parts)}
    folder = open_folder(tmp_path)
    (unit,) = units.commit(folder, [units.pack_unit("patterns/a", entries)])
    for name, facts in unit.files.items():
        written = (tmp_path / "patterns/a" / name).read_bytes()
        assert facts == [len(written), zlib.crc32(written)]
    assert np.array_equal(units.UnitArrays(units.fetch(folder, unit)).arrays["points"], np.concatenate(parts))
