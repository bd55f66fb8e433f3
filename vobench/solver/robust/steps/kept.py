"""Steps from the factors in hand, for as long as they cost less than a new Hessian."""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from vobench.solver.arrays import Vector, length
from vobench.solver.driver import Iterate
from vobench.solver.parabola import vertex, vertex_from_slope
from vobench.solver.robust.models.keeping import guessed_metric
from vobench.solver.robust.models.metric import Proposal
from vobench.solver.robust.models.model import Model
from vobench.solver.robust.path import Point
from vobench.solver.robust.steps import constants as c
from vobench.solver.robust.steps.curved import CurvedStep
from vobench.solver.robust.steps.stride import ARMIJO, Stride
from vobench.solver.trajectory import Trajectory

_MAX_TRIALS = 20
# Going this far past the stopping test spares a second Hessian when the first comes to confirm it.
OVERSHOOT = 5.0
_SLOPE_RANGE = (1e-300, 1e300)


class _Found(NamedTuple):
    t: float
    point: Point
    poor: bool  # the first trial fell well short of the model


class _Patience:
    """Slow steps go on until they have cost about what a Hessian does; fast ones are nearly free."""

    def __init__(self, stride: Stride) -> None:
        self._left = stride.tuning.patience + stride.source.hessian_cost()
        self._last_predicted = math.inf

    def allows(self, predicted: float) -> bool:
        self._left -= 1 if predicted > c.FAST * self._last_predicted else c.FAST_STEP_COST
        self._last_predicted = predicted
        return self._left >= 0

    def charge(self, poor: bool) -> None:
        self._left -= poor


def kept_steps(curved: CurvedStep) -> Generator[Iterate, None, bool]:
    """Returns whether they ended because nothing was left to gain."""
    stride = curved.stride
    if stride.source.updates_its_model(stride.walk.here) and stride.walk.path.steps:
        return (yield from _with_updated_models(curved))
    return (yield from _quasi_newton(stride))


def _with_updated_models(curved: CurvedStep) -> Generator[Iterate, None, bool]:
    stride, walk = curved.stride, curved.stride.walk
    patience = _Patience(stride)
    while curved.achieved >= stride.tuning.poor_ratio:
        model = Model(stride.source.secant_curvature(), walk.x, walk.gradient, walk.box)
        if (newton := model.newton) is None:
            break
        if stride.is_done(OVERSHOOT * newton.d2, OVERSHOOT**2 * newton.predicted):
            return True
        radius = stride.radius
        if not patience.allows(newton.predicted) or (iterate := curved.take(model, 1)) is None:
            break
        stride.radius = max(stride.radius, radius)  # a poor step is the update's fault
        yield iterate
    return False


def _quasi_newton(stride: Stride) -> Generator[Iterate, None, bool]:
    """With no factors in hand, the first step follows the gradient and sets their scale."""
    source, walk = stride.source, stride.walk
    if source.metric is None:
        if (diagonal := _first_guess(stride)) is None:
            return True
        source.metric = guessed_metric(diagonal)
    metric, patience = source.metric, _Patience(stride)
    while not walk.path.has_run_away(walk.fun):
        walk.learn_curvatures(metric.diagonal)
        proposal = metric.propose(walk.x, walk.gradient, walk.box)
        direction, predicted, _ = proposal
        if not 0 < predicted < math.inf:
            return predicted == 0
        if stride.is_done(OVERSHOOT * direction, OVERSHOOT**2 * predicted):
            return True
        if not patience.allows(predicted):
            return False
        thorough = metric.untrained or source.hessian_cost() > _MAX_TRIALS**2
        found = _line_search(stride, proposal, _MAX_TRIALS if thorough else c.RETREATS)
        if found is None or not source.add_gradient(found.point, min(found.point.fall, predicted)):
            return predicted < stride.visible() * OVERSHOOT**2
        t, point, poor = found
        bent = walk.box.binds and not walk.box.contains(walk.x - t * direction)
        metric.learn(*stride.secant_pair(walk.here, point), None if bent else t)
        patience.charge(poor)
        yield stride.commit(point, Trajectory(walk.x, [direction]), t)
    return False


