"""A problem, and the form that its Python file takes."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from vobench.errors import InputError
from vobench.inputs.bounds import Box, checked_box
from vobench.inputs.returned import as_matrix, as_residuals
from vobench.solver.arrays import Vector, is_finite
from vobench.solver.objective import UserFunction, refuse_if_too_large


def _from_residuals(x: Vector) -> float:
    raise NotImplementedError("A problem needs f or residuals.")


@dataclass(frozen=True)
class Problem:
    """With residuals r, f is r'r. If f is left out, it and the gradient come from them."""

    x0: Vector
    f: UserFunction = _from_residuals
    gradient: UserFunction | None = None
    hessian: UserFunction | None = None
    minimizer: Vector | None = None
    minimum: float | None = None
    variables: tuple[str, ...] = ()
    bounds: Box | None = None  # None if none is finite
    residuals: UserFunction | None = None
    jacobian: UserFunction | None = None
    hess_sparsity: Any = None
    jac_sparsity: Any = None
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.bounds is not None:
            object.__setattr__(self, "bounds", checked_box(*self.bounds, len(self.x0)))
        if self.f in (None, _from_residuals) and self.residuals is not None:
            object.__setattr__(self, "f", partial(_sum_of_squares, self.residuals))
            if self.gradient is None and self.jacobian is not None:
                gradient = partial(_gradient_of_squares, self.residuals, self.jacobian)
                object.__setattr__(self, "gradient", gradient)

    def is_sum_of_squares(self) -> bool:
        return self.residuals is not None

    @property
    def maxav(self) -> int:
        return 1 if self.gradient is None else 2 if self.hessian is None else 3


def _sum_of_squares(residuals: UserFunction, x: Vector) -> float:
    r = as_residuals(residuals(x))
    return float(r @ r)


def _gradient_of_squares(residuals: UserFunction, jacobian: UserFunction, x: Vector) -> Vector:
    r = as_residuals(residuals(x.copy()))
    return 2 * (as_matrix(jacobian(x), (len(r), len(x)), "jacobian(x)").T @ r)


def problem_from_names(names: dict[str, Any], path: str, size: int | None) -> Problem:
    """Where x0 is a function of n, so may the minimizer be, and `size` chooses n."""

    def numbers(name: str) -> Vector | None:
        if (value := names.get(name)) is None:
            return None
        try:
            if callable(value):
                value = value() if size is None else value(size)
            array = np.atleast_1d(np.array(value, dtype=float))
        except Exception as error:
            raise InputError(f"{path}: {name} must be numbers ({error}).") from None
        if array.ndim != 1 or array.size == 0 or not is_finite(array):
            raise InputError(f"{path}: {name} must be a flat list of finite numbers.")
        return array

    for name in ("f", "gradient", "hessian"):
        if not callable(names.get(name)) and (name == "f" or names.get(name) is not None):
            raise InputError(f"{path} must define {name} as a function: def {name}(x): ...")
    if names.get("hessian") is not None and names.get("gradient") is None:
        raise InputError(f"{path} defines hessian(x) but not gradient(x). Add the gradient.")
    if size is not None and not callable(names.get("x0")):
        raise InputError(f"{path} has a fixed size. Leave out ':{size}', or define x0(n).")
    x0, minimizer, minimum = numbers("x0"), numbers("minimizer"), numbers("minimum")
    if x0 is None:
        raise InputError(f"{path} must define the start, as in: x0 = [-1.2, 1.0]")
    refuse_if_too_large(len(x0))
    if minimizer is not None and len(minimizer) != len(x0):
        raise InputError(f"{path}: minimizer must have {len(x0)} entries, as x0 has.")
    if minimum is not None and len(minimum) != 1:
        raise InputError(f"{path}: minimum must be one number, the value of f at the minimizer.")
    lowest = None if minimum is None else float(minimum[0])
    return Problem(x0, names["f"], names.get("gradient"), names.get("hessian"), minimizer, lowest)
