"""The start and the options of `minimize`, checked before any call of the function."""

import difflib
import math
import warnings
from collections.abc import Callable, Sized
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from vobench.errors import InputError
from vobench.solver.arrays import Vector, is_finite


@dataclass(frozen=True)
class Settings:
    tol: float | None
    maxiter: float
    maxfev: float
    rules: str
    max_order: int
    hessp: Callable[..., Any] | None
    disp: bool


DEFAULT_MAXITER = 20_000
_KNOWN = [field.name for field in fields(Settings)]


def read_start(x0: Any) -> Vector:
    try:
        if np.iscomplexobj(x0):
            raise TypeError
        start = np.atleast_1d(np.array(x0, dtype=float))
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"x0 must be real numbers, but it is {x0!r:.60}.") from None
    if start.ndim != 1 or start.size == 0:
        raise InputError(
            f"x0 has shape {start.shape}, but it must be a flat list of one or more numbers. "
            "Flatten it with numpy.ravel."
        )
    if not is_finite(start):
        raise InputError("The start, x0, holds NaN or inf. Give finite numbers.")
    return start


def read_options(tol: Any, options: dict[str, Any]) -> Settings:
    given = {name: value for name, value in options.items() if value is not None}
    _refuse_restrictions(given.pop("bounds", None), given.pop("constraints", ()))
    for name in given.keys() - _KNOWN:
        nearest = difflib.get_close_matches(name.lower(), _KNOWN, n=1)
        advice = f" Did you mean '{nearest[0]}'?" if nearest else ""
        message = f"Unknown solver options: {name}. vobench.minimize ignores it.{advice}"
        warnings.warn(message, OptimizeWarning, stacklevel=3)
    rules = str(given.get("rules", "robust")).lower()
    if rules not in ("robust", "1979"):
        raise InputError(f'rules is {given["rules"]!r:.40}, but it must be "robust" or "1979".')
    if given.get("max_order", 4) not in (2, 3, 4):
        raise InputError(f"max_order is {given['max_order']!r:.40}, but it must be 2, 3 or 4.")
    return Settings(
        None if tol is None else _at_least("tol", tol, 0),
        np.floor(_at_least("maxiter", given.get("maxiter", DEFAULT_MAXITER), 0)),
        np.floor(_at_least("maxfev", given.get("maxfev", math.inf), 1)),
        rules,
        int(given.get("max_order", 4)),
        given.get("hessp"),
        bool(given.get("disp")),
    )


def _at_least(name: str, value: Any, least: int) -> float:
    try:
        if float(value) >= least:
            return float(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} is {value!r:.40}, but it must be a number, {least} or more.")


def _refuse_restrictions(bounds: Any, constraints: Any) -> None:
    if bounds is not None and _binds(bounds):
        raise InputError(
            "vobench.minimize cannot keep to bounds. Use SciPy's L-BFGS-B, "
            "or change variables so that no bounds are needed."
        )
    if not (isinstance(constraints, Sized) and len(constraints) == 0):
        raise InputError(
            "vobench.minimize cannot keep to constraints. Use SciPy's trust-constr or SLSQP."
        )


def _binds(bounds: Any) -> bool:
    """False only if every bound is infinite, as some clients pass for free variables."""
    try:
        pairs = np.broadcast(bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds
        return not all(low in (None, -math.inf) and up in (None, math.inf) for low, up in pairs)
    except (TypeError, ValueError):
        return True
