"""Rosenbrock's valley chained through n variables; choose n as in chained-rosenbrock:100."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

minimum = 0.0

_DENSE = 10_000  # variables, past which the Hessian is sparse


def x0(n: int = 10) -> Array:
    if n < 2:
        raise ValueError("the chain needs at least 2 variables")
    # From (-1.2, 1, ...) most methods reach a second minimum, and costs would not compare.
    return np.zeros(n)


def minimizer(n: int = 10) -> Array:
    return np.ones(n)


def f(x: Array) -> float:
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def gradient(x: Array) -> Array:
    wall = x[1:] - x[:-1] ** 2
    return np.append(-400 * x[:-1] * wall - 2 * (1 - x[:-1]), 0) + np.append(0, 200 * wall)


def hessian(x: Array) -> Any:
    beside = -400 * x[:-1]
    diagonal = np.append(1200 * x[:-1] ** 2 - 400 * x[1:] + 2, 0)
    diagonal[1:] += 200
    if len(x) > _DENSE:
        from scipy.sparse import diags

        return diags([beside, diagonal, beside], [-1, 0, 1], format="csr")
    matrix, link = np.diag(diagonal), np.arange(len(x) - 1)
    matrix[link, link + 1] = matrix[link + 1, link] = beside
    return matrix
