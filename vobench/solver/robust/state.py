"""Where a run stands, and what it has learnt about the scales of x and f."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import ddot

from vobench.solver.arrays import EPSILON, Vector, is_finite, length
from vobench.solver.objective import Objective
from vobench.solver.robust import constants as c
from vobench.solver.robust.drift import Drift
from vobench.solver.robust.metric import Metric
from vobench.solver.robust.noise import Noise

_MAX_BLIND_STEPS = 100


@dataclass(slots=True)
class Point:
    x: Vector
    fun: float
    fall: float = 0.0  # below the current iterate
    gradient: Vector | None = None


def relative_weights(x: Vector) -> Vector:
    return 1 / np.maximum(np.abs(x), 1.0)


def secant_pair(start: Point, end: Point, noise: float) -> tuple[Vector, Vector]:
    """The step and the change in gradient, which f's own fall adjusts to the curvature ahead."""
    assert start.gradient is not None
    assert end.gradient is not None
    s, y, fall = end.x - start.x, end.gradient - start.gradient, end.fall - start.fall
    mean = ddot(s, y)
    if mean > 0 and fall > 1e3 * noise:
        at_end = 6 * (fall + ddot(end.gradient, s)) - 2 * mean  # of the Hermite cubic
        ahead = 1 + c.LOOK_AHEAD * (at_end / mean - 1)
        y *= min(max(ahead, 1 / c.LOOK_AHEAD_LIMIT), c.LOOK_AHEAD_LIMIT)
    return s, y


class State:
    def __init__(self, objective: Objective, x0: Vector, tolerance: float | None) -> None:
        self.objective, self.tolerance = objective, tolerance
        self.x, self.fun, self.gradient = x0, objective.value(x0), np.zeros_like(x0)
        self.start_size, self.start_value = max(1.0, length(x0)), self.fun
        self.start, self.total_fall = x0, 0.0
        self.extent = np.abs(x0)  # the largest size that each variable has had
        self.drift = Drift(self.start_size, self.fun)
        self.weights = relative_weights(x0)
        self.radius = max(1.0, length(self.weights * x0))
        self.metric: Metric | None = None
        self.stiffness = 0.0
        self.noise_model = Noise()
        self.noise = self.noise_model.at(self.fun, 0.0)
        self.blind_steps = 0

    def here(self) -> Point:
        return Point(self.x, self.fun, 0.0, self.gradient)

    def move_to(self, point: Point) -> None:
        assert point.gradient is not None
        self.x, self.fun, self.gradient = point.x, point.fun, point.gradient
        self.total_fall += point.fall
        self.extent = np.maximum(self.extent, np.abs(point.x))
        self.drift.note(point.x, point.fun)

    def learn_curvature(self, diagonal: Vector) -> None:
        stiffness = ddot(diagonal * self.x, self.x)
        self.stiffness = stiffness if stiffness < math.inf else 0.0
        self.noise = self.noise_model.at(self.fun, self.stiffness)

    def measure_noise(self) -> None:
        self.noise_model.measure(self.objective, self.x, self.fun, self.sizes())
        self.noise = self.noise_model.at(self.fun, self.stiffness)

    def sizes(self) -> Vector:
        """A typical size for each variable, also for one that is zero or on its way there."""
        sizes = np.maximum(np.abs(self.x), np.minimum(self.extent, 1.0))
        return np.where(sizes > 0, sizes, 1.0)

    def is_blind(self, predicted: float) -> bool:
        """Whether a fall is too small for f to show, so that gradients must judge the step."""
        return (
            predicted < 10 * self.noise
            and self.objective.maxav > 1
            and self.blind_steps < _MAX_BLIND_STEPS
        )

    def trial(self, x: Vector, blind: bool = False) -> Point:
        fun = self.objective.value(x) if is_finite(x) else math.inf
        point = Point(x, fun, self.fun - fun)
        if blind and abs(point.fall) <= 10 * self.noise:
            self.blind_steps += 1
            point.gradient = self.objective.gradient(x)
            fall = float((self.gradient + point.gradient) @ (self.x - x)) / 2
            point.fall = fall if math.isfinite(fall) else -math.inf
        return point

    def is_negligible(self, step: Vector, fall: float) -> bool:
        """The stopping test: whether a step with this fall in f is not worth taking."""
        size = abs(self.fun)
        # Where the minimum is 0 the noise falls with f, so a fall can also just become irrelevant.
        unseen, vanishing = fall <= EPSILON * size, fall <= 1e-20 * min(self.total_fall, 1.0)
        if unseen and (fall <= EPSILON * self.total_fall or self.objective.maxav == 1):
            return True
        if fall > 16 * self.noise and not vanishing:
            return False
        allowed = 4 * EPSILON * np.abs(self.x)
        if unseen or vanishing:
            # At a singular minimum f has all but vanished long before x settles.
            vanished = max(size, fall) <= 1e-30 * min(self.total_fall, 1.0)
            allowed += (1e-4 if vanished else 1e-9) * np.minimum(self.extent, 1.0)
        return bool((np.abs(step) <= allowed).all())

    def is_feeble(self, step: Vector, fall: float) -> bool:
        """Whether a step that was taken may have been no more than noise."""
        judged_by_gradients = 0 < self.blind_steps < _MAX_BLIND_STEPS
        return self.is_negligible(step, fall) or (
            fall < 10 * self.noise and not judged_by_gradients
        )

    def meets_tolerance(self) -> bool:
        return self.tolerance is None or float(np.abs(self.gradient).max()) <= self.tolerance

    def is_done(self, step: Vector, fall: float) -> bool:
        """A small gradient alone would stop on a function that is merely small."""
        if self.tolerance is None:
            return self.is_negligible(step, fall)
        return self.meets_tolerance() and (
            bool((np.abs(step) <= min(math.sqrt(self.tolerance), 0.1) * self.sizes()).all())
            or self.is_negligible(step, fall)
        )
