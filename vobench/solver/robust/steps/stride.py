"""What all steps share: the radius, and the judging of a trial point."""

import math

import numpy as np
from scipy.linalg.blas import ddot

from vobench.solver.arrays import Vector, length
from vobench.solver.driver import Iterate
from vobench.solver.robust.estimates.source import Source
from vobench.solver.robust.models.keeping import LARGEST_DENSE_METRIC
from vobench.solver.robust.path import Point
from vobench.solver.robust.steps import constants as c
from vobench.solver.robust.stopping import Stopping
from vobench.solver.trajectory import Trajectory

ARMIJO = 1e-4  # the least share of its predicted fall that a step must achieve
_VISIBLE = 10.0  # times the noise: f can judge a fall of this size
_CLEAR = 1e3  # times the noise: such a fall is exact enough to shape a cubic
_POOR = 0.25  # of the predicted fall: a step that lands on the minimum achieves more
_PLATEAU = 1e-3  # of the slope before the step
_SHORT_OF_BOUND = 0.05  # of the way to it
_MAX_BLIND_TRIALS = 100  # a noisy gradient would otherwise lead the run about for ever


class Stride:
    def __init__(self, source: Source, stopping: Stopping) -> None:
        self.source, self.walk, self.stopping = source, source.walk, stopping
        self.tuning, walk = source.tuning, source.walk
        # A radius of 1, shared among many variables, would let none of them move.
        least = math.sqrt(len(walk.x)) if len(walk.x) > LARGEST_DENSE_METRIC else 1.0
        self.radius = self.tuning.first_radius * max(least, length(walk.scales.weights * walk.x))
        self._blind_trials = 0
        # A variable that a step takes off its bound again belongs just beside it.
        self.was_settled = np.zeros(len(walk.x), dtype=bool)
        self._last_step: Vector | None = None

    def visible(self) -> float:
        return _VISIBLE * self.walk.noise.level

    def is_blind(self, predicted: float) -> bool:
        """Whether a fall is too small for f to show, so that gradients must judge the step."""
        return (
            predicted < self.visible()
            and self.source.sees_small_falls
            and self._blind_trials < _MAX_BLIND_TRIALS
        )

    def trial(self, x: Vector, step: Vector, blind: bool = False) -> Point:
        walk = self.walk
        point = walk.trial(walk.box.moved(x, step))
        if point.fun == math.inf and walk.box.binds:
            # f may be undefined on the bound itself, as x log x is.
            arrived = walk.box.touched(point.x) & (point.x != walk.x)
            if arrived.any():
                point = walk.trial(point.x + arrived * (_SHORT_OF_BOUND * (walk.x - point.x)))
        if blind and abs(point.fall) <= self.visible():
            self._blind_trials += 1
            point.fall = -math.inf
            if self.source.add_gradient(point):
                assert point.gradient is not None
                point.fall = ddot(walk.gradient + point.gradient, walk.x - point.x) / 2
        return point

    def is_negligible(self, step: Vector, fall: float) -> bool:
        return self.stopping.is_negligible(step, fall, self.source.sees_small_falls)

    def is_done(self, step: Vector, fall: float) -> bool:
        return self.stopping.is_done(step, fall, self.source.sees_small_falls)

    def is_feeble(self, step: Vector, fall: float, was_poor: bool) -> bool:
        """Whether a step that was taken may have been no more than noise."""
        if was_poor and fall < _VISIBLE * self.stopping.slight():
            return True
        judged_by_gradients = 0 < self._blind_trials < _MAX_BLIND_TRIALS
        return self.is_negligible(step, fall) or (fall < self.visible() and not judged_by_gradients)

    def is_stranded(self, point: Point, predicted: float) -> bool:
        """Whether a poor step has left f's features behind, as when a peak leaves its data."""
        if not point.fall < _POOR * predicted or predicted < _CLEAR * self.walk.noise.level:
            return False
        assert point.gradient is not None
        sizes = self.walk.sizes()
        return length(sizes * point.gradient) < _PLATEAU * length(sizes * self.walk.gradient)

    def is_creeping(self, point: Point) -> bool:
        """Whether the last step and this one are alike, as down a tail or a flat bowl."""
        walk = self.walk
        if self._last_step is None or point.fall > c.CREEP_FALL * walk.path.total_fall:
            return False
        step, weights = point.x - walk.x, walk.scales.weights
        return length(weights * (step - self._last_step)) <= c.CREEP_MISFIT * length(weights * step)

    def secant_pair(self, start: Point, end: Point) -> tuple[Vector, Vector]:
        """The step and the change in gradient, which f's fall adjusts to the curvature ahead."""
        assert start.gradient is not None
        assert end.gradient is not None
        s, y, fall = end.x - start.x, end.gradient - start.gradient, end.fall - start.fall
        mean = ddot(s, y)
        if mean > 0 and fall > _CLEAR * self.walk.noise.level:
            at_end = 6 * (fall + ddot(end.gradient, s)) - 2 * mean  # of the Hermite cubic
            ahead = 1 + self.tuning.look_ahead * (at_end / mean - 1)
            y *= min(max(ahead, 1 / c.LOOK_AHEAD_LIMIT), c.LOOK_AHEAD_LIMIT)
        return s, y

    def commit(
        self, point: Point, curve: Trajectory | None = None, p: float | None = None
    ) -> Iterate:
        self.stopping.note_step(point.fall)
        self._last_step = point.x - self.walk.x
        self.walk.move_to(point)
        return Iterate(point.x, point.fun, point.gradient, curve, p)

    def restart(self) -> Iterate:
        """The walk has gone back, and what was learnt since does not apply there."""
        walk = self.walk
        self.radius, self.source.metric, self._blind_trials = 1.0, None, 0
        self.source.add_gradient(walk.here)
        return Iterate(walk.x, walk.fun, walk.here.gradient)

    def jump(self, point: Point) -> Iterate:
        """To a point that no step found."""
        walk = self.walk
        self.radius = max(self.radius, length(walk.scales.weights * (point.x - walk.x)))
        self.source.forget_axes()
        return self.commit(point)
