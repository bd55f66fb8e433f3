"""Powell's quartic, singular at its minimum: equation (29) of the report."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

x0 = [3.0, -1.0, 0.0, 1.0]
minimizer = [0.0, 0.0, 0.0, 0.0]
minimum = 0.0


def _terms(x: Array) -> tuple[float, float, float, float]:
    return x[0] + 10 * x[1], x[2] - x[3], x[1] - 2 * x[2], x[0] - x[3]


def f(x: Array) -> float:
    a, b, c, d = _terms(x)
    return a**2 + 5 * b**2 + c**4 + 10 * d**4


def gradient(x: Array) -> Array:
    a, b, c, d = _terms(x)
    return np.array([2 * a + 40 * d**3, 20 * a + 4 * c**3, 10 * b - 8 * c**3, -10 * b - 40 * d**3])


def hessian(x: Array) -> Array:
    _, _, c, d = _terms(x)
    cc, dd = 12 * c**2, 120 * d**2
    return np.array(
        [
            [2 + dd, 20, 0, -dd],
            [20, 200 + cc, -2 * cc, 0],
            [0, -2 * cc, 10 + 4 * cc, -10],
            [-dd, 0, -10, 10 + dd],
        ]
    )


def residuals(x: Array) -> Array:
    a, b, c, d = _terms(x)
    return np.array([a, 5**0.5 * b, c**2, 10**0.5 * d**2])


def jacobian(x: Array) -> Array:
    _, _, c, d = _terms(x)
    slopes = np.array([[1, 10, 0, 0], [0, 0, 1, -1], [0, 1, -2, 0], [1, 0, 0, -1]])
    return np.array([1, 5**0.5, 2 * c, 2 * 10**0.5 * d])[:, None] * slopes
