"""Why a run has stalled: a minimum, or one of the faults that look like one."""

import math

from vobench.solver.arrays import EPSILON, Matrix, length, max_norm
from vobench.solver.robust.derivatives import Derivatives
from vobench.solver.robust.directions import generic_direction
from vobench.solver.robust.probing import Shape
from vobench.solver.robust.state import Point, State
from vobench.solver.robust.survey import Survey
from vobench.solver.status import Status


def has_run_away(state: State) -> bool:
    fell = state.fun < -1e100 * max(1.0, abs(state.start_value))
    return fell or max_norm(state.x) > 1e100 * state.start_size


def has_gone_far(state: State) -> bool:
    """Weaker evidence than running away: a minimum here is possible, but needs a close look."""
    if not state.total_fall > 1e3 * abs(state.start_value):
        return False
    return state.objective.saw_minus_infinity or _is_remote(state)


def _is_remote(state: State) -> bool:
    return max_norm(state.x) > 1e8 * state.start_size


def with_cause(state: State, status: Status) -> Status:
    """A fall without bound breaks the arithmetic first, and then looks like some other fault."""
    steep = max_norm(state.gradient) * state.start_size > 1e12 * state.total_fall > 0
    still_falling = max_norm(state.gradient * state.x) > 1e-4 * state.total_fall
    at_pole = steep and still_falling and state.fun < 0
    if status is not Status.CONVERGED and (at_pole or has_gone_far(state) or _is_remote(state)):
        return Status.UNBOUNDED
    return status


def gradient_is_wrong(state: State) -> bool:
    """Whether central differences agree with each other on a slope, but not with the gradient."""
    if state.objective.maxav == 1:
        return False
    sizes = state.sizes()
    directions = [sizes * generic_direction(len(sizes), 2)]
    if steepest := max_norm(sizes * state.gradient):
        directions.insert(0, sizes * (sizes * state.gradient / steepest))
    unseen = 100 * state.noise + EPSILON * min(state.total_fall, 1.0)
    for direction in directions:
        claimed, slope, bend = float(state.gradient @ direction), math.nan, math.nan
        for t in (1e-4, 1e-5, 1e-6, 1e-7):
            ahead, behind = (state.trial(state.x + side * t * direction).fall for side in (1, -1))
            slope_before, bend_before = slope, bend
            slope, bend = (behind - ahead) / (2 * t), abs(ahead + behind)
            gap = abs(slope - claimed)
            if gap <= 0.1 * abs(claimed) or gap * t <= unseen:
                break
            # Beside a kink or a pole, the second difference does not shrink as t^2.
            smooth = bend < gap * t and bend <= bend_before / 30 + 100 * state.noise
            if smooth and abs(slope - slope_before) < 0.01 * gap:
                return True
    return False


def hessian_is_wrong(state: State, hessian: Matrix) -> bool:
    sizes = state.sizes()
    direction = sizes * generic_direction(len(sizes), 3)
    claimed = sizes * (hessian @ direction)
    for t in (1e-5, 1e-8):
        ahead, behind = (
            state.objective.gradient(state.x + side * t * direction) for side in (1, -1)
        )
        found = sizes * (ahead - behind) / (2 * t)
        if not length(found - claimed) > 1e-3 * length(found):
            return False
    return True


def diagnose(
    state: State, derivatives: Derivatives, hessian: Matrix, fall_left: float
) -> Point | Status:
    """A lower point from which to go on, or the status to end with."""
    if gradient_is_wrong(state):
        return Status.BAD_GRADIENT
    found = Survey(state, derivatives, fall_left).run(hessian)
    if isinstance(found, Point):
        return found
    if has_gone_far(state) and (found != {Shape.BOWL} or state.noise > 1e-6 * state.total_fall):
        return Status.UNBOUNDED
    if Shape.ASYMPTOTE in found or (Shape.POLE in found and state.fun < 0):
        return Status.UNBOUNDED
    if Shape.EDGE in found:
        return Status.NOT_FINITE
    # With several variables, f may fall along a kink's crease, which no probe is likely to hit.
    creased = Shape.KINK in found and len(state.x) > 1
    moved = max_norm(state.x - state.start) > 1e-3 * state.start_size
    drowned = moved and state.noise > 1e-3 * (state.total_fall + abs(state.start_value))
    if creased or drowned or Shape.POLE in found or not state.meets_tolerance():
        return Status.NO_PROGRESS
    return Status.CONVERGED
