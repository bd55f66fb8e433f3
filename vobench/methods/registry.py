"""Every built-in method, by name."""

from collections.abc import Callable
from functools import partial
from types import ModuleType

from vobench.methods import galahad_tru, nlopt_newuoa
from vobench.methods.classic import conjugate, updates, variable_metric
from vobench.methods.method import Method, Task
from vobench.methods.scipy_form import REFEREED_TOLERANCE, scipy_methods
from vobench.solver.driver import Iterates, Outcome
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
    return f"solver/{rules}/*.py", "solver/trajectory.py", "solver/parabola.py"


def _optional(name: str, summary: str, maxav: int, adapter: ModuleType) -> Method:
    file = adapter.__name__.rpartition(".")[2]
    extra, code = name.partition(":")[0], (f"methods/{file}.py",)
    return Method(
        name, summary, adapter.solve, maxav, maxav, extra=extra, load=adapter.load, code=code
    )


def _older(name: str, summary: str, maxav: int, start: Callable[..., Iterates]) -> Method:
    return Method(
        name,
        summary,
        lambda task: task.drive(start),
        maxav,
        maxav,
        {},
        has_stopping_test=False,
        code=("methods/classic/*.py", "solver/parabola.py"),
    )


_DFP = partial(variable_metric.with_line_minima, update=updates.dfp)
_RANK_ONE = partial(variable_metric.with_line_minima, update=updates.rank_one)

METHODS = {
    method.name: method
    for method in [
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
        _older(
            "FR", "Fletcher and Reeves (1964), conjugate gradients", 2, conjugate.fletcher_reeves
        ),
        _older("DFP", "Davidon (1959), Fletcher and Powell (1963)", 2, _DFP),
        _older("B", "Broyden's rank-one update", 2, _RANK_ONE),
        _older("F", "Fletcher (1970), switching update", 2, variable_metric.fletcher),
        _older("P", "Powell (1964), conjugate directions", 1, conjugate.powell),
        _older("S", "Stewart (1967), DFP on differences", 1, _DFP),
        _older("C", "Cullum (1971), rank-one on differences; a reconstruction", 1, _RANK_ONE),
        *scipy_methods(),
        _optional("galahad:TRU", "GALAHAD's trust-region method", 3, galahad_tru),
        _optional("nlopt:NEWUOA", "Powell's NEWUOA, from NLopt", 1, nlopt_newuoa),
    ]
}
