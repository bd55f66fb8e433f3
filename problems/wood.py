"""Wood's function, with a saddle on the way: equation (31) of the report."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

x0 = [-3.0, -1.0, -3.0, -1.0]
minimizer = [1.0, 1.0, 1.0, 1.0]
minimum = 0.0


def f(x: Array) -> float:
    a, b, c, d = x
    valleys = 100 * (b - a**2) ** 2 + (1 - a) ** 2 + 90 * (d - c**2) ** 2 + (1 - c) ** 2
    return valleys + 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)


def gradient(x: Array) -> Array:
    a, b, c, d = x
    return np.array(
        [
            -400 * a * (b - a**2) - 2 * (1 - a),
            200 * (b - a**2) + 20.2 * (b - 1) + 19.8 * (d - 1),
            -360 * c * (d - c**2) - 2 * (1 - c),
            180 * (d - c**2) + 20.2 * (d - 1) + 19.8 * (b - 1),
        ]
    )


def hessian(x: Array) -> Array:
    a, b, c, d = x
    return np.array(
        [
            [1200 * a**2 - 400 * b + 2, -400 * a, 0, 0],
            [-400 * a, 220.2, 0, 19.8],
            [0, 0, 1080 * c**2 - 360 * d + 2, -360 * c],
            [0, 19.8, -360 * c, 200.2],
        ]
    )


def residuals(x: Array) -> Array:
    a, b, c, d = x
    valleys = [10 * (b - a**2), 1 - a, 90**0.5 * (d - c**2), 1 - c]
    return np.array([*valleys, 10**0.5 * (b + d - 2), 0.1**0.5 * (b - d)])


def jacobian(x: Array) -> Array:
    a, _, c, _ = x
    return np.array(
        [
            [-20 * a, 10, 0, 0],
            [-1, 0, 0, 0],
            [0, 0, -2 * 90**0.5 * c, 90**0.5],
            [0, 0, -1, 0],
            [0, 10**0.5, 0, 10**0.5],
            [0, 0.1**0.5, 0, -(0.1**0.5)],
        ]
    )
