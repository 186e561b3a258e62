"""The compiler's cache saves time, and can never stop a run."""

import resource
import signal
import sys

import pytest

KERNEL = """
from pointproc._support.jit import jit

@jit
def double(x):
    return 2 * x

print(double(2), double(0.25), sum(double.stats.cache_hits.values()))
"""


@pytest.fixture
def run(shell):
    """Runs a kernel in a new process. Returns for how many of its two signatures the cache served."""
    (shell.folder / "kernel.py").write_text(KERNEL)

    def call(env=None, expected=("4", "0.5"), **options):
        env = {"NUMBA_CACHE_DIR": str(shell.folder / "cache"), **(env or {})}
        *results, hits = shell.run(sys.executable, "-B", "kernel.py", env=env, **options).stdout.split()
        assert tuple(results) == expected
        return int(hits)

    return call


def cached(shell):
    return sorted(path for path in (shell.folder / "cache").rglob("*") if path.is_file())


def test_damaged_or_swapped_files_are_compiled_anew(run, shell):
    assert (run(), run()) == (0, 2)
    first, second = cached(shell)
    second.write_bytes(first.read_bytes())
    first.write_bytes(b"")
    assert (run(), run()) == (0, 2)
    (shell.folder / "kernel.py").write_text(KERNEL.replace("2 * x", "3 * x"))
    assert run(expected=("6", "0.75")) == 0


def test_a_full_quota_costs_only_the_cache(run, shell):
    def no_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    assert run(preexec_fn=no_room) == 0
    assert cached(shell) == []


def test_unlike_processors_share_no_file(run, shell):
    assert (run(), run({"NUMBA_CPU_NAME": "generic"}), run()) == (0, 0, 2)
    assert len(cached(shell)) == 4
