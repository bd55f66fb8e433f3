"""The time and memory of fits, each as a ratio to SciPy's trf in the same run."""

import os
import statistics
import sys
import time
import tracemalloc
from functools import partial

import numpy as np
from scipy import optimize

import vobench
from vobench.report.formats import FORMATS
from vobench.report.table import Table


def decay(m):
    """3 parameters: an exponential over a background."""
    t = np.linspace(0, 4, m)
    y = 2.5 * np.exp(-1.3 * t) + 0.5 + 0.05 * np.random.default_rng(0).normal(size=m)

    def jacobian(p):
        falling = np.exp(-p[1] * t)
        return np.column_stack([falling, -p[0] * t * falling, np.ones(m)])

    return lambda p: p[0] * np.exp(-p[1] * t) + p[2] - y, jacobian, np.ones(3)


def peak(m):
    """3 parameters: a Gaussian, from `curve_fit`'s default start."""
    t = np.linspace(-5, 5, m)
    y = 3 * np.exp(-(((t - 0.5) / 1.3) ** 2) / 2) + 0.05 * np.random.default_rng(0).normal(size=m)

    def jacobian(p):
        z = (t - p[1]) / p[2]
        bell = np.exp(-z * z / 2)
        return np.column_stack([bell, p[0] / p[2] * z * bell, p[0] / p[2] * z * z * bell])

    return lambda p: p[0] * np.exp(-(((t - p[1]) / p[2]) ** 2) / 2) - y, jacobian, np.ones(3)


def spectrum(m):
    """20 parameters: six Gaussian peaks over a line."""
    t, rng = np.linspace(0, 14, m), np.random.default_rng(0)
    peaks = np.column_stack([rng.uniform(1, 3, 6), np.arange(2, 14, 2), rng.uniform(0.3, 0.6, 6)])

    def model(p):
        shapes = (h * np.exp(-(((t - at) / w) ** 2) / 2) for h, at, w in p[2:].reshape(-1, 3))
        return p[0] + p[1] * t + sum(shapes)

    def jacobian(p):
        columns = [np.ones(m), t]
        for height, at, width in p[2:].reshape(-1, 3):
            z = (t - at) / width
            bell = np.exp(-z * z / 2)
            columns += [bell, height / width * z * bell, height / width * z * z * bell]
        return np.column_stack(columns)

    y = model(np.array([0.5, 0.02, *peaks.ravel()])) + 0.05 * rng.normal(size=m)
    guesses = np.column_stack([np.full(6, 2.0), peaks[:, 1] + 0.2, np.full(6, 0.5)])
    return lambda p: model(p) - y, jacobian, np.array([0.0, 0.0, *guesses.ravel()])


def seconds(call):
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def traced(call):
    tracemalloc.start()
    result = call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return result, peak / 1e6


def row(problem, m, with_jacobian, repeats):
    """Medians of alternating runs, so that a busy moment weighs on both."""
    residuals, jacobian, start = problem(m)
    calls = [
        partial(library.least_squares, residuals, start, jacobian if with_jacobian else "2-point")
        for library in (vobench, optimize)
    ]
    (ours, memory), (peer, peer_memory) = map(traced, calls)
    assert ours.success
    assert ours.cost <= peer.cost * (1 + 1e-9)
    pairs = [[seconds(call) for call in calls] for _ in range(repeats)]
    taken, peer_taken = map(statistics.median, zip(*pairs, strict=True))
    return {
        "model": problem.__name__,
        "parameters": len(start),
        "points": m,
        "supplied": "Jacobian" if with_jacobian else "values",
        "seconds": taken,
        "trf's seconds": peer_taken,
        "ratio": taken / peer_taken,
        "peak MB": memory,
        "trf's MB": peer_memory,
    }


def main():
    fits = (decay, 50, 301), (peak, 50, 301), (spectrum, 100_000, 5), (spectrum, 1_000_000, 1)
    rows = [row(fit, m, given, repeats) for fit, m, repeats in fits for given in (True, False)]
    notes = [
        "least_squares at default settings. Ours also finds the covariance.",
        f"{os.cpu_count()} cores, Python {sys.version.split()[0]}, NumPy {np.__version__}.",
    ]
    columns = {name: name for name in rows[0]}
    print(FORMATS["markdown"]([Table("fit-speed", "Fits (measured)", columns, rows, notes)]))


if __name__ == "__main__":
    main()
