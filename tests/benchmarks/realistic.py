"""vobench.minimize and SciPy, at their defaults, on the realistic models. See docs/models.md."""

import argparse
import statistics
import warnings
from collections import Counter
from fnmatch import fnmatch

import numpy as np
import scipy

from tests.benchmarks.realistic_runs import OURS, RESPECTS, Allowances, run_one
from vobench.problem_sets import realistic
from vobench.report.formats import FORMATS
from vobench.report.table import Table

PEERS = {"BFGS": (1, 2), "L-BFGS-B": (1, 2), "trust-exact": (3,)}


def wrong_line(run):
    reasons = [f"{respect}: {fault}" for respect, fault in run.faults.items()]
    if len(run.faults) > 1 and len(set(run.faults.values())) == 1:
        reasons = [run.faults["point"]]
    start = f"model:{run.name}:{run.seed} MAXAV {run.maxav} {run.method}: "
    return start + "FALSE SUCCESS; " * run.false_success + "; ".join(reasons)


def tally(runs):
    wrong = Counter(respect for run in runs for respect in run.faults)
    right = {respect: len(runs) - wrong[respect] for respect in RESPECTS}
    right["all"] = sum(not run.faults for run in runs)
    return {key: f"{count / len(runs):.1%}" for key, count in right.items()} | {
        "runs": len(runs),
        "false": sum(run.false_success for run in runs),
        "raised": sum(run.raised for run in runs),
        "calls": round(statistics.median(run.calls for run in runs)),
        "seconds": round(sum(run.seconds for run in runs), 1),
    }


def tables(runs):
    def having(**wanted):
        return [run for run in runs if all(getattr(run, k) == v for k, v in wanted.items())]

    columns = {"runs": "runs"} | {respect: respect for respect in RESPECTS}
    columns |= {"all": "all four", "false": "false successes", "raised": "exceptions"}
    columns |= {"calls": "median calls", "seconds": "CPU seconds"}
    summary = [
        {"maxav": maxav, "method": method} | tally(group)
        for maxav in (1, 2, 3)
        for method in (OURS, *PEERS)
        if (group := having(maxav=maxav, method=method))
    ]
    summary.append({"maxav": "all", "method": OURS} | tally(having(method=OURS)))
    by_model = []
    for name in dict.fromkeys(run.name for run in runs):
        row = {"model": name} | tally(having(name=name, method=OURS))
        for peer in PEERS:
            if group := having(name=name, method=peer):
                row[peer] = tally(group)["point"]
        by_model.append(row)
    peers = {peer: f"{peer}: point" for peer in PEERS if having(method=peer)}
    notes = [
        "docs/models.md has the rules. A Hessian counts as n calls. The allowance of calls is "
        "set by BFGS, which therefore always meets it.",
        f"Seeds: {len({run.seed for run in runs})}. SciPy {scipy.__version__}, "
        f"NumPy {np.__version__}.",
    ]
    first = {"maxav": "MAXAV", "method": "method"}
    return [
        Table("realistic", "Runs that are right (measured)", first | columns, summary, notes),
        Table(
            "realistic-models",
            f"{OURS} by model, over all MAXAV (measured)",
            {"model": "model"} | columns | peers,
            by_model,
        ),
    ]


def seeds(text):
    first, dash, last = text.partition("-")
    return range(int(first), int(last) + 1) if dash else range(int(text))


def main(words=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=["*"], help="names, or patterns as in 'ode*'")
    parser.add_argument("--seeds", type=seeds, default="20", help="how many, or a range as in 7-7")
    parser.add_argument("--maxav", type=int, nargs="+", choices=(1, 2, 3), default=(1, 2, 3))
    parser.add_argument("--no-peers", action="store_true", help=f"run only {OURS}")
    parser.add_argument("--wrong", action="store_true", help=f"list each wrong run of {OURS}")
    options = parser.parse_args(words)
    for pattern in options.models:
        if not any(fnmatch(name, pattern) for name in realistic.NAMES):
            parser.error(f"no model matches {pattern}. Choose from: {', '.join(realistic.NAMES)}")
    cases = [
        (name, seed, maxav)
        for name in realistic.NAMES
        if any(fnmatch(name, pattern) for pattern in options.models)
        for maxav in options.maxav
        if maxav <= realistic.build(name, 0).maxav
        for seed in options.seeds
    ]
    if not cases:
        parser.error("nothing to run: choose some seeds, and a MAXAV that these models supply")
    runs, allowances = [], Allowances()
    try:
        for name, seed, maxav in cases:
            peers = [peer for peer in PEERS if maxav in PEERS[peer] and not options.no_peers]
            for method in (OURS, *peers):
                with warnings.catch_warnings(action="ignore"):
                    run = run_one(name, seed, maxav, method, allowances.of(name, seed, maxav))
                runs.append(run)
                if options.wrong and method == OURS and run.faults:
                    print(wrong_line(run), flush=True)
    finally:
        allowances.save()
    print(FORMATS["markdown"](tables(runs)))


if __name__ == "__main__":
    main()
