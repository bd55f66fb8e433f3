"""Rosenbrock's bent valley: equation (25) of the report."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

x0 = [-1.2, 1.0]
minimizer = [1.0, 1.0]
minimum = 0.0


def f(x: Array) -> float:
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def gradient(x: Array) -> Array:
    bend = x[1] - x[0] ** 2
    return np.array([-400 * x[0] * bend - 2 * (1 - x[0]), 200 * bend])


def hessian(x: Array) -> Array:
    return np.array([[1200 * x[0] ** 2 - 400 * x[1] + 2, -400 * x[0]], [-400 * x[0], 200.0]])


def residuals(x: Array) -> Array:
    return np.array([10 * (x[1] - x[0] ** 2), 1 - x[0]])


def jacobian(x: Array) -> Array:
    return np.array([[-20 * x[0], 10.0], [-1.0, 0.0]])
