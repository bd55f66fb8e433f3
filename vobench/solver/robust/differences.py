"""Derivatives by differences along given steps, which are the rows of a matrix.

Each step is replaced by the displacement that rounding really gave, so x adds no error.
"""

import math

import numpy as np

from vobench.solver.arrays import Matrix, Vector, displaced, is_finite
from vobench.solver.objective import Objective

# Where f is not finite at a step: try the other side, then nearer.
_RETREATS = (1.0, -1.0, 0.1, -0.1, 1e-3, -1e-3, 1e-6, -1e-6)
_RESIZINGS = 12
_LARGEST_RESIZE = 100.0


def _solved(displacements: Matrix, right_side: Vector) -> Vector:
    try:
        return np.asarray(np.linalg.solve(displacements, right_side), dtype=float)
    except np.linalg.LinAlgError:
        return np.full_like(right_side, np.nan)


def _in_coordinates(displacements: Matrix, projected: Matrix) -> Matrix:
    hessian = _solved(displacements, _solved(displacements, projected).T)
    return (hessian + hessian.T) / 2


def first_gradient(objective: Objective, x: Vector, fun: float, noise: float) -> Vector:
    """With no curvature known, lengthen each step until f's change stands out from its noise."""
    gradient = np.full_like(x, np.nan)
    for i, size in enumerate(np.abs(x)):
        step = 2e-8 * (size if size > 1e-100 else 1.0)
        while True:
            moved, rise = _forward(objective, x, fun, displaced(0 * x, i, step))
            gradient[i] = rise / moved[i]
            if abs(rise) > 1e3 * noise or step > 1e-4 * max(size, 1.0):
                break
            step = max(step * 1e3, 2e-8)
    return gradient


def _forward(objective: Objective, x: Vector, fun: float, step: Vector) -> tuple[Vector, float]:
    for share in _RETREATS:
        moved = x + share * step
        if (value := objective.value(moved)) < math.inf:
            break
    return moved - x, value - fun


def coordinate_gradient(objective: Objective, x: Vector, fun: float, steps: Vector) -> Vector:
    gradient, step = np.empty_like(x), np.zeros_like(x)
    for i in range(len(x)):
        step[i] = steps[i]
        moved, rise = _forward(objective, x, fun, step)
        gradient[i], step[i] = rise / moved[i], 0.0
    return gradient


def forward_gradient(objective: Objective, x: Vector, fun: float, steps: Matrix) -> Vector:
    moved, rises = zip(*(_forward(objective, x, fun, step) for step in steps), strict=True)
    return _solved(np.array(moved), np.array(rises))


def central_gradient(objective: Objective, x: Vector, fun: float, steps: Matrix) -> Vector:
    pairs = [_pair(objective, x, fun, step) for step in steps]
    moved, ahead, behind = map(np.array, zip(*pairs, strict=True))
    return _solved(moved, (ahead - behind) / 2)


def _pair(objective: Objective, x: Vector, fun: float, step: Vector) -> tuple[Vector, float, float]:
    """A displacement, and the rise in f ahead of x and behind it."""
    for share in (1.0, 0.7, 0.4, 0.1, 1e-2, 1e-4, 1e-6):
        moved = (x + share * step) - x
        ahead, behind = objective.value(x + moved) - fun, objective.value(x - moved) - fun
        if ahead + behind < math.inf:
            break
    return moved, ahead, behind


def hessian_from_gradients(
    objective: Objective, x: Vector, gradient: Vector, steps: Matrix
) -> Matrix:
    """Overwrites `steps`."""
    changes = np.empty_like(steps)
    for step, change in zip(steps, changes, strict=True):
        for share in _RETREATS:
            moved = x + share * step
            change[:] = objective.gradient(moved) - gradient
            if is_finite(change):
                break
        step[:] = moved - x
    return _in_coordinates(steps, changes @ steps.T)


def derivatives_from_values(
    objective: Objective,
    x: Vector,
    fun: float,
    steps: Matrix,
    height: float,
    limits: tuple[Vector, Vector],
) -> tuple[Vector, Matrix]:
    """The gradient and Hessian. Each step is first resized, within `limits` times its length,
    until its second difference is near `height`."""
    pairs = [
        _fitted_pair(objective, x, fun, step, height, least, most)
        for step, least, most in zip(steps, *limits, strict=True)
    ]
    moved, ahead, behind = map(np.array, zip(*pairs, strict=True))
    projected = np.diag(ahead + behind)
    rises = {1: ahead, -1: behind}
    for i, j in zip(*np.tril_indices(len(x), -1), strict=True):
        for a, b in ((1, 1), (-1, -1), (1, -1), (-1, 1)):
            corner = objective.value(x + (a * moved[i] + b * moved[j])) - fun
            if corner < math.inf:
                break
        projected[i, j] = projected[j, i] = a * b * (corner - rises[a][i] - rises[b][j])
    return _solved(moved, (ahead - behind) / 2), _in_coordinates(moved, projected)


def _fitted_pair(
    objective: Objective,
    x: Vector,
    fun: float,
    step: Vector,
    height: float,
    least: float,
    most: float,
) -> tuple[Vector, float, float]:
    multiple = 1.0
    for _ in range(_RESIZINGS):
        moved, ahead, behind = _pair(objective, x, fun, multiple * step)
        # A steep slope hides a second difference, and also makes it matter little.
        seen = max(abs(ahead + behind), 1e-6 * abs(ahead - behind))
        if height / 30 <= seen <= height * 1e3 or not seen < math.inf:
            break
        resize = math.sqrt(height / seen) if seen else math.inf
        wanted = multiple * min(max(resize, 1e-4), _LARGEST_RESIZE)
        least, most = (least, multiple) if seen > height else (multiple, most)
        if most <= 4 * least:
            break
        multiple = wanted if least < wanted < most else math.sqrt(least) * math.sqrt(most)
    return moved, ahead, behind
