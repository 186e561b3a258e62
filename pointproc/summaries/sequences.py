"""What the order of events on a line shows: their gaps, and their spectrum."""

import numpy as np
from scipy import fft

from pointproc._support.types import Array
from pointproc.summaries.gauge import Gauge
from pointproc.summaries.neighbourhoods import quantiles_of


def gap_names(gauge: Gauge) -> list[str]:
    """What each of `gap_statistics` is."""
    spread = ["short gaps", "the spread of the gaps", "the spread of the gaps", "the skew of the gaps"]
    quantiles = [f"the {share:.0%} quantile of the gaps" for share in gauge.quantiles]
    change = ["change from one gap to the next"] * 2 + ["speeding up against slowing down"]
    serial = [f"correlation of gaps {lag} apart" for lag in gauge.lags]
    return [
        *spread,
        *quantiles,
        *change,
        *serial,
        *(f"change between gaps {lag} apart" for lag in gauge.lags),
    ]


def gap_statistics(times: Array, gauge: Gauge) -> Array:
    """From sorted times. Gaps are relative to their mean, so the rate plays no part."""
    gaps = np.diff(times)
    if len(gaps) < 3 or not gaps.any():
        return np.full(len(gap_names(gauge)), np.nan)
    gaps /= gaps.mean()
    logs = np.log(gaps + 0.01)
    off, n = logs - logs.mean(), len(logs)
    variance = off @ off / (n - 1) + 1e-8
    spread = [
        logs.mean(),
        0.5 * np.log(variance),
        np.log(gaps.std(ddof=1) + 1e-4),
        (off**3).mean() / variance**1.5,
    ]
    steps = np.diff(logs)
    sizes = np.abs(steps)
    change = [np.log(sizes.mean() + 1e-4), np.log(np.median(sizes) + 1e-3), (steps * sizes).mean() / variance]
    serial, apart = np.full((2, len(gauge.lags)), np.nan)
    for position, lag in enumerate(gauge.lags):
        if lag < n - 1:
            serial[position] = off[lag:] @ off[:-lag] / ((n - lag) * variance) + 1 / n
            apart[position] = np.log(np.abs(logs[lag:] - logs[:-lag]).mean() + 1e-4)
    return np.concatenate([spread, quantiles_of(logs, gauge), change, serial, apart])


def crowding(times: Array, gauge: Gauge) -> Array:
    """For each length of memory: the mean logarithm of the recent rate at an event, as if half the events
    were triggered by recent ones. `times` are sorted, and in mean gaps from the record's start."""
    if len(times) < 2:
        return np.full(len(gauge.memories), np.nan)
    memories = np.array(gauge.memories)[:, None]
    scaled = times / memories
    recent = np.exp(np.logaddexp.accumulate(scaled, axis=1)[:, :-1] - scaled[:, 1:]) / memories
    return np.log((1 + recent + np.exp(-scaled[:, 1:])) / 2).mean(axis=1)


def cumulative_power(shares: Array) -> Array:
    """The periodogram of times given as shares of their record, which is about 1 for Poisson events.

    Element k is its integral up to k / 2 cycles a record. It reaches at least two cycles for each event.
    """
    bins = 2 ** int(np.clip(np.ceil(np.log2(8 * max(len(shares), 1))), 9, 17))
    place = np.clip(shares, 0, 1) * (bins - 1)
    below = np.minimum(place.astype(int), bins - 2)
    counts = np.bincount(below, 1 - (place - below), bins) + np.bincount(below + 1, place - below, bins)
    waves = fft.rfft(counts - len(shares) / bins, 2 * bins)[: bins // 2 + 1]
    blur = np.sinc(np.arange(len(waves)) / (2 * bins)) ** 4  # what sharing an event between bins takes away
    power = np.abs(waves) ** 2 / (blur * max(len(shares), 1))
    return np.append(0, np.cumsum(power[1:] + power[:-1]) / 4)
