"""The one place where a solver calls the user's functions: counted, checked and copied."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from vobench.errors import InputError
from vobench.solver.arrays import Matrix, Vector

UserFunction: TypeAlias = Callable[[Vector], Any]

# One n-by-n array of this size takes 0.8 GB, and a solver holds several.
MAX_VARIABLES = 10_000


class BudgetSpent(Exception):
    """Raised in place of the call that would pass a budget, however deep in a search it falls."""


def refuse_if_too_large(n: int) -> None:
    if n > MAX_VARIABLES:
        raise InputError(
            f"{n} variables are more than the limit of {MAX_VARIABLES} for a dense Hessian. "
            "Use a limited-memory method, such as SciPy's L-BFGS-B."
        )


def as_array(returned: Any, shape: tuple[int, ...], name: str) -> Vector:
    """A private float copy of what the function `name` returned, in the shape that it owes."""
    if type(returned) is np.ndarray and returned.shape == shape and returned.dtype == float:
        return returned.copy()
    if hasattr(returned, "toarray"):
        returned = returned.toarray()
    elif hasattr(returned, "matvec"):
        returned = returned @ np.eye(returned.shape[1])
    elif isinstance(returned, np.ma.MaskedArray):
        returned = np.ma.filled(returned.astype(float), math.nan)
    try:
        array = np.asarray(returned)
        if returned is None or array.dtype.kind in "SU":
            raise TypeError
        if array.dtype.kind == "c":
            # Python's ** answers with a complex number outside the real domain.
            array = np.where(array.imag == 0, array.real, math.nan)
        array = array.astype(float)
    except OverflowError:
        return np.full(shape, math.inf)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} returned {returned!r:.60}, but it must return real numbers of shape {shape}."
        ) from None
    if array.squeeze().shape != tuple(size for size in shape if size != 1):
        remedy = " Return one number, such as a sum of squares." if shape == () else ""
        raise InputError(
            f"{name} returned shape {array.shape}, but it must return shape {shape}.{remedy}"
        )
    return array.reshape(shape)


def as_number(returned: Any, name: str) -> float:
    return float(returned if isinstance(returned, float) else as_array(returned, (), name))


class Objective:
    """f and whichever derivatives are supplied. A value that is not finite comes back as +inf."""

    def __init__(
        self,
        n: int,
        fun: UserFunction,
        jac: UserFunction | None = None,
        hess: UserFunction | None = None,
        max_values: float = math.inf,
    ) -> None:
        refuse_if_too_large(n)
        self.n = n
        self._fun, self._jac, self._hess = fun, jac, hess
        self._max_values = max_values
        self.maxav = 1 if jac is None else 2 if hess is None else 3
        self.nfev = self.njev = self.nhev = 0
        self.best_x: Vector | None = None
        self.best_value = math.inf
        self.saw_minus_infinity = False
        self.last_hessian: tuple[Vector, Matrix] | None = None  # with the point it was taken at

    def value(self, x: Vector) -> float:
        if self.nfev >= self._max_values:
            raise BudgetSpent
        self.nfev += 1
        return self._noted(x, as_number(self._fun(x.copy()), "fun"))

    def gradient(self, x: Vector) -> Vector:
        assert self._jac is not None
        self.njev += 1
        return as_array(self._jac(x.copy()), (self.n,), "The gradient, jac,")

    def hessian(self, x: Vector) -> Matrix:
        assert self._hess is not None
        self.nhev += 1
        return as_array(self._hess(x.copy()), (self.n, self.n), "The Hessian, hess,")

    def _noted(self, x: Vector, value: float) -> float:
        if not math.isfinite(value):
            self.saw_minus_infinity |= value < 0
            return math.inf
        if value < self.best_value:
            self.best_x, self.best_value = x.copy(), value
        return value