def _first_guess(stride: Stride) -> Vector | None:
    """A diagonal whose step has unit length, or crosses a fair share of a small box."""
    walk, box = stride.walk, stride.walk.box
    units, size = walk.scales.typical(walk.x), c.FIRST_STEP
    slopes = units * walk.gradient * ~box.held(walk.x, walk.gradient)
    if not _SLOPE_RANGE[0] < (slope := length(slopes)) < _SLOPE_RANGE[1]:
        return None
    if walk.fun > 0:
        size = min(size, max(c.TO_ZERO * walk.fun / slope, c.SHORTEST_FIRST))
    if box.binds:
        ahead = np.where(slopes > 0, walk.x - box.lower, box.upper - walk.x) * (slopes != 0)
        near = np.where(ahead < c.SMALL_BOX * walk.sizes(), ahead, 0.0)
        size = max(size, c.ACROSS_BOX * length(near / units))
        stride.radius = max(stride.radius, length(near * walk.scales.weights) / c.REACH)
    return slope / size / units / units


def _line_search(stride: Stride, proposal: Proposal, retreats: int) -> _Found | None:
    (direction, predicted, slope), walk = proposal, stride.walk
    size, blind = length(walk.scales.weights * direction), stride.is_blind(predicted)
    t = min(1.0, c.REACH * stride.radius / size) if size > 0 else 0.0
    if not t * predicted > (0 if blind else walk.noise.level):
        return None
    point = stride.trial(walk.x, t * direction, blind)
    poor = point.fall < stride.tuning.poor_ratio * t * (2 - t) * predicted
    if point.fall > -ARMIJO * t * slope:
        if not blind:
            t, point = _improved(stride, direction, slope, t, point)
        stride.radius = max(stride.radius, stride.tuning.grow * t * size)
        return _Found(t, point, poor)
    for _ in range(1 if blind else retreats):
        aim = vertex_from_slope(0.0, slope, (t, -point.fall))
        t = min(max(c.RETREAT_RANGE[0] * t, aim), c.RETREAT_RANGE[1] * t)
        if not (blind or t * predicted > walk.noise.level):
            break
        point = stride.trial(walk.x, t * direction, blind)
        if point.fall > -ARMIJO * t * slope:
            stride.radius = max(t * size, c.RADIUS_AFTER_RETREAT * stride.radius)
            return _Found(t, point, poor)
    return None


def _improved(
    stride: Stride, direction: Vector, slope: float, t: float, point: Point
) -> tuple[float, Point]:
    """Move toward the line's minimum, if a parabola puts it well away from t."""
    (least, most), walk, box = stride.tuning.settled, stride.walk, stride.walk.box
    longest = c.LONGEST_EXTENSION
    aim, before = vertex_from_slope(0.0, slope, (t, -point.fall)), (0.0, 0.0)
    if aim > t and stride.is_creeping(point):
        aim, most = max(aim, c.LEAP * t), min(most, c.LEAP_ON)
    for _ in range(_MAX_TRIALS):
        if least * t <= aim < most * t:
            break
        aim, longest = min(aim, longest * t), longest * c.BOLDER
        if box.binds and np.array_equal(box.moved(walk.x, aim * direction), point.x):
            break
        other = stride.trial(walk.x, aim * direction)
        if not other.fall > point.fall + stride.walk.noise.level:
            break
        if aim < t:
            return aim, other
        samples = before, (t, -point.fall), (aim, -other.fall)
        before, t, point, aim = samples[1], aim, other, vertex(*samples)
        if aim < t:
            break
        aim = math.inf if math.isnan(aim) else aim
    return t, point
