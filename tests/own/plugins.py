"""A user's own classes, as a study names them by import path."""

import os
import signal
import sys
import time

import numpy as np

import pointproc as pp


class Fixed(pp.Process):
    """Exactly `points` uniform points."""

    def __init__(self, points):
        self.points = points

    def draw(self, window, n, rng):
        return pp.Patterns.from_arrays([window.uniform(self.points, rng) for _ in range(n)], window)


class Flaky(Fixed):
    """Fails for about a third of its streams while the file `switch` exists."""

    def __init__(self, points, switch: str):
        self.points, self.switch = points, switch

    def typical_count(self, window):
        return self.points

    def draw(self, window, n, rng):
        if rng.random() < 0.35 and os.path.exists(self.switch):
            raise ArithmeticError("an unlucky draw")
        return super().draw(window, n, rng)


class NearestMean:
    """The class whose mean count is nearest. It dawdles for `pause` seconds."""

    def __init__(self, pause=0.0):
        self.pause = pause

    def fit(self, X, y):
        time.sleep(self.pause)
        self.classes = np.unique(y)
        self.means = np.array([X.counts[y == label].mean() for label in self.classes])
        return self

    def predict(self, X):
        return self.classes[np.abs(X.counts[:, None] - self.means).argmin(axis=1)]


class Fatal(NearestMean):
    def fit(self, X, y):
        os.kill(os.getpid(), signal.SIGKILL)


class FreezesOnce(NearestMean):
    """Stops its process the first time. The next time it holds the interpreter's lock for `busy` seconds."""

    def __init__(self, switch: str, busy):
        super().__init__()
        self.switch, self.busy = switch, busy

    def fit(self, X, y):
        if not os.path.exists(self.switch):
            open(self.switch, "w").close()
            os.kill(os.getpid(), signal.SIGSTOP)
        sys.setswitchinterval(1000)
        end = time.monotonic() + self.busy
        while time.monotonic() < end:
            pass
        sys.setswitchinterval(0.005)
        return super().fit(X, y)


class CountLine:
    """A regressor: the least-squares line on the count."""

    def fit(self, X, y):
        self.line = np.polyfit(X.counts, y, 1)
        return self

    def predict(self, X):
        return np.polyval(self.line, X.counts)
