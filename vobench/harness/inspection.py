"""The truth about a point, from calls that no method is charged for."""

from collections.abc import Callable

import numpy as np

from vobench.harness.record import Ending
from vobench.inputs.problem import Problem
from vobench.solver.arrays import Matrix, Vector, displaced, is_finite, max_norm
from vobench.solver.objective import as_array, as_number

# f may exceed a stated minimum by this share of max(1, |minimum|) and still count as that minimum.
SAME_MINIMUM = 1e-3
# A negative eigenvalue counts once it passes this share of the largest: differences are no finer.
NEGATIVE_CURVATURE = 1e-6


def central_differences(
    function: Callable[[Vector], Vector | float], x: Vector, steps: Vector
) -> Vector:
    rows = []
    for i, step in enumerate(steps):
        ahead, behind = displaced(x, i, step), displaced(x, i, -step)
        rows.append((function(ahead) - function(behind)) / (ahead[i] - behind[i]))
    return np.array(rows)


def true_value(problem: Problem, x: Vector) -> float:
    return as_number(problem.f(x.copy()), "f(x)")


def true_gradient(problem: Problem, x: Vector) -> Vector:
    if problem.gradient is not None:
        return as_array(problem.gradient(x.copy()), x.shape, "gradient(x)")
    return central_differences(lambda y: true_value(problem, y), x, 6e-6 * (1 + np.abs(x)))


def true_hessian(problem: Problem, x: Vector) -> Matrix:
    if problem.hessian is not None:
        return as_array(problem.hessian(x.copy()), x.shape * 2, "hessian(x)")
    return central_differences(lambda y: true_gradient(problem, y), x, 1e-4 * (1 + np.abs(x)))


def classify(problem: Problem, x: Vector, fun: float) -> Ending:
    """What kind of point this is, given that a stopping test has passed there."""
    if not np.isfinite(fun):
        return Ending.NOT_CONVERGED
    known = problem.minimum
    if known is not None and fun - known <= 1e-3 * SAME_MINIMUM * max(1, abs(known)):
        return Ending.MINIMUM
    hessian = true_hessian(problem, x)
    if is_finite(hessian):
        eigenvalues, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
        if eigenvalues[0] < -NEGATIVE_CURVATURE * max_norm(eigenvalues):
            # Beside a singular minimum the curvature can be negative too, but there f does not
            # fall on both sides.
            for distance in (1e-1, 1e-2, 1e-3):
                step = distance * (1 + max_norm(x)) * vectors[:, 0]
                if true_value(problem, x + step) + true_value(problem, x - step) < 2 * fun:
                    return Ending.SADDLE
    if known is not None and fun - known > SAME_MINIMUM * max(1, abs(known)):
        return Ending.OTHER_MINIMUM
    return Ending.MINIMUM
