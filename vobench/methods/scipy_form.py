"""Run anything that has SciPy's calling convention: SciPy's own methods, and users' solvers."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vobench.errors import InputError
from vobench.methods.method import REFEREED_TOLERANCE, Method, Task
from vobench.solver.driver import Iterate, Outcome
from vobench.solver.objective import as_array
from vobench.solver.status import MESSAGES, Status


class _Stopped(BaseException):
    """Leaves a solver through its callback, whether or not it honours StopIteration."""


def solve_in_scipy_form(task: Task, call: Callable[[Callable[..., None]], Any]) -> Outcome:
    """`call` runs the solver with the callback that it is given."""
    last, nit = Iterate(task.x0, np.nan), 0

    def callback(reported: Any = None, *_: Any, intermediate_result: Any = None) -> None:
        nonlocal last, nit
        reported = reported if intermediate_result is None else intermediate_result
        x = as_array(getattr(reported, "x", reported), task.x0.shape, "The solver's iterate")
        if not np.array_equal(x, last.x):
            last, nit = Iterate(x, np.nan), nit + 1
            if task.observe(last):
                raise _Stopped

    try:
        if task.observe(last):
            raise _Stopped
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            result = call(callback)
            fields = result if isinstance(result, Mapping) else getattr(result, "__dict__", {})
            if "x" not in fields:
                raise InputError("The solver must return an OptimizeResult that holds x.")
            callback(fields["x"])
    except _Stopped:
        return Outcome(last.x, np.nan, None, nit, Status.STOPPED, MESSAGES[Status.STOPPED])
    status = Status.CONVERGED if fields.get("success", True) else Status.NO_PROGRESS
    if status is Status.NO_PROGRESS and fields.get("nit", 0) >= task.max_iterations:
        status = Status.BUDGET_SPENT
    return Outcome(last.x, np.nan, None, nit, status, str(fields.get("message", MESSAGES[status])))


def user_method(name: str, minimize: Callable[..., Any], needs: int) -> Method:
    """Call `minimize` as scipy.optimize.minimize calls a custom method."""

    def solve(task: Task) -> Outcome:
        options = dict(task.options)
        if task.tolerance is not None:
            options.setdefault("tol", REFEREED_TOLERANCE if task.refereed else task.tolerance)
        given = {"args": (), "jac": task.jac, "hess": task.hess, "hessp": None}
        given |= {"bounds": None, "constraints": (), **options}
        return solve_in_scipy_form(
            task, lambda callback: minimize(task.fun, task.x0.copy(), callback=callback, **given)
        )

    return Method(name, "a solver from a file", solve, needs, uses=3)
