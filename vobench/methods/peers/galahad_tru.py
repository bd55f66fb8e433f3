"""GALAHAD's trust-region method TRU, with its direct subproblem solver."""

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from vobench.errors import InputError
from vobench.methods.method import REFEREED_TOLERANCE, Task
from vobench.methods.scipy_form import solve_in_scipy_form
from vobench.solver.driver import Outcome

_UNBOUNDED = -1e300


@contextlib.contextmanager
def _unpinned() -> Iterator[None]:
    """The binding that GALAHAD insists on would put every worker on the first core."""
    cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else None
    try:
        yield
    finally:
        if cores:
            os.sched_setaffinity(0, cores)


def load() -> Any:
    # Without these, set before it loads, the direct solver fails with status -26.
    os.environ.update(OMP_CANCELLATION="TRUE", OMP_PROC_BIND="TRUE")
    with _unpinned():
        from galahad import tru
    return tru


def solve(task: Task) -> Outcome:
    return solve_in_scipy_form(task, lambda callback: _run(task, callback))


def _run(task: Task, callback: Callable[..., None]) -> dict[str, Any]:
    tru, n = load(), len(task.x0)
    lower = np.tril_indices(n)
    jac: Any = task.jac
    hess: Any = task.hess
    raised: list[BaseException] = []

    def guarded(function: Callable[..., Any], surrender: Any) -> Callable[..., Any]:
        """TRU ignores an exception, so after one it is fed values that make it stop."""

        def call(x: Any) -> Any:
            try:
                return surrender if raised else function(np.array(x))
            except BaseException as error:
                raised.append(error)
                return surrender

        return call

    def value(x: Any) -> float:
        return fun if np.isfinite(fun := task.fun(x)) else -_UNBOUNDED

    def gradient(x: Any) -> Any:
        found = jac(x)
        callback(x)  # TRU takes the gradient only at the points that it accepts
        return found

    options = tru.initialize()
    if unknown := task.options.keys() - options.keys():
        raise InputError(f"TRU has no option {min(unknown)}. See GALAHAD's manual.")
    options |= {"maxit": task.max_iterations, "maximum_radius": 1e12, "subproblem_direct": True}
    options |= {"error": 0, "out": 0, "obj_unbounded": _UNBOUNDED / 10}
    # Or it stops when another run in the same folder deletes the file that says it is alive.
    options["alive_unit"] = 0
    # LAPACK's dense factorizations: the default sparse ones take longer than the problems do.
    for kind, routine in (("definite", "potr"), ("symmetric", "sytr")):
        options["trs_options"][f"{kind}_linear_solver"] = routine.ljust(30)  # a Fortran string
    if tolerance := REFEREED_TOLERANCE if task.refereed else task.tolerance:
        options |= {"stop_g_absolute": tolerance, "stop_g_relative": 0.0}
    entries = len(lower[0])
    with _unpinned():
        tru.load(n, "dense", entries, None, None, None, options=options | dict(task.options))
        x, _ = tru.solve(
            n,
            entries,
            task.x0.copy(),
            guarded(value, _UNBOUNDED),
            guarded(gradient, np.zeros(n)),
            guarded(lambda x: hess(x)[lower], np.eye(n)[lower]),
        )
    report = tru.information()
    tru.terminate()
    if raised:
        raise raised[0]
    message = f"TRU ended with status {report['status']}."
    return {"x": x, "success": report["status"] == 0, "nit": report["iter"], "message": message}
