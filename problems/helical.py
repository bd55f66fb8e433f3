"""Fletcher and Powell's helical valley: equation (30) of the report."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

x0 = [-1.0, 0.0, 0.0]
minimizer = [1.0, 0.0, 0.0]
minimum = 0.0

_PITCH = 10 / (2 * np.pi)


def _terms(x: Array) -> tuple[float, float]:
    """The height above the helix, and the distance from its axis, on which f is undefined."""
    radius = np.hypot(x[0], x[1])
    angle = np.arctan2(x[1], x[0]) if radius > 0 else np.nan
    if angle < -np.pi / 2:
        angle += 2 * np.pi
    return x[2] - _PITCH * angle, radius


def _slopes(x: Array, radius: float) -> tuple[Array, Array]:
    """The gradients of the two terms."""
    turn = _PITCH / radius**2
    return np.array([turn * x[1], -turn * x[0], 1.0]), np.array([x[0], x[1], 0.0]) / radius


def f(x: Array) -> float:
    height, radius = _terms(x)
    return 100 * (height**2 + (radius - 1) ** 2) + x[2] ** 2


def gradient(x: Array) -> Array:
    height, radius = _terms(x)
    up, out = _slopes(x, radius)
    return 200 * (height * up + (radius - 1) * out) + np.array([0.0, 0.0, 2 * x[2]])


def hessian(x: Array) -> Array:
    height, radius = _terms(x)
    up, out = _slopes(x, radius)
    xx, xy, yy = x[0] ** 2, x[0] * x[1], x[1] ** 2
    total = np.outer(up, up) + np.outer(out, out)
    total[:2, :2] += height * _PITCH / radius**4 * np.array([[-2 * xy, xx - yy], [xx - yy, 2 * xy]])
    total[:2, :2] += (radius - 1) / radius**3 * np.array([[yy, -xy], [-xy, xx]])
    return 200 * total + np.diag([0.0, 0.0, 2.0])


def residuals(x: Array) -> Array:
    height, radius = _terms(x)
    return np.array([10 * height, 10 * (radius - 1), x[2]])


def jacobian(x: Array) -> Array:
    up, out = _slopes(x, _terms(x)[1])
    return np.array([10 * up, 10 * out, [0.0, 0.0, 1.0]])
