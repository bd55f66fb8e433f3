"""Powell's NEWUOA, as NLopt ships it."""

import math
from collections.abc import Callable
from typing import Any

from vobench.errors import InputError
from vobench.methods.method import REFEREED_TOLERANCE, Task
from vobench.methods.scipy_form import solve_in_scipy_form
from vobench.solver.driver import Outcome

_DEFAULT_TOLERANCE = 1e-8  # NLopt has none, and would never stop


def load() -> Any:
    import nlopt

    return nlopt


def solve(task: Task) -> Outcome:
    if len(task.x0) < 2:
        raise InputError("NEWUOA needs at least 2 variables. Choose another method.")
    return solve_in_scipy_form(task, lambda callback: _run(task, callback))


def _run(task: Task, callback: Callable[..., None]) -> dict[str, Any]:
    nlopt = load()
    solver = nlopt.opt(nlopt.LN_NEWUOA, len(task.x0))
    best_x, best = task.x0, math.inf

    def value(x: Any, _gradient: Any) -> float:
        nonlocal best_x, best
        if (fun := task.fun(x)) < best:
            best_x, best = x.copy(), fun
            callback(best_x)
        return fun

    solver.set_min_objective(value)
    solver.set_xtol_abs(
        REFEREED_TOLERANCE if task.refereed else task.tolerance or _DEFAULT_TOLERANCE
    )
    for name, setting in task.options.items():
        if not hasattr(solver, f"set_{name}"):
            raise InputError(f"NLopt has no option {name}. Try initial_step or xtol_rel.")
        getattr(solver, f"set_{name}")(setting)
    try:
        solver.optimize(task.x0.copy())
    except nlopt.RoundoffLimited:
        return {"x": best_x, "success": False, "message": "Rounding errors stopped NEWUOA."}
    return {"x": best_x, "message": f"NLopt ended with code {solver.last_optimize_result()}."}
