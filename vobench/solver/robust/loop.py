"""The iteration of the robust rules: cheap steps, then a Hessian, the test and a curved step."""

import math

from vobench.solver.arrays import Matrix, Vector, length
from vobench.solver.driver import Iterate, Iterates
from vobench.solver.objective import Objective
from vobench.solver.robust import diagnosis
from vobench.solver.robust.curved_step import CurvedStep
from vobench.solver.robust.derivatives import Derivatives
from vobench.solver.robust.drift import rises_farther_out
from vobench.solver.robust.kept_factors import quasi_newton_steps
from vobench.solver.robust.state import Point, State, relative_weights
from vobench.solver.robust.subproblem import Subproblem
from vobench.solver.robust.survey import model_holds
from vobench.solver.status import Status

_FEEBLE_STEPS = 2  # in a row, after which the run counts as stalled
_CHECK_GRADIENT_EVERY = 40  # Hessians: a wrong gradient can make a run crawl and never stall


def iterates(
    objective: Objective,
    x0: Vector,
    tolerance: float | None = None,
    max_order: int = 4,
    curved_search: bool = True,
    keep_factors: bool = True,
) -> Iterates:
    state = State(objective, x0, tolerance)
    derivatives = Derivatives(state)
    start = Point(x0, state.fun)
    if not (math.isfinite(start.fun) and derivatives.add_gradient(start)):
        return Status.NOT_FINITE
    state.move_to(start)
    yield Iterate(start.x, start.fun, start.gradient)
    second_order = _SecondOrder(CurvedStep(state, derivatives, max_order, curved_search))
    # A Hessian that must be differenced is too dear to buy before the first step.
    cheap_steps = keep_factors and objective.maxav < 3
    while True:
        for iterate in quasi_newton_steps(state, derivatives) if cheap_steps else ():
            yield iterate
            if diagnosis.has_run_away(state):
                return Status.UNBOUNDED
        result = second_order.advance()
        if result is Status.CONVERGED and _levels_off(state):
            return Status.UNBOUNDED
        if isinstance(result, Status):
            return diagnosis.with_cause(state, result)
        if result is not None:
            yield result
        if diagnosis.has_run_away(state):
            return Status.UNBOUNDED
        cheap_steps = keep_factors and result is not None and state.metric is not None


def _levels_off(state: State) -> bool:
    return state.drift.is_suspect(state.x, state.fun) and not rises_farther_out(
        state.objective, state.x, state.fun, 10 * state.noise, iterates
    )


class _SecondOrder:
    """All that one fresh Hessian leads to."""

    def __init__(self, curved: CurvedStep) -> None:
        self._curved, self._state, self._derivatives = curved, curved.state, curved.derivatives
        self._hessians = self._feeble_steps = 0
        self._examined: Vector | None = None

    def advance(self) -> Iterate | Status | None:
        """None asks for another Hessian at the same point, now that more is known."""
        state = self._state
        self._hessians += 1
        if self._hessians % _CHECK_GRADIENT_EVERY == 0 and diagnosis.gradient_is_wrong(state):
            return Status.BAD_GRADIENT
        if (hessian := self._derivatives.hessian()) is None:
            return Status.NOT_FINITE
        state.weights = relative_weights(state.x)
        model = Subproblem(hessian, state.gradient, state.weights)
        newton, fall_left = model.newton, 0.0
        if newton is not None and state.is_done(newton.d2, newton.predicted):
            if not diagnosis.has_gone_far(state) and model_holds(state, model):
                return Status.CONVERGED
            fall_left = newton.predicted
        elif self._feeble_steps < _FEEBLE_STEPS and (iterate := self._step(model)):
            return iterate
        del model  # its factor is an n-by-n array
        return self._stalled(hessian, fall_left)

    def _step(self, model: Subproblem) -> Iterate | None:
        state = self._state
        x, fallen, radius = state.x, state.total_fall, state.radius
        if (iterate := self._curved.take(model)) is None:
            state.radius = radius
        else:
            feeble = state.is_feeble(state.x - x, state.total_fall - fallen)
            self._feeble_steps = self._feeble_steps + 1 if feeble else 0
            if state.radius < radius:
                self._derivatives.note_poor_step(state.radius / radius)
        return iterate

    def _stalled(self, hessian: Matrix, fall_left: float) -> Iterate | Status | None:
        state, derivatives = self._state, self._derivatives
        self._feeble_steps = 0
        if self._examined is not state.x:
            self._examined, assumed = state.x, state.noise
            state.learn_curvature(abs(hessian.diagonal()))
            state.measure_noise()
            if derivatives.trusts_hessian and diagnosis.hessian_is_wrong(state, hessian):
                derivatives.trusts_hessian = False
                return None
            if state.objective.maxav == 1 and not assumed / 30 <= state.noise <= 30 * assumed:
                return None
        found = diagnosis.diagnose(state, derivatives, hessian, fall_left)
        if isinstance(found, Status):
            return found
        state.radius = max(state.radius, length(state.weights * (found.x - state.x)))
        state.move_to(found)
        derivatives.distrust_axes()
        return Iterate(found.x, found.fun, found.gradient)
