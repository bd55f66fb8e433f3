"""One run, from its spec to its record. Tables, claims and benchmarks all come through here."""

import contextlib
import math
import sys

import numpy as np

from vobench.errors import InputError
from vobench.harness.inspection import classify, true_value
from vobench.harness.record import Ending, Record
from vobench.harness.referee import Halt, Referee
from vobench.harness.run_spec import RunSpec
from vobench.inputs.catalogue import ProblemSource, load_method, load_problem
from vobench.inputs.problem import Problem
from vobench.inputs.python_file import describe
from vobench.methods.method import Method, Task
from vobench.solver.arrays import Vector
from vobench.solver.rules1979.constants import STPEPS
from vobench.solver.status import MESSAGES, Status

SUPPLIES = {1: "f", 2: "f and its gradient", 3: "f, its gradient and its Hessian"}


def obstacle(spec: RunSpec, supplied: int, needs: int) -> str | None:
    """Why this pairing cannot run, if it cannot."""
    maxav = spec.maxav or supplied
    if maxav > supplied:
        only = f"{spec.problem.name} supplies only {SUPPLIES[supplied]}"
        return f"{only}, so its MAXAV is at most {supplied}."
    if maxav < needs:
        return f"{spec.method.name} needs {SUPPLIES[needs]}, so its MAXAV is at least {needs}."
    return None


def start_of(source: ProblemSource, problem: Problem, x0: tuple[float, ...] | None) -> Vector:
    names = ", ".join(problem.variables)
    if x0 is None and source.formula is not None:
        raise InputError(f"A formula needs a start. Give x0, with one number for each of: {names}.")
    if x0 is not None and len(x0) != len(problem.x0):
        raise InputError(
            f"x0 has {len(x0)} entries, but {source.name} has {len(problem.x0)} variables"
            f"{f' ({names})' if names else ''}. Give one number for each, with decimal points."
        )
    return problem.x0.copy() if x0 is None else np.array(x0)


def run(spec: RunSpec, keeps_history: bool = False) -> Record:
    """Raises InputError if the run cannot start. An error during it goes into the record."""
    problem, method = load_problem(spec.problem), load_method(spec.method)
    if reason := obstacle(spec, problem.maxav, method.needs):
        raise InputError(f"{reason} Choose another MAXAV or method.")
    method.load()
    x0 = start_of(spec.problem, problem, spec.x0)
    if spec.moved is not None:
        x0 = spec.moved.applied_to(x0)
    record = Record(spec.problem.name, spec.label, spec.maxav or problem.maxav, Status.ERROR, "")
    record.n, record.minimum = len(x0), problem.minimum
    # What the user's code prints must not end up among the results.
    with np.errstate(all="ignore"), contextlib.redirect_stdout(sys.stderr):
        try:
            record.f_start = true_value(problem, x0)
            _contest(spec, problem, method, x0, record, keeps_history)
            if method.advice and not record.success:
                record.message += f" {method.advice}"
        except (Exception, SystemExit) as error:
            files = [file for file in (spec.problem.file, spec.method.file) if file]
            record.status, record.message = Status.ERROR, describe(error, files)
        except Halt as halt:
            record.status, record.message = halt.status, halt.message
    return record


def run_or_raise(spec: RunSpec, keeps_history: bool = False) -> Record:
    record = run(spec, keeps_history)
    if record.status is Status.ERROR:
        raise InputError(f"{record.method} on {record.problem}: {record.message}")
    return record


def _contest(
    spec: RunSpec, problem: Problem, method: Method, x0: Vector, record: Record, keeps_history: bool
) -> None:
    refereed = spec.refereed or not method.has_stopping_test
    tolerance = spec.tolerance or (STPEPS if refereed else None)
    referee = Referee(problem, spec, tolerance if refereed else None, keeps_history)
    given = min(record.maxav, method.uses)
    task = Task(
        referee.value,
        referee.gradient if given >= 2 else None,
        referee.hessian if given >= 3 else None,
        x0,
        tolerance,
        refereed,
        spec.budget.iterations,
        spec.options,
        referee.observe,
    )
    try:
        outcome = method.solve(task)
        x, record.status, record.message = outcome.x, outcome.status, outcome.message
    except Halt as halt:
        x = x0 if referee.best_x is None else referee.best_x
        record.status, record.message = halt.status, halt.message
    finally:
        record.seconds, record.nit = referee.seconds(), max(referee.nit, 0)
        record.nfev, record.njev, record.nhev = referee.nfev, referee.njev, referee.nhev
        record.gains, record.history = referee.gains, referee.history
    if record.status is Status.TIME_LIMIT:  # one more call might hang
        record.x, record.fun = x, referee.gains[-1].fun if referee.gains else record.f_start
        return
    record.x, record.fun = x, true_value(problem, x)
    record.grad_norm, record.error = referee.grad_norm(x), referee.error(x)
    _judge(record, problem, tolerance if refereed else None)


def _judge(record: Record, problem: Problem, referee_tolerance: float | None) -> None:
    """Replace what the method says of its run by what the referee finds."""
    assert record.x is not None
    assert record.fun is not None
    if record.status is Status.STOPPED:
        record.status = Status.CONVERGED
        record.message = f"Converged: the true gradient's max-norm is below {referee_tolerance:g}."
    elif record.success and referee_tolerance is not None:
        record.status = Status.NO_PROGRESS
        record.message = (
            f"It stopped before the gradient met the tolerance, saying: {record.message}"
        )
    if record.success and not math.isfinite(record.fun):
        record.status, record.message = Status.NOT_FINITE, MESSAGES[Status.NOT_FINITE]
    if record.success:
        record.ending = classify(problem, record.x, record.fun)
        if record.ending is Ending.SADDLE:
            record.status, record.message = Status.SADDLE, MESSAGES[Status.SADDLE]
