"""Quasi-Newton steps from the factors in hand, for as long as they cost less than a new Hessian."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import ddot

from vobench.solver.arrays import Vector, length
from vobench.solver.driver import Iterate
from vobench.solver.parabola import vertex, vertex_from_slope
from vobench.solver.robust import constants as c
from vobench.solver.robust.derivatives import Derivatives
from vobench.solver.robust.metric import Metric
from vobench.solver.robust.products import times
from vobench.solver.robust.state import Point, State, secant_pair
from vobench.solver.trajectory import Trajectory

_MAX_TRIALS = 20


class _Found(NamedTuple):
    t: float
    point: Point
    poor: bool  # the first trial fell well short of the model


def quasi_newton_steps(state: State, derivatives: Derivatives) -> Iterator[Iterate]:
    """Slow steps go on until they have cost about what a Hessian does; fast ones are nearly free.

    With no factors in hand, the first step follows the gradient and sets their scale.
    """
    untrained = state.metric is None
    if untrained and 1e-300 < (slope := length(state.gradient)) < 1e300:
        state.metric = Metric.from_diagonal(np.full_like(state.x, slope))
    if (metric := state.metric) is None:
        return
    patience, last_predicted = c.PATIENCE + derivatives.hessian_cost(), math.inf
    while True:
        state.learn_curvature(metric.diagonal)
        whitened = times(metric.factor.T, state.gradient)
        direction, predicted = times(metric.factor, whitened), ddot(whitened, whitened) / 2
        # Going a little past the test spares a second Hessian when the first comes to confirm it.
        if not 0 < predicted < math.inf or state.is_done(10 * direction, 100 * predicted):
            return
        patience -= 1 if predicted > c.FAST * last_predicted else c.FAST_STEP_COST
        if patience < 0:
            return
        found = _line_search(state, direction, predicted, _MAX_TRIALS if untrained else c.RETREATS)
        if found is None:
            return
        t, point, poor = found
        if not derivatives.add_gradient(point, min(point.fall, predicted)):
            return
        s, y = secant_pair(state.here(), point, state.noise)
        whitened, pushed = -t * whitened, -t * state.gradient
        if untrained:
            multiple = c.FIRST_CURVATURE * s.dot(y) / whitened.dot(whitened)
            if 0 < multiple < math.inf:
                metric.scale(multiple)
                whitened, pushed = math.sqrt(multiple) * whitened, multiple * pushed
        metric.learn(s, y, whitened, pushed)
        curve = Trajectory(state.x, [direction])
        state.move_to(point)
        yield Iterate(point.x, point.fun, point.gradient, curve, t)
        untrained, last_predicted, patience = False, predicted, patience - poor


def _line_search(state: State, direction: Vector, predicted: float, retreats: int) -> _Found | None:
    size, slope = length(state.weights * direction), -2 * predicted
    blind = state.is_blind(predicted)
    t = min(1.0, c.REACH * state.radius / size) if size > 0 else 0.0
    if not t * predicted > (0 if blind else state.noise):
        return None
    point = state.trial(state.x - t * direction, blind)
    poor = point.fall < c.POOR_RATIO * t * (2 - t) * predicted
    if point.fall > -1e-4 * t * slope:
        if not blind:
            t, point = _improved(state, direction, slope, t, point)
        state.radius = max(state.radius, c.GROW * t * size)
        return _Found(t, point, poor)
    for _ in range(0 if blind else retreats):
        aim = vertex_from_slope(0.0, slope, (t, -point.fall))
        t = min(max(c.RETREAT_RANGE[0] * t, aim), c.RETREAT_RANGE[1] * t)
        if not t * predicted > state.noise:
            break
        point = state.trial(state.x - t * direction)
        if point.fall > -1e-4 * t * slope:
            state.radius = max(t * size, c.RADIUS_AFTER_RETREAT * state.radius)
            return _Found(t, point, poor)
    return None


def _improved(
    state: State, direction: Vector, slope: float, t: float, point: Point
) -> tuple[float, Point]:
    """Move toward the line's minimum, if a parabola puts it well away from t."""
    least, most = c.SETTLED if state.objective.maxav > 1 else c.SETTLED_WITHOUT_GRADIENT
    aim, before = vertex_from_slope(0.0, slope, (t, -point.fall)), (0.0, 0.0)
    for _ in range(_MAX_TRIALS):
        if least * t <= aim < most * t:
            break
        aim = min(aim, c.LONGEST_EXTENSION * t)
        other = state.trial(state.x - aim * direction)
        if not other.fall > point.fall:
            break
        if aim < t:
            return aim, other
        samples = before, (t, -point.fall), (aim, -other.fall)
        before, t, point, aim = samples[1], aim, other, vertex(*samples)
        if aim < t:
            break
        aim = math.inf if math.isnan(aim) else aim
    return t, point
