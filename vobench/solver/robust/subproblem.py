"""The trust-region step, from Cholesky factorizations alone.

An eigensolver would lose the small eigenvalues of a badly scaled Hessian; Cholesky does not.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs, dtrtrs

from vobench.solver.arrays import EPSILON, Matrix, Vector, length
from vobench.solver.robust import constants as c
from vobench.solver.robust.directions import generic_direction
from vobench.solver.robust.products import quadratic_form, times

_TINY = 1e-300
_PIVOT_FLOOR = 1e-15
_MAX_FACTORIZATIONS = 60
_INVERSE_ITERATIONS = 3
_FIT = (0.8, 1.15)  # a step whose length is within these shares of the radius fits it


@dataclass(slots=True)
class Step:
    d2: Vector  # the step is minus this
    shift: float
    length: float
    predicted: float  # the fall in the quadratic model


class Subproblem:
    """Lengths are measured as |weights * d|, so a shift adds shift * weights^2 to the diagonal."""

    def __init__(self, hessian: Matrix, gradient: Vector, weights: Vector) -> None:
        self.hessian, self.gradient, self.weights = hessian, gradient, weights
        self.squares = weights * weights
        size = np.abs(hessian.diagonal())
        # Lifts an exactly singular Hessian just enough to factorize, in each variable's own scale.
        floor = _PIVOT_FLOOR * len(size) * np.where(size > 0, size, EPSILON * size.max())
        self._diagonal = hessian.diagonal() + floor
        self._upper = np.empty_like(hessian, order="F")
        self._factored: float | None = None
        self.newton = self._step(0.0) if self._factorize(0.0) else None

    def upper(self, shift: float) -> Matrix:
        self._factorize(shift)
        return self._upper

    def solve(self, shift: float, right_side: Vector) -> Vector:
        return dpotrs(self.upper(shift), right_side)[0]

    def length(self, d: Vector) -> float:
        return length(self.weights * d)

    def within(self, radius: float) -> Step | None:
        """Moré and Sorensen's iteration on the shift, to a loose fit. None if there is no model."""
        if self.newton is not None and self.newton.length <= _FIT[1] * radius:
            return self.newton
        pull = length(self.gradient / self.weights) / radius
        low, high, shift, short = 0.0, math.inf, 0.0, None
        if self.newton is None:
            low = max(-float((self._diagonal / self.squares).min()), 0.0)
            high = 2 * (pull + length(self.hessian.ravel()) / float(self.squares.min()))
            shift = low * (1 + c.SHIFT_MARGIN) + pull or high
        for _ in range(_MAX_FACTORIZATIONS):
            step = self._step(shift) if self._factorize(shift) else None
            if step is None:
                low, high = shift, high if high < math.inf else 2 * pull
                aim = 0.0
            elif _FIT[0] * radius <= step.length <= _FIT[1] * radius:
                return step
            elif step.length > radius:
                low, aim = shift, self._newton_on_shift(step, radius)
            else:
                high, short, aim = shift, step, self._newton_on_shift(step, radius)
                if self.newton is None:
                    direction, curvature = self._lowest_curvature(shift)
                    low = max(low, -curvature)
                    if curvature < 0 and shift <= -(1 + 2 * c.SHIFT_MARGIN) * curvature:
                        return self._extended(step, direction, radius)
                    aim = max(aim, -(1 + c.SHIFT_MARGIN) * curvature)
            if high <= 1.01 * low or not high > _TINY:
                break
            shift = aim if low < aim < high else max(math.sqrt(low) * math.sqrt(high), high / 1e4)
        return short

    def _factorize(self, shift: float) -> bool:
        if shift != self._factored:
            np.copyto(self._upper, self.hessian.T)
            self._upper.T.flat[:: len(self.gradient) + 1] = self._diagonal + shift * self.squares
            self._factored = shift if dpotrf(self._upper, overwrite_a=1)[1] == 0 else None
        return self._factored is not None

    def _step(self, shift: float) -> Step | None:
        d2 = self.solve(shift, self.gradient)
        size = self.length(d2)
        predicted = (float(self.gradient @ d2) + shift * size * size) / 2
        return Step(d2, shift, size, predicted) if math.isfinite(predicted) else None

    def _newton_on_shift(self, step: Step, radius: float) -> float:
        if step.length == 0:
            return 0.0
        unit = self.squares * step.d2 / step.length
        size = length(dtrtrs(self._upper, unit, trans=1)[0])
        return step.shift + (step.length / radius - 1) / size / size if size > 0 else 0.0

    def _lowest_curvature(self, shift: float) -> tuple[Vector, float]:
        direction = generic_direction(len(self.gradient)) * self.hessian.any(axis=0) / self.weights
        for _ in range(_INVERSE_ITERATIONS):
            direction = self.solve(shift, self.squares * direction)
            direction /= self.length(direction) or 1.0
        return direction, quadratic_form(self.hessian, direction)

    def _extended(self, step: Step, direction: Vector, radius: float) -> Step:
        """The hard case: the gradient misses the downward curvature, so follow it to the radius."""
        overlap = float((self.squares * step.d2) @ direction) / radius
        room = 1 - (step.length / radius) ** 2
        extra = math.sqrt(overlap * overlap + room) - abs(overlap)
        d2 = step.d2 + math.copysign(extra * radius, overlap) * direction
        return Step(
            d2, step.shift, radius, float(d2 @ (self.gradient - times(self.hessian, d2) / 2))
        )
