"""Rosenbrock's valley chained through n variables; choose n as in chained-rosenbrock:100."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

minimum = 0.0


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


def hessian(x: Array) -> Array:
    link = np.arange(len(x) - 1)
    matrix = np.zeros((len(x), len(x)))
    matrix[link, link] = 1200 * x[:-1] ** 2 - 400 * x[1:] + 2
    matrix[link + 1, link + 1] += 200
    matrix[link, link + 1] = matrix[link + 1, link] = -400 * x[:-1]
    return matrix
