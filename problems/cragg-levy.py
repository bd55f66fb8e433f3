"""Cragg and Levy's function, singular at both ends: equation (32) of the report."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

x0 = [1.0, 2.0, 2.0, 2.0]
minimizer = [0.0, 1.0, 1.0, 1.0]
minimum = 0.0


def _terms(x: Array) -> tuple[float, float, float, float]:
    e = np.exp(x[0])
    return e, e - x[1], x[1] - x[2], np.tan(x[2] - x[3])


def f(x: Array) -> float:
    _, a, b, t = _terms(x)
    return a**4 + 100 * b**6 + t**4 + x[0] ** 8 + (x[3] - 1) ** 2


def gradient(x: Array) -> Array:
    e, a, b, t = _terms(x)
    da, db, dt = 4 * a**3, 600 * b**5, 4 * t**3 * (1 + t**2)
    return np.array([da * e + 8 * x[0] ** 7, db - da, dt - db, 2 * (x[3] - 1) - dt])


def hessian(x: Array) -> Array:
    e, a, b, t = _terms(x)
    aa, bb, tt = 12 * a**2, 3000 * b**4, (12 * t**2 + 20 * t**4) * (1 + t**2)
    return np.array(
        [
            [aa * e**2 + 4 * a**3 * e + 56 * x[0] ** 6, -aa * e, 0, 0],
            [-aa * e, aa + bb, -bb, 0],
            [0, -bb, bb + tt, -tt],
            [0, 0, -tt, tt + 2],
        ]
    )


def residuals(x: Array) -> Array:
    _, a, b, t = _terms(x)
    return np.array([a**2, 10 * b**3, t**2, x[0] ** 4, x[3] - 1])


def jacobian(x: Array) -> Array:
    e, a, b, t = _terms(x)
    slopes = np.array([[e, -1, 0, 0], [0, 1, -1, 0], [0, 0, 1, -1], [1, 0, 0, 0], [0, 0, 0, 1]])
    return np.array([2 * a, 30 * b**2, 2 * t * (1 + t**2), 4 * x[0] ** 3, 1])[:, None] * slopes
