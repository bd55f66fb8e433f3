"""The forms in which SciPy lets a caller supply derivatives, turned into one Objective."""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import HessianUpdateStrategy, OptimizeWarning

from vobench.errors import InputError
from vobench.solver.arrays import Matrix, Vector, displaced
from vobench.solver.objective import BudgetSpent, Objective, UserFunction, as_array, as_number

_DIFFERENCES = ("2-point", "3-point", "cs")
_REMEMBERED = 4  # a search settles on one of its last few points


class _Supplied(Objective):
    """Counts real calls also where `fun` returns the gradient too, or `hess` is a product."""

    joint = by_products = False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._recent: dict[bytes, tuple[float, Vector]] = {}

    def value(self, x: Vector) -> float:
        return self._pair(x)[0] if self.joint else super().value(x)

    def gradient(self, x: Vector) -> Vector:
        if not self.joint:
            return super().gradient(x)
        gradient = self._pair(x)[1].copy()
        self.njev += 1
        return gradient

    def hessian(self, x: Vector) -> Matrix:
        if not self.by_products:
            return super().hessian(x)
        product: Any = self._hess
        hessian = np.empty((self.n, self.n))
        for i in range(self.n):
            self.nhev += 1
            hessian[i] = as_array(product(x.copy(), displaced(0 * x, i, 1.0)), x.shape, "hessp")
        return hessian

    def _pair(self, x: Vector) -> tuple[float, Vector]:
        if (key := x.tobytes()) not in self._recent:
            if self.nfev >= self._max_values:
                raise BudgetSpent
            self.nfev += 1
            pair = self._fun(x.copy())
            if not (isinstance(pair, tuple | list) and len(pair) == 2):
                raise InputError("With jac=True, fun must return a pair: the value, the gradient.")
            value = self._noted(x, as_number(pair[0], "fun"))
            gradient = np.full_like(x, math.nan)
            if value < math.inf:
                gradient = as_array(pair[1], x.shape, "The gradient from fun")
            self._recent[key] = value, gradient
            if len(self._recent) > _REMEMBERED:
                del self._recent[next(iter(self._recent))]
        return self._recent[key]


def objective_from(
    n: int, fun: Any, args: Any, jac: Any, hess: Any, hessp: Any, maxfev: float
) -> Objective:
    args = args if isinstance(args, tuple) else (args,)

    def bound(function: Callable[..., Any] | None) -> UserFunction | None:
        if function is None or not args:
            return function
        return lambda *given: function(*given, *args)

    if not callable(fun):
        raise InputError(f"fun is {fun!r:.40}, but it must be a function of x.")
    if type(fun).__name__ == "MemoizeJac" and jac == fun.derivative:
        # SciPy's wrapper for jac=True would hide the calls that it makes for gradients.
        fun, jac = fun.fun, True
    joint = isinstance(jac, bool | np.bool_) and bool(jac)
    jac = fun if joint else _function_or_none("jac", jac)
    hess, hessp = _function_or_none("hess", hess), _function_or_none("hessp", hessp)
    second = hessp if hess is None else hess
    if jac is None and second is not None:
        warnings.warn("The Hessian is not used without jac.", OptimizeWarning, stacklevel=3)
    objective = _Supplied(n, bound(fun), bound(jac), bound(second), maxfev)
    objective.joint, objective.by_products = joint, hess is None
    return objective


def _function_or_none(name: str, given: Any) -> Callable[..., Any] | None:
    """Each of SciPy's ways to ask for an estimate gets the solver's own estimate."""
    if given is None or isinstance(given, HessianUpdateStrategy):
        return None
    if callable(given):
        return given
    if isinstance(given, str) and given in _DIFFERENCES:
        return None
    if isinstance(given, bool | np.bool_) and not given:
        return None
    raise InputError(f"{name} is {given!r:.40}. Give a function, or None to have it differenced.")
