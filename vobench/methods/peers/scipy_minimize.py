"""The methods of scipy.optimize.minimize."""

import importlib
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

from vobench.methods.method import REFEREED_TOLERANCE, Method, Task
from vobench.methods.scipy_form import solve_in_scipy_form
from vobench.solver.driver import Outcome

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
            code=("methods/peers/scipy_minimize.py",),
        )
        for name, (needs, uses, _, _) in _SCIPY.items()
    ]
