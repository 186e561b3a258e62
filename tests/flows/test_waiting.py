"""What a command shows while the user waits. The clock is the tests' own."""

import io
import os
import sys
import threading
import types

import numpy as np
import pytest

import pointproc as pp
from pointproc._support.compiling import compiling_begins, telling_of_compiling
from pointproc._support.jit import jit
from pointproc._support.progress import Progress, counted, listening
from pointproc.flows.cli import main, progress, running
from pointproc.tasks.cluster.compute import Compute


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def clock(monkeypatch):
    """Time passes, and a display looks at it, only when a test says so."""
    clock = types.SimpleNamespace(now=0.0)
    monkeypatch.setattr(progress, "time", types.SimpleNamespace(monotonic=lambda: clock.now))
    monkeypatch.setattr(progress.Display, "tick_until_closed", lambda self: None)

    def wait(display, seconds):
        for _ in range(seconds):
            clock.now += 1
            display.tick()

    clock.wait = wait
    return clock


def uncached_kernel(module):
    """One that has no source file, and so must be compiled."""
    names = {"__name__": module}
    exec("def double(x): return 2 * x", names)
    return jit(names["double"])


def test_a_log_hears_of_slow_work_only_and_ever_more_seldom(clock, capsys):
    with progress.progress_display() as display:
        for _ in counted("quick", range(4)):
            clock.wait(display, 1)
        assert capsys.readouterr() == ("", "")
        for _ in counted("slow", range(1000, 1003)):
            clock.wait(display, 4)
        clock.wait(display, 80)
        display.show(Progress("scores", 2000, 2000))
    clock.wait(display, 100)
    out, err = capsys.readouterr()
    assert not out
    assert err.splitlines() == [
        "still working after 5 s; slow: 0 of 3",
        "still working after 15 s; slow: 2 of 3",
        *(f"still working after {seconds} s" for seconds in (35, 65, 95)),
        "scores: 2,000 of 2,000",
    ]


def test_bars_appear_late_and_make_way_for_other_output(clock, monkeypatch):
    screen = Terminal()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(sys, "stdout", screen)

    def drawn_in(seconds):
        start = screen.tell()
        clock.wait(display, seconds)
        return screen.getvalue()[start:]

    with progress.progress_display() as display:
        assert not drawn_in(1)
        assert "working" in drawn_in(1)
        display.show(Progress("scores", 3, 1500))
        assert "3 of 1,500" in drawn_in(1)
        print("half a ", end="")
        assert not drawn_in(2)
        print("line")
        assert screen.getvalue().endswith("half a line\n")
        assert "3 of 1,500" in drawn_in(1)
    assert sys.stdout is screen and sys.stderr is screen
    assert screen.getvalue().rfind("\x1b[?25h") > screen.getvalue().rfind("\x1b[?25l")  # the cursor is back


def test_any_command_shows_that_it_is_working(monkeypatch, capsys):
    drawn = threading.Event()
    draw = progress.Lines.draw
    monkeypatch.setattr(progress, "_FIRST_LINE_SECONDS", 0)
    monkeypatch.setattr(progress.Lines, "draw", lambda *given: (draw(*given), drawn.set())[0])
    monkeypatch.setattr(running, "studies", lambda arguments: print(drawn.wait(60)))
    assert main(["studies"]) == 0
    out, err = capsys.readouterr()
    assert out == "True\n" and err.startswith("still working after")


def test_long_loops_are_counted_to_their_ends(capsys):
    X = pp.Poisson(20).sample(pp.Box([0, 0], [1, 1]), 12, rng=0)
    events = []
    with listening(events.append):
        pp.make_classifier("auto").fit(X, np.arange(12) % 2)
        pp.diagnose(X[0], X.window, 99, rng=0)
        for _ in counted("left early", range(9)):
            break
    last = {event.stage: event for event in events}
    assert {"measuring", "learning", "trees", "weighing", "simulations", "left early"} <= set(last)
    assert all(event.done == event.total for event in last.values())
    assert [event.done for event in events if event.stage == "simulations"] == list(range(100))
    assert capsys.readouterr() == ("", "")


def test_a_command_says_once_that_it_is_compiling_and_a_library_call_never(monkeypatch, capsys):
    ours = uncached_kernel("pointproc.kernels")

    def said_by(work):
        monkeypatch.setattr(running, "studies", lambda arguments: work() and None)
        assert main(["studies"]) == 0
        return capsys.readouterr().err.count("compiling for this machine")

    assert said_by(lambda: ours(1) + ours(0.5)) == 1
    assert said_by(lambda: ours(2)) == 0
    assert said_by(lambda: uncached_kernel("mine")(1)) == 0
    ours(1j)
    assert capsys.readouterr() == ("", "")


def test_a_local_worker_tells_of_its_compiling():
    told = threading.Event()
    with telling_of_compiling(told.set), Compute(workers=1).connect() as connection:
        connection.client.submit(compiling_begins, priority=-1).result()
        assert told.wait(60)


@pytest.mark.parametrize("closed", [">&-", "2>&-"])
def test_a_closed_stream_stops_no_command(closed, shell):
    done = shell.run("sh", "-c", f"pointproc studies {closed}")
    assert ("rates" in done.stdout, done.stderr) == (closed == "2>&-", "")


TALKER = """
def talk(pattern):
    print("from the worker, λ")
    return {"rate": len(pattern.points)}
"""
MARKING = """
import sys
from pointproc.flows import run_study

class Marking:
    def write(self, text):
        return sys.__stdout__.write(text.replace("from the worker", "through the run"))

    def flush(self):
        pass

sys.stdout = Marking()
run_study("study.yaml", workers=1, tracked=False, report=False)
"""


@pytest.mark.services
def test_on_a_terminal_a_workers_printing_passes_through_the_run(shell):
    """Only there can the bars make way for it."""
    (shell.folder / "talker.py").write_text(TALKER, "utf-8")
    process = {"type": "poisson", "intensity": 2}
    study = {
        "task": "estimate",
        "replications": 3,
        "test": 2,
        "window": {"box": [[0, 1]]},
        "process": process,
    }
    shell.study(study | {"truth": {"rate": 2}, "methods": ["talker:talk"]})
    screen, terminal = os.openpty()
    with open(screen, "rb"), open(terminal, "wb") as stream:
        done = shell.run(sys.executable, "-c", MARKING, stderr=stream)
    assert done.stdout.splitlines() == ["through the run, λ"] * 6
