"""One run on a realistic model: its calls are counted against an allowance, and it is judged."""

import hashlib
import json
import os
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import scipy
from scipy import optimize

import vobench
from tests.benchmarks import realistic_judging
from tests.benchmarks.realistic_judging import PLAINLY_SHORT, answer_for, gap_at, judge, reference
from vobench.problem_sets import realistic

OURS = "vo-robust"
RESPECTS = ("point", "status", "errors", "cost")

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
        sources = [Path(__file__), Path(realistic_judging.__file__)]
        sources += sorted(Path(realistic.__file__).parent.glob("*.py"))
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
