"""Run anything that has SciPy's calling convention: SciPy's own methods, and users' solvers."""

import importlib
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from vobench.errors import InputError
from vobench.methods.method import Method, Task
from vobench.solver.driver import Iterate, Outcome
from vobench.solver.objective import as_array
from vobench.solver.status import MESSAGES, Status

_NO_LIMIT = 10**9  # the referee holds the budget of calls

# name: (needs, uses, the options that its tolerance sets, settings that make the contest fair)
_SCIPY: dict[str, tuple[int, int, tuple[str, ...], dict[str, Any]]] = {
    "BFGS": (1, 2, ("gtol",), {}),
    "L-BFGS-B": (1, 2, ("gtol",), {"maxfun": _NO_LIMIT}),
    "CG": (1, 2, ("gtol",), {}),
    "Newton-CG": (2, 3, ("xtol",), {}),
    "trust-exact": (3, 3, ("gtol",), {"max_trust_radius": 1e12}),
    "trust-krylov": (3, 3, ("gtol",), {"max_trust_radius": 1e12}),
    "trust-ncg": (3, 3, ("gtol",), {"max_trust_radius": 1e12}),
    "Nelder-Mead": (1, 1, ("xatol", "fatol"), {"maxfev": _NO_LIMIT}),
    "Powell": (1, 1, ("xtol", "ftol"), {"maxfev": _NO_LIMIT}),
    "COBYQA": (1, 1, ("final_tr_radius",), {"maxfev": _NO_LIMIT}),
}
# Under the referee a method's own test must not end the run first.
REFEREED_TOLERANCE = 1e-14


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


def _solve_with_scipy(name: str, task: Task) -> Outcome:
    from scipy.optimize import OptimizeWarning, minimize

    _, _, tolerances, fair = _SCIPY[name]
    options = {"maxiter": task.max_iterations, **fair}
    tolerance = REFEREED_TOLERANCE if task.refereed else task.tolerance
    if tolerance is not None:
        options |= dict.fromkeys(tolerances, tolerance)
        if name == "L-BFGS-B":
            options["ftol"] = 0.0  # or its test on the fall in f would pre-empt the gradient's
    options |= task.options

    def call(callback: Callable[..., None]) -> Any:
        warnings.filterwarnings("error", "Unknown solver options", OptimizeWarning)
        return minimize(
            task.fun,
            task.x0,
            method=name,
            jac=task.jac,
            hess=task.hess,
            callback=lambda x: callback(x),
            options=options,
        )

    return solve_in_scipy_form(task, call)


def scipy_methods() -> list[Method]:
    load = partial(importlib.import_module, "scipy.optimize")
    return [
        Method(
            f"scipy:{name}",
            f"SciPy's {name}",
            partial(_solve_with_scipy, name),
            needs,
            uses,
            load=load,
        )
        for name, (needs, uses, _, _) in _SCIPY.items()
    ]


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
