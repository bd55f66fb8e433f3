"""MAXAV 2: the gradient is supplied, and the Hessian is differenced from it."""

import math
from functools import partial

import numpy as np

from vobench.solver.arrays import EPSILON, Matrix, Vector, is_finite
from vobench.solver.box import Mask
from vobench.solver.robust.estimates import differences
from vobench.solver.robust.estimates.differencing import Differencing
from vobench.solver.robust.estimates.frame import Frame
from vobench.solver.robust.estimates.source import Wishes
from vobench.solver.robust.models.curvature import Curvature
from vobench.solver.robust.path import Point
from vobench.solver.robust.steps.constants import WITHOUT_HESSIAN
from vobench.solver.robust.walk import Walk

_HEIGHT = 100.0  # times the noise, for the rise in f along a difference
_LONGEST = 1e-6  # of a variable's size
_PRODUCT_STEP = 1e-7  # a little above the square root of the rounding, as gradients lose digits
_ERROR = 1e-6  # of the Hessian's entries, with such steps
_OFF_BOUND = 1e-8  # of a variable's size, for the slope where the derivative is infinite
_MISJUDGED = 1e4  # noise this far above the assumed level leaves the differences two digits


class FromGradients(Differencing):
    tuning = WITHOUT_HESSIAN
    sees_small_falls = may_be_wrong = True

    def __init__(self, walk: Walk, wishes: Wishes) -> None:
        super().__init__(walk, wishes)
        self._assumed_noise = math.inf

    def add_gradient(self, point: Point, expected_fall: float = math.inf) -> bool:
        if point.gradient is None:
            point.gradient = self.objective.gradient(point.x)
        return is_finite(point.gradient) or self._mended(point, point.gradient)

    def hessian_cost(self) -> float:
        return self._differencing_cost(self.objective.n)

    def is_misled_by_noise(self) -> bool:
        return self.walk.noise.level > _MISJUDGED * self._assumed_noise

    def careful_differences(self, frame: Frame) -> Matrix:
        walk = self.walk
        changed = partial(differences.central_change, self._inside, walk.x, walk.gradient)
        return differences.gradient_differences(changed, frame, len(walk.x))

    def least_height(self) -> float:
        return self.walk.noise.level

    def _fresh(self, confirming: bool) -> Curvature | None:
        found = self._differenced(confirming)
        self._assumed_noise = self.walk.noise.level
        return found

    def _mended(self, point: Point, gradient: Vector) -> bool:
        """On a bound, as for sqrt(x) at 0, the slope just inside replaces an infinite one."""
        walk, x, broken = self.walk, point.x, ~np.isfinite(gradient)
        if not (walk.box.binds and walk.box.touched(x)[broken].all()):
            return False
        inward = walk.box.inward(x, _OFF_BOUND * walk.scales.sizes(x)) * broken
        inside = self.objective.gradient(walk.box.project(x + inward))
        gradient[broken] = np.where(inward == 0, 0.0, inside)[broken]
        return is_finite(gradient)

    def _inside(self, x: Vector) -> Vector | None:
        if not self.walk.box.contains(x):
            return None
        point = Point(x, math.nan)
        return point.gradient if self.add_gradient(point) else None

    def _changed(self, step: Vector) -> tuple[Vector, Vector]:
        return differences.change(self._inside, self.walk.x, self.walk.gradient, step)

    def _product_steps(self) -> Vector:
        return self._longest(_PRODUCT_STEP, 1 / 2) * self.walk.sizes()

    def _whole(self, free: Mask | None) -> Curvature | None:
        walk = self.walk
        height = max(_HEIGHT * walk.noise.level, EPSILON * walk.span())
        frame = self._frame(walk.x, height, self._longest(_LONGEST, 1 / 2), free)
        projected = differences.gradient_differences(self._changed, frame, len(walk.x))
        return self._of_differences(frame, projected, _ERROR)
