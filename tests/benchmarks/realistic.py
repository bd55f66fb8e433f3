"""vobench.minimize and SciPy, at their defaults, on the realistic models. See docs/models.md."""

import argparse
import hashlib
import json
import os
import re
import statistics
import time
import warnings
from collections import Counter
from dataclasses import dataclass
from fnmatch import fnmatch
from functools import cache, partial
from pathlib import Path

import numpy as np
import scipy
from scipy import linalg, optimize

import vobench
from vobench.problem_sets import realistic
from vobench.report.formats import FORMATS
from vobench.report.table import Table

OURS = "vo-robust"
PEERS = {"BFGS": (1, 2), "L-BFGS-B": (1, 2), "trust-exact": (3,)}
RESPECTS = ("point", "status", "errors", "cost")

ERRORS_WITHIN = 0.05
PLAINLY_SHORT = 1e-3  # a success this far above the minimum is false, not merely rough
TIMES_BFGS = 3  # BFGS stops at a rough answer, and confirms nothing
HESSIANS = 4  # to confirm a minimum, even a singular one, and to measure its errors
GRADIENTS_IF_BFGS_FAILS = 50  # a BFGS that gives up at once is no measure of the work
CUT_OFF = 10  # allowances, after which a run is ended and is wrong in all respects
BUILD = Path(__file__).parents[2] / "build"


class CutOff(BaseException):
    """Not an Exception, so that no solver takes it for a point outside the domain."""


@dataclass
class Run:
    name: str
    seed: int
    maxav: int
    method: str
    calls: int
    allowed: int
    seconds: float
    faults: dict[str, str]  # by respect
    false_success: bool = False
    raised: bool = False


def solve(name, seed, maxav, method, most):
    """The result or the exception, and the calls, of which a Hessian counts as n."""
    model, calls = realistic.build(name, seed), 0

    def counted(function, price):
        def call(x):
            nonlocal calls
            calls += price
            if calls > most:
                raise CutOff("too many calls")
            return function(x)

        return call

    jac = counted(model.gradient, 1) if maxav > 1 else None
    hess = counted(model.hessian, len(model.x0)) if maxav > 2 else None
    minimize = vobench.minimize if method == OURS else partial(optimize.minimize, method=method)
    try:
        result = minimize(counted(model.f, 1), model.x0.copy(), jac=jac, hess=hess)
    except (Exception, CutOff) as error:
        result = error
    return result, calls


@cache
def reference(name, seed):
    model = realistic.build(name, seed)
    return model, model.answer()


def answer_for(name, seed, x):
    model, answer = reference(name, seed)
    return (model.answer_near and model.answer_near(x)) or answer


def gap_at(model, answer, x):
    try:
        gap = abs(float(model.exact(x)) - answer.minimum)
    except (ArithmeticError, ValueError):
        return np.inf
    return np.inf if np.isnan(gap) else gap


def point_fault(result, answer, gap):
    if gap > answer.tolerance:
        return f"f is {gap:.1e} from the minimum, over {answer.tolerance:.0e}"
    if not abs(float(result.fun) - answer.minimum) <= 2 * answer.tolerance:
        return f"reports f = {result.fun:.10g} for {answer.minimum:.10g}"
    if abs(result.x).max() > answer.farthest:
        return f"drifted to |x| = {abs(result.x).max():.1e}"
    return None


def status_fault(result, answer):
    right = [status.value for status in answer.statuses]
    if "status_name" not in result:
        # SciPy has no word for unbounded and names no variable, so only its claim is judged.
        possible = any((status == "converged") == result.success for status in right)
        return None if possible else f"success is {result.success}"
    if result.status_name not in right:
        return f"{result.status_name}, not {' or '.join(right)}"
    named = {int(index) for index in re.findall(r"x\[(\d+)\]", result.message)}
    if answer.named and not named & set(answer.named):
        return f"does not name {' or '.join(f'x[{i}]' for i in answer.named)}"
    if answer.names_noise and not re.search("nois[ey]", result.message, re.IGNORECASE):
        return "does not name noise"
    return None


