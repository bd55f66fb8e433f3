"""Steps from the factors in hand, for as long as they cost less than a new Hessian."""

import math
from collections.abc import Generator

import numpy as np

from vobench.solver.arrays import Vector, length
from vobench.solver.driver import Iterate
from vobench.solver.robust.models.keeping import guessed_metric
from vobench.solver.robust.models.model import Model
from vobench.solver.robust.steps import constants as c
from vobench.solver.robust.steps.curved import CurvedStep
from vobench.solver.robust.steps.line_search import MAX_TRIALS, line_search
from vobench.solver.robust.steps.stride import Stride
from vobench.solver.trajectory import Trajectory

_DEAR = 400.0  # steps: rather than buy such a Hessian, a search retreats as far as it must
# Going this far past the stopping test spares a second Hessian when the first comes to confirm it.
_OVERSHOOT = 5.0
_SLOPE_RANGE = (1e-300, 1e300)


class _Patience:
    """Slow steps go on until they have cost about as much as a Hessian; fast ones are cheap."""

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
    while curved.achieved >= stride.tuning.poor_ratio and stride.source.has_factors():
        model = Model(stride.source.secant_curvature(), walk.x, walk.gradient, walk.box)
        if (newton := model.newton) is None:
            break
        if stride.is_done(_OVERSHOOT * newton.d2, _OVERSHOOT**2 * newton.predicted):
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
        if stride.is_done(_OVERSHOOT * direction, _OVERSHOOT**2 * predicted):
            return True
        if not patience.allows(predicted):
            return False
        thorough = metric.untrained or source.hessian_cost() > _DEAR
        found = line_search(stride, proposal, MAX_TRIALS if thorough else c.RETREATS)
        if found is None or not source.add_gradient(found.point, min(found.point.fall, predicted)):
            return predicted < stride.visible() * _OVERSHOOT**2
        t, point, poor = found
        if stride.is_stranded(point, min(t, 1.0) * predicted):
            stride.radius = c.RADIUS_AFTER_RETREAT * length(
                walk.scales.weights * (point.x - walk.x)
            )
            continue
        bent = walk.box.binds and not walk.box.contains(walk.x - t * direction)
        metric.learn(*stride.secant_pair(walk.here, point), None if bent else t)
        patience.charge(poor)
        yield stride.commit(point, Trajectory(walk.x, [direction]), t)
    return False


def _first_guess(stride: Stride) -> Vector | None:
    """A diagonal whose step has unit length, or crosses a small box."""
    walk, box = stride.walk, stride.walk.box
    units, size = walk.scales.typical(walk.x), 1.0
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
