"""The gradient and Hessian, supplied or differenced, with steps that follow f's noise."""

import math

import numpy as np

from vobench.solver.arrays import EPSILON, Matrix, Vector, is_finite
from vobench.solver.robust import constants as c
from vobench.solver.robust import differences
from vobench.solver.robust.state import Point, State

_LEAST_STEP = 1e-13  # relative to x: some hundreds of roundings
_COLLAPSE = 0.01  # a radius that shrinks to this share in one step shows a bad model


class Derivatives:
    def __init__(self, state: State) -> None:
        self.state, self.objective = state, state.objective
        self.trusts_hessian = self.objective.maxav == 3
        self._poor_steps = 0

    def hessian_cost(self) -> float:
        """In steps: to difference it, or else to factorize it."""
        n = self.objective.n
        if self.trusts_hessian:
            return c.FACTORIZATION_COST * n
        return n if self.objective.maxav > 1 else (n + 3) / 2

    def add_gradient(self, point: Point, expected_fall: float = math.inf) -> bool:
        """False if it is not finite. `expected_fall` says how fine a gradient the run now needs."""
        if point.gradient is None:
            if self.objective.maxav > 1:
                point.gradient = self.objective.gradient(point.x)
            else:
                point.gradient = self._differenced_gradient(point, expected_fall)
        return is_finite(point.gradient)

    def hessian(self) -> Matrix | None:
        """None if it is not finite. In MAXAV 1 it also refines the state's gradient."""
        state = self.state
        if self.trusts_hessian:
            state.metric = self.objective.last_hessian = None  # frees two n-by-n arrays
            hessian = self.objective.hessian(state.x)
            hessian += hessian.T
            hessian /= 2
        if not (self.trusts_hessian and is_finite(hessian)):
            differenced = self._from_gradients if self.objective.maxav > 1 else self._from_values
            hessian = differenced()
            if not is_finite(hessian) and state.metric is not None:
                state.metric = None  # its axes may be to blame
                hessian = differenced()
            if not is_finite(hessian):
                return None
        self.objective.last_hessian = state.x, hessian
        state.learn_curvature(np.abs(hessian.diagonal()))
        return hessian

    def note_poor_step(self, shrinkage: float) -> None:
        """Differences of f may be to blame. The noise is measured again, ever more rarely."""
        self._poor_steps += 1
        if self.objective.maxav == 1 and self._poor_steps.bit_count() == 1:
            self.state.measure_noise()
        if shrinkage < _COLLAPSE:
            self.distrust_axes()

    def distrust_axes(self) -> None:
        """Bad axes give bad differences, and those bad axes again; the coordinates end that."""
        if self.objective.maxav == 1:
            self.state.metric = None

    def _margin(self, noise: float) -> float:
        """How far above the noise a second difference should stand."""
        span = max(self.state.total_fall, self.state.stiffness)
        return min(max((span / noise) ** (1 / 3), 30.0), 1e5) if span and noise else 1e4

    def _spread(self) -> float:
        """A height for differences where f, and so its noise, is near 0."""
        state = self.state
        return EPSILON * min(state.stiffness, state.total_fall or math.inf)

    def _axes(self) -> Matrix:
        metric = self.state.metric
        return np.diag(self.state.sizes()) if metric is None else metric.principal_axes()

    def _limits(self, axes: Matrix, x: Vector, longest: float) -> tuple[Vector, Vector]:
        """The least and the most that each axis may be multiplied by."""
        most = longest / (np.abs(axes) / np.maximum(np.abs(x), 1.0)).max(axis=1)
        least = _LEAST_STEP / (np.abs(axes) / np.maximum(np.abs(x), 1e-9 * self.state.sizes())).max(
            axis=1
        )
        return least, most

    def _steps(self, x: Vector, height: float, longest: float) -> Matrix:
        axes = self._axes()
        if self.state.metric is None or not height > 0:
            wanted = 1e-2 * self._limits(axes, x, longest)[1]
        else:
            wanted = np.clip(math.sqrt(height), *self._limits(axes, x, longest))
        axes *= wanted[:, None]
        return axes

    def _differenced_gradient(self, point: Point, expected_fall: float) -> Vector:
        state, metric, x = self.state, self.state.metric, point.x
        noise = state.noise_model.at(point.fun, state.stiffness)
        if metric is None:
            return differences.first_gradient(self.objective, x, point.fun, noise)
        # The cheapest formula whose error stays well below the fall that is expected.
        height, longest = 10 * noise, 1e-3
        if expected_fall > 1e3 * height * metric.condition():
            least = _LEAST_STEP * np.maximum(np.abs(x), 1e-9 * state.sizes())
            steps = np.clip(
                np.sqrt(height / metric.diagonal), least, longest * np.maximum(np.abs(x), 1.0)
            )
            return differences.coordinate_gradient(self.objective, x, point.fun, steps)
        if expected_fall > 1e3 * height * len(x):
            steps = self._steps(x, height, longest)
            return differences.forward_gradient(self.objective, x, point.fun, steps)
        steps = self._steps(x, self._margin(noise) * noise, longest)
        return differences.central_gradient(self.objective, x, point.fun, steps)

    def _from_gradients(self) -> Matrix:
        state = self.state
        steps = self._steps(state.x, max(100 * state.noise, self._spread()), 1e-6)
        return differences.hessian_from_gradients(self.objective, state.x, state.gradient, steps)

    def _from_values(self) -> Matrix:
        state = self.state
        height = max(self._margin(state.noise) * state.noise, 1e-4 * self._spread())
        steps = self._steps(state.x, height, 1e-3)
        least, most = self._limits(steps, state.x, 0.1)
        if not height > 0:
            least = most = np.ones_like(least)
        gradient, hessian = differences.derivatives_from_values(
            self.objective, state.x, state.fun, steps, height, (least, most)
        )
        if is_finite(gradient):
            state.gradient = gradient
        return hessian
