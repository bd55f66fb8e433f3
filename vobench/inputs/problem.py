"""A problem, and the form that its Python file takes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vobench.errors import InputError
from vobench.solver.arrays import Vector, is_finite
from vobench.solver.objective import UserFunction, refuse_if_too_large


@dataclass(frozen=True)
class Problem:
    x0: Vector
    f: UserFunction
    gradient: UserFunction | None = None
    hessian: UserFunction | None = None
    minimizer: Vector | None = None
    minimum: float | None = None
    variables: tuple[str, ...] = ()

    @property
    def maxav(self) -> int:
        return 1 if self.gradient is None else 2 if self.hessian is None else 3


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
