"""The part of a sum of squares' Hessian that the Jacobian leaves out, from secant pairs.

The update is Dennis, Gay and Welsch's. Without it, large residuals make convergence linear.
"""

import math

import numpy as np

from vobench.solver.arrays import Matrix, Vector, is_finite
from vobench.solver.robust.path import Point

SLOW = 0.2  # of f: a step that gains more is taking the residuals to zero, where the term vanishes
MATTERS = 0.02  # of the curvature along the step: less is not worth leaving J's factors
BETTER = 0.5  # of the plain model's error along the last step


class SecondOrder:
    def __init__(self, n: int) -> None:
        self._n = n
        self._term: Matrix | None = None
        self._in_use = False
        self._last: Point | None = None

    def matrix(self) -> Matrix | None:
        return self._term if self._in_use else None

    def times(self, vector: Vector) -> Vector | float:
        return self._term @ vector if self._in_use and self._term is not None else 0.0

    def stand_on(self, point: Point, root: Matrix) -> None:
        self._last = Point(point.x, point.fun, gradient=point.gradient)

    def learn(self, point: Point, root: Matrix, change: Vector) -> None:
        """`change` is what the change in J alone did to the gradient since the last true J."""
        last, self._in_use = self._last, False
        if last is None or last.gradient is None or point.gradient is None:
            return
        s, y = point.x - last.x, point.gradient - last.gradient
        term = np.zeros((self._n, self._n)) if self._term is None else self._term
        found, expected, along = float(s @ change), float(s @ term @ s), float(s @ y)
        plain = 2 * float(np.square(root @ s).sum())
        slow = point.fun > (1 - SLOW) * last.fun
        helps = abs(found - expected) < BETTER * abs(found) or self._term is None
        if not 0 < along < math.inf:
            return
        term = term * min(1.0, abs(found / expected)) if expected else term
        misfit, share = change - term @ s, y / along
        update = np.outer(misfit - (misfit @ s / 2) * share, share)
        term = term + update + update.T
        if is_finite(term):
            self._term = term
            self._in_use = slow and helps and abs(found) > MATTERS * plain