def covariance(result):
    """trust-exact returns only the Hessian, which its user would invert if it is definite."""
    if "hess_inv" in result:
        return result.hess_inv
    try:
        return linalg.cho_solve(linalg.cho_factor(result.hess), np.eye(len(result.x)))
    except ValueError:
        return None


def errors_fault(result, answer):
    inverse = covariance(result)
    if inverse is None:
        if answer.errors is None or answer.may_withhold:
            return None
        return f"withheld ({result.get('hess_inv_reason')})"
    if answer.errors is None:
        return "given where there are none"
    errors = np.sqrt((inverse @ np.eye(len(result.x))).diagonal())
    off = abs(errors / answer.errors - 1).max()
    return None if off <= ERRORS_WITHIN else f"{off:.0%} off"


def judge(result, model, answer):
    """The faults of the point, the status and the errors, and whether a success is false."""
    gap = gap_at(model, answer, result.x)
    faults = {
        "point": point_fault(result, answer, gap),
        "status": status_fault(result, answer),
        "errors": errors_fault(result, answer),
    }
    false = "converged" not in answer.statuses or gap > max(answer.tolerance, PLAINLY_SHORT)
    return {k: fault for k, fault in faults.items() if fault}, bool(result.success and false)


def allowance(name, seed, maxav):
    """The calls that a run may take. `maxav` is 1 or 2, as BFGS takes no Hessian."""
    model = reference(name, seed)[0]
    n = len(model.x0)
    gradient, hessian = (n + 1, n * (n + 1)) if maxav == 1 else (2, 2 * n)
    result, calls = solve(name, seed, maxav, "BFGS", np.inf)
    arrived = False
    if not isinstance(result, BaseException):
        answer = answer_for(name, seed, result.x)
        arrived = gap_at(model, answer, result.x) <= max(answer.tolerance, PLAINLY_SHORT)
    if not arrived:
        calls = max(calls, GRADIENTS_IF_BFGS_FAILS * gradient)
    return TIMES_BFGS * calls + HESSIANS * hessian


class Allowances:
    """Kept on disk, under a name that changes with the models, these rules and the libraries."""

    def __init__(self):
        sources = [Path(__file__), *sorted(Path(realistic.__file__).parent.glob("*.py"))]
        text = b"".join(path.read_bytes() for path in sources)
        digest = hashlib.sha256(text + f"{scipy.__version__} {np.__version__}".encode())
        self.path = BUILD / f"realistic-{digest.hexdigest()[:12]}.json"
        self.known = json.loads(self.path.read_text()) if self.path.exists() else {}

    def of(self, name, seed, maxav):
        key = f"{name}:{seed}:{min(maxav, 2)}"
        if key not in self.known:
            self.known[key] = allowance(name, seed, min(maxav, 2))
        return self.known[key]

    def save(self):
        self.path.parent.mkdir(exist_ok=True)
        draft = self.path.with_suffix(f".{os.getpid()}")
        draft.write_text(json.dumps(self.known))
        draft.replace(self.path)


def run_one(name, seed, maxav, method, allowed):
    began = time.process_time()
    result, calls = solve(name, seed, maxav, method, CUT_OFF * allowed)
    run = Run(name, seed, maxav, method, calls, allowed, time.process_time() - began, {})
    if isinstance(result, BaseException):
        run.faults = dict.fromkeys(RESPECTS, f"{type(result).__name__}: {result}")
        run.raised = not isinstance(result, CutOff)
        return run
    model, answer = reference(name, seed)[0], answer_for(name, seed, result.x)
    run.faults, run.false_success = judge(result, model, answer)
    if calls > allowed:
        run.faults["cost"] = f"{calls} calls, over {allowed}"
    return run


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
