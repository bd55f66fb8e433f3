"""The step from a fresh Hessian: a trust-region d2, the corrections d3 and d4, then the curve."""

from dataclasses import dataclass

from vobench.solver.arrays import Vector
from vobench.solver.driver import Iterate
from vobench.solver.parabola import vertex, vertex_from_slope
from vobench.solver.robust import constants as c
from vobench.solver.robust.derivatives import Derivatives
from vobench.solver.robust.metric import Metric
from vobench.solver.robust.products import times
from vobench.solver.robust.state import Point, State, secant_pair
from vobench.solver.robust.subproblem import Step, Subproblem
from vobench.solver.trajectory import Trajectory

_MAX_TRIALS = 60


@dataclass
class CurvedStep:
    state: State
    derivatives: Derivatives
    max_order: int
    searches: bool

    def take(self, model: Subproblem) -> Iterate | None:
        """Moves the state and leaves it the factors. None if no step lowers f."""
        state = self.state
        step = self._first_step(model)
        blind = step is not None and state.is_blind(step.predicted)
        for attempt in range(_MAX_TRIALS):
            if step is None or not step.predicted > (0 if blind else state.noise / 4):
                break
            first = state.trial(state.x - step.d2, blind)
            if attempt == 0 and not blind:
                step, first = self._widened(model, step, first)
            corrections, ends = self._corrected(model, step, first, blind)
            if ends[-1].fall > 1e-4 * step.predicted:
                curve = Trajectory(state.x, corrections)
                p, point = 1.0, ends[-1]
                if self.searches and not blind and self._worth_searching(model, corrections):
                    p, point = self._search(curve, point)
                if self.derivatives.add_gradient(point, point.fall):
                    self._accept(model, step, ends, point)
                    return Iterate(point.x, point.fun, point.gradient, curve, p)
            if (blind and attempt > 3) or state.is_negligible(step.d2, step.predicted):
                break
            slope = -float(state.gradient @ step.d2)
            share = vertex_from_slope(0.0, slope, (1.0, -first.fall))
            state.radius = min(max(share, c.SHRINK_RANGE[0]), c.SHRINK_RANGE[1]) * step.length
            step = model.within(state.radius)
        return None

    def _first_step(self, model: Subproblem) -> Step | None:
        """The step at the current radius, or at a larger one if f could not show its fall."""
        state = self.state
        for _ in range(12):
            step = model.within(state.radius)
            if step is None or step.predicted > 100 * state.noise or step.length < state.radius / 2:
                break
            state.radius *= 10
        return step

    def _widened(self, model: Subproblem, step: Step, point: Point) -> tuple[Step, Point]:
        """While the model holds at the radius, a larger radius costs only one value of f."""
        state = self.state
        for _ in range(10):
            if step.shift == 0 or abs(point.fall / step.predicted - 1) > c.WIDEN_MISFIT:
                break
            wider = model.within(c.WIDEN * step.length)
            if wider is None or not wider.predicted > step.predicted:
                break
            farther = state.trial(state.x - wider.d2)
            if not farther.fall > point.fall:
                break
            step, point, state.radius = wider, farther, wider.length
        return step, point

    def _corrected(
        self, model: Subproblem, step: Step, first: Point, blind: bool
    ) -> tuple[list[Vector], list[Point]]:
        """The corrections that each lower f further, and the point that each reaches."""
        state, corrections, ends = self.state, [step.d2], [first]
        # In a bent valley d2 may climb the wall a little; the corrections bring it back.
        hopeful = first.fall > -c.RESCUE * step.predicted
        while hopeful and len(ends) + 1 < self.max_order:
            end = ends[-1]
            if not self.derivatives.add_gradient(end, step.predicted):
                break
            assert end.gradient is not None
            residual = end.gradient - step.shift * model.squares * (state.x - end.x)
            correction = model.solve(step.shift, residual)
            gain = float(residual @ correction) / 2
            if not model.length(correction) <= c.LONGEST_CORRECTION * step.length:
                break
            if gain <= max(c.LEAST_GAIN * step.predicted, -c.LEAST_RECOVERY * end.fall):
                break
            point = state.trial(end.x - correction, blind)
            if not point.fall > end.fall:
                break
            corrections.append(correction)
            ends.append(point)
        return corrections, ends

    def _worth_searching(self, model: Subproblem, corrections: list[Vector]) -> bool:
        lengths = [model.length(correction) for correction in corrections[:2]]
        return len(lengths) == 2 and lengths[1] > c.LEAST_BEND * lengths[0]

    def _search(self, curve: Trajectory, end: Point) -> tuple[float, Point]:
        state = self.state
        before, p, best = (0.0, 0.0), 1.0, end
        for _ in range(20):
            farther = 2 * p
            point = state.trial(curve(farther))
            if not point.fall > best.fall:
                samples = before, (p, -best.fall), (farther, -point.fall)
                middle = vertex(*samples)
                if p > 1 and abs(middle - p) > c.VERTEX_GAP * p:
                    point = state.trial(curve(middle))
                    if point.fall > best.fall:
                        return middle, point
                break
            before, p, best = (p, -best.fall), farther, point
        return p, best

    def _accept(self, model: Subproblem, step: Step, ends: list[Point], point: Point) -> None:
        state = self.state
        if point.fall > c.GOOD_RATIO * step.predicted:
            moved = max(step.length, model.length(point.x - state.x))
            state.radius = max(state.radius, c.GROW * moved)
        else:
            state.radius = c.SHRINK_RANGE[1] * step.length
        # The last leg says most about the curvature where the next step starts.
        known = [end for end in ends if end is not point and end.gradient is not None]
        s, y = secant_pair(known[-1] if known else state.here(), point, state.noise)
        upper = model.upper(step.shift)
        whitened = times(upper, s)
        pushed = times(upper.T, whitened)
        state.metric = Metric.from_cholesky(upper)
        state.metric.learn(s, y, whitened, pushed)
        state.move_to(point)
