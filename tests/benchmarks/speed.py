"""Wall time and memory, each as a ratio to a peer in the same run. `make bench-speed` runs this.

Name any of rosen, ridge, factors, commands and harness to run only those.
"""

import csv
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from scipy import linalg, optimize

import vobench
from tests.regressions import ridge_logistic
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


def rosen_rows():
    for n, repeats in ((2, 201), (100, 101), (1000, 11)):
        ours, peer = partial(solve, vobench.minimize, n), partial(solve, "trust-exact", n)
        yield row(f"vo-robust on rosen, n = {n}", "trust-exact", ours, peer, repeats)


def ridge_row(n, name, minimize):
    """One call gives f and the gradient."""
    f, gradient, _ = ridge_logistic(n)
    calls, found = [], []

    def both(x):
        began = time.perf_counter()
        pair = f(x), gradient(x)
        calls.append(time.perf_counter() - began)
        return pair

    whole = seconds(lambda: found.append(minimize(both, np.zeros(n), jac=True)))
    assert found[0].success
    left = np.abs(gradient(found[0].x)).max()
    inside, own = sum(calls), whole - sum(calls)
    measured = {"calls": len(calls), "left": left, "inside": inside, "own": own}
    return {"n": n, "method": name, "share": own / inside} | measured


def ridge_table():
    methods = {
        "vo-robust": vobench.minimize,
        "vo-robust, final_hessian=False": partial(vobench.minimize, final_hessian=False),
        "L-BFGS-B": partial(optimize.minimize, method="L-BFGS-B"),
    }
    rows = [ridge_row(n, *method) for n in (400, 1500) for method in methods.items()]
    columns = {"n": "n", "method": "method", "calls": "calls", "left": "final gradient"}
    columns |= {"inside": "seconds in calls", "own": "own seconds", "share": "own / calls"}
    notes = ["5n rows of normal inputs and a ridge of 1. A call gives f and the gradient."]
    return Table("ridge", "Ridge logistic regression (measured)", columns, rows, notes)


def factor_rows():
    matrix = np.random.default_rng(0).normal(size=(1000, 1000))
    matrix += matrix.T
    ours, peer = partial(factorize, matrix), partial(linalg.ldl, matrix)
    yield row("vo's indefinite Cholesky, n = 1000", "scipy.linalg.ldl", ours, peer, 3)


def command_rows():
    peer = python("-c", "import scipy.optimize")
    for command in ("run rosenbrock", "table3"):
        ours = python("-m", "vobench", *command.split())
        yield row(f"vobench {command}", "import scipy.optimize", ours, peer, 11)


def harness_rows():
    with tempfile.TemporaryDirectory() as folder:
        yield from harness_rows_in(Path(folder))


def harness_rows_in(folder):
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


def time_table(rows):
    columns = {"what": "what", "ours": "seconds", "against": "against", "peer": "its seconds"}
    notes = [
        f"Peak n-by-n arrays at n = 1000: vo-robust {peak_arrays(vobench.minimize):.2f}, "
        f"trust-exact {peak_arrays('trust-exact'):.2f}.",
        f"{os.cpu_count()} cores, OPENBLAS_NUM_THREADS={os.getenv('OPENBLAS_NUM_THREADS', '')}, "
        f"Python {sys.version.split()[0]}, NumPy {np.__version__}.",
    ]
    return Table("speed", "Wall time (measured)", columns | {"ratio": "ratio"}, rows, notes)


def main(names):
    timed = {
        "rosen": rosen_rows,
        "factors": factor_rows,
        "commands": command_rows,
        "harness": harness_rows,
    }
    known = [*timed, "ridge"]
    if not set(names := names or known) <= set(known):
        sys.exit(f"Choose from: {', '.join(known)}.")
    rows = [row for name in timed if name in names for row in timed[name]()]
    tables = [time_table(rows)] if rows else []
    if "ridge" in names:
        tables.append(ridge_table())
    print(FORMATS["markdown"](tables))


if __name__ == "__main__":
    main(sys.argv[1:])
