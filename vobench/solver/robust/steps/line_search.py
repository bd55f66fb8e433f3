"""How far to go along a quasi-Newton direction, judged by values of f."""

import math
from typing import NamedTuple

import numpy as np

from vobench.solver.arrays import Vector, length, max_norm
from vobench.solver.parabola import vertex, vertex_from_slope
from vobench.solver.robust.models.metric import Proposal
from vobench.solver.robust.path import Point
from vobench.solver.robust.steps import constants as c
from vobench.solver.robust.steps.stride import ARMIJO, Stride

MAX_TRIALS = 20  # enough to cover twelve powers of ten


class Found(NamedTuple):
    t: float
    point: Point
    poor: bool  # the first trial fell well short of the model


def line_search(stride: Stride, proposal: Proposal, retreats: int) -> Found | None:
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
        return Found(t, point, poor)
    for _ in range(1 if blind else retreats):
        aim = vertex_from_slope(0.0, slope, (t, -point.fall))
        t = min(max(c.RETREAT_RANGE[0] * t, aim), c.RETREAT_RANGE[1] * t)
        if not (blind or t * predicted > walk.noise.level):
            break
        point = stride.trial(walk.x, t * direction, blind)
        if point.fall > -ARMIJO * t * slope:
            stride.radius = max(t * size, c.RADIUS_AFTER_RETREAT * stride.radius)
            return Found(t, point, poor)
    return None


def _improved(
    stride: Stride, direction: Vector, slope: float, t: float, point: Point
) -> tuple[float, Point]:
    """Move toward the line's minimum, if a parabola puts it well away from t."""
    (least, most), walk, box = stride.tuning.settled, stride.walk, stride.walk.box
    longest, farthest = c.LONGEST_EXTENSION, math.inf
    aim, before = vertex_from_slope(0.0, slope, (t, -point.fall)), (0.0, 0.0)
    if aim > t and stride.is_creeping(point):
        aim, most = max(aim, c.LEAP * t), 1.0
    for _ in range(MAX_TRIALS):
        if least * t <= aim < most * t:
            break
        if farthest == math.inf and point.fall < c.CREEP_FALL * walk.path.total_fall:
            # On a tail, a sudden fall far out is more likely rounding than gain.
            farthest = max(t, c.FARTHEST_ON_TAIL / max_norm(direction / walk.sizes()))
        if (aim := min(aim, longest * t, farthest)) == t:
            break
        if box.binds and np.array_equal(box.moved(walk.x, aim * direction), point.x):
            break
        other = stride.trial(walk.x, aim * direction)
        if not other.fall > point.fall + stride.walk.noise.level:
            break
        if aim < t or other.fall < (1 + c.LEAST_FURTHER_GAIN) * point.fall:
            return aim, other
        is_straight = other.fall > c.STRAIGHT * point.fall * aim / t
        longest = longest * c.BOLDER if is_straight else c.LONGEST_EXTENSION
        samples = before, (t, -point.fall), (aim, -other.fall)
        before, t, point, aim = samples[1], aim, other, vertex(*samples)
        if aim < t:
            break
        aim = math.inf if math.isnan(aim) else aim
    return t, point
