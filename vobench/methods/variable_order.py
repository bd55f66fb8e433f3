"""Our own methods, as the harness runs them."""

from functools import partial
from types import ModuleType

from vobench.methods.method import REFEREED_TOLERANCE, Method, Task
from vobench.solver.driver import Outcome
from vobench.solver.rules1979 import loop as rules1979
from vobench.solver.rules1979.constants import STPEPS

_TRY_ROBUST = "The 1979 rules need a well-scaled function; try the method vo-robust."
_ORDERS = {"max_order": (2, 3, 4)}
_ROBUST_PARTS = _ORDERS | dict.fromkeys(("curved_search", "keep_factors"), (True, False))


def _vo(task: Task) -> Outcome:
    tolerance = task.tolerance or STPEPS
    rules = partial(rules1979.iterates, tolerance=tolerance, stops_itself=not task.refereed)
    return task.drive(partial(rules, **task.options))


def _load_robust() -> ModuleType:
    from vobench.solver.robust import loop

    return loop


def _vo_robust(task: Task) -> Outcome:
    tolerance = REFEREED_TOLERANCE if task.refereed else task.tolerance
    return task.drive(partial(_load_robust().iterates, tolerance=tolerance, **task.options))


def _solver(rules: str) -> tuple[str, ...]:
    shared = "solver/trajectory.py", "solver/parabola.py", "methods/variable_order.py"
    return f"solver/{rules}/*.py", *shared


METHODS = [
    Method(
        "vo",
        "VO by the rules of the 1979 report",
        _vo,
        1,
        3,
        _ORDERS,
        advice=_TRY_ROBUST,
        code=_solver("rules1979"),
    ),
    Method(
        "vo-robust",
        "VO by the robust rules",
        _vo_robust,
        1,
        3,
        _ROBUST_PARTS,
        load=_load_robust,
        code=_solver("robust"),
    ),
]
