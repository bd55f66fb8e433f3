"""Wall time and memory, each as a ratio to a peer in the same run. `make bench` runs this."""

import csv
import multiprocessing
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy import linalg, optimize

import vobench
from vobench.report.formats import FORMATS
from vobench.report.table import Table
from vobench.solver.rules1979.cholesky import factorize

DERIVATIVES = {"jac": optimize.rosen_der, "hess": optimize.rosen_hess}


def seconds(call):
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def row(what, against, ours, peer, repeats):
    """Medians of alternating runs, so that a busy moment weighs on both."""
    pairs = [(seconds(ours), seconds(peer)) for _ in range(repeats)]
    return compared(what, against, *map(statistics.median, zip(*pairs, strict=True)))


def compared(what, against, ours, peer):
    return {"what": what, "against": against, "ours": ours, "peer": peer, "ratio": ours / peer}


def solve(method, n):
    x0 = [-1.2, 1.0] if n == 2 else np.full(n, 1.5)
    result = optimize.minimize(optimize.rosen, x0, method=method, **DERIVATIVES)
    assert result.success
    assert result.fun < 1e-8


def python(*words):
    return partial(subprocess.run, [sys.executable, *words], capture_output=True, check=True)


def rosen_row(n, repeats, note=""):
    ours, peer = partial(solve, vobench.minimize, n), partial(solve, "trust-exact", n)
    return row(f"vo-robust on rosen, n = {n}{note}", "trust-exact", ours, peer, repeats)


def solver_rows():
    for n, repeats in ((2, 201), (100, 101), (1000, 21)):
        yield rosen_row(n, repeats)
    # BLAS reads its number of threads when it loads, so this row needs a new process.
    with (
        patch.dict(os.environ, OPENBLAS_NUM_THREADS="1"),
        multiprocessing.get_context("spawn").Pool(1) as pool,
    ):
        single = pool.apply(rosen_row, (1000, 21, ", one thread"))
    yield single
    matrix = np.random.default_rng(0).normal(size=(1000, 1000))
    matrix += matrix.T
    ours, peer = partial(factorize, matrix), partial(linalg.ldl, matrix)
    yield row("vo's indefinite Cholesky, n = 1000", "scipy.linalg.ldl", ours, peer, 3)


def command_rows():
    peer = python("-c", "import scipy.optimize")
    for command in ("run rosenbrock", "table3"):
        ours = python("-m", "vobench", *command.split())
        yield row(f"vobench {command}", "import scipy.optimize", ours, peer, 11)


def harness_rows(folder):
    def bench(count):
        config = folder / f"{count}.yaml"
        config.write_text(f"problem: rosenbrock\nmethod: vo\nstarts: {count}\n")
        return python("-m", "vobench", "bench", str(config), "--out", str(folder / str(count)))

    scaling = row("bench, 10,000 runs", "bench, 1,000 runs", bench(10_000), bench(1000), 1)
    yield scaling
    with (folder / "1000/runs.csv").open() as file:
        solving = sum(float(run["seconds"]) for run in csv.DictReader(file))
    yield compared("bench, 1,000 runs", "their solving alone", scaling["peer"], solving)
    yield compared("resuming 10,000 runs", "making them", seconds(bench(10_000)), scaling["ours"])


def peak_arrays(method, n=1000):
    tracemalloc.start()
    solve(method, n)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / (8 * n * n)


def main():
    with tempfile.TemporaryDirectory() as folder:
        rows = [*solver_rows(), *command_rows(), *harness_rows(Path(folder))]
    columns = {"what": "what", "ours": "seconds", "against": "against", "peer": "its seconds"}
    notes = [
        f"Peak n-by-n arrays at n = 1000: vo-robust {peak_arrays(vobench.minimize):.2f}, "
        f"trust-exact {peak_arrays('trust-exact'):.2f}.",
        f"{os.cpu_count()} cores, Python {sys.version.split()[0]}, NumPy {np.__version__}.",
    ]
    table = Table("speed", "Wall time (measured)", columns | {"ratio": "ratio"}, rows, notes)
    print(FORMATS["markdown"]([table]))


if __name__ == "__main__":
    main()
