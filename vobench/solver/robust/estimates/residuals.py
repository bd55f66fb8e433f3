"""A sum of squares: the gradient and the model both come from the Jacobian."""

import math
from typing import Any

import numpy as np
from scipy.linalg.blas import ddot, dgemv, dger

from vobench.errors import InputError
from vobench.solver.arrays import Matrix, Vector, is_finite
from vobench.solver.limits import MAX_DENSE_VARIABLES
from vobench.solver.robust.estimates.jacobians import Differencer
from vobench.solver.robust.estimates.second_order import SecondOrder
from vobench.solver.robust.estimates.source import Source, Wishes
from vobench.solver.robust.models.curvature import Curvature
from vobench.solver.robust.models.dense import Dense
from vobench.solver.robust.models.gauss_newton import GaussNewton, triangle
from vobench.solver.robust.models.keeping import LARGEST_DENSE_METRIC
from vobench.solver.robust.path import Point
from vobench.solver.robust.steps import residual_constants as c
from vobench.solver.robust.walk import Walk
from vobench.solver.sum_of_squares import SumOfSquares

_RANK_MARGIN = 10.0  # times J's error: a smaller singular value may be nothing else
_DIGITS_KEPT = 1e-4  # J's error times its condition, past which forward differences do not serve
_MOST_FILL = 2e8  # products in J'J, past which it is not formed
_OFF_BOUND = 1e-8  # of a variable's size, for the slope where the derivative is infinite


class FromResiduals(Source):
    resolution = 1e-13  # leaves each parameter within 1e-6 sqrt(m) of its standard error
    floor = 0.0
    misfit = 0.5  # the residuals' own curvature is left out; past this, it could hide a saddle

    def __init__(self, walk: Walk, wishes: Wishes) -> None:
        super().__init__(walk, wishes)
        assert isinstance(walk.objective, SumOfSquares)
        self._squares, self.reports_hessian = walk.objective, False
        self.may_be_wrong = self._is_supplied = walk.objective.maxav > 1
        self.tuning = c.RESIDUALS if self._is_supplied else c.RESIDUALS_WITHOUT_JACOBIAN
        self._differencer = Differencer(walk, walk.objective.rounding)
        self._second_order = SecondOrder(len(walk.x))
        self.taken: tuple[Vector, Any] | None = None  # the last true Jacobian, with its point
        self._jacobian: Any = None  # the one behind the model in hand, true or updated
        self._condition = 1.0
        self.count = 0  # of true Jacobians, supplied or differenced
        self.given_as: type = np.ndarray

    def error(self) -> float:
        """Relative, in each column of the Jacobian."""
        return self._differencer.rounding if self._is_supplied else self._differencer.error()

    def add_gradient(self, point: Point, expected_fall: float = math.inf) -> bool:
        if point.gradient is None:
            point.jacobian = self._true_jacobian(point)
            point.gradient = _gradient(point.jacobian, point)
        return is_finite(point.gradient)

    def rough_gradient(self, point: Point, expected_fall: float) -> Vector | None:
        if point.fun == math.inf:
            return None
        gradient = _gradient(self._jacobian, point)
        return gradient + self._second_order.times(point.x - self.walk.x)

    def hessian_cost(self) -> float:
        if isinstance(self._jacobian, np.ndarray):
            return self.tuning.patience_per_variable * self.objective.n
        return self._matrices.factorization_cost(self.metric)

    def starts_with_cheap_steps(self) -> bool:
        return False

    def note_step(self, ends: list[Point], point: Point) -> bool:
        """A dense Jacobian follows the step by Broyden's update, and is taken afresh on demand."""
        walk, jacobian = self.walk, self._jacobian
        if not isinstance(jacobian, np.ndarray):
            return self.add_gradient(point)
        is_true = self.taken is not None and jacobian is self.taken[1]
        jacobian = np.array(jacobian, order="F", copy=is_true or None)
        metric = walk.scales.curvatures
        before = walk.here
        for after in [*(end for end in ends if end is not point), point]:
            assert after.residuals is not None
            s = after.x - before.x
            if 0 < (size := ddot(s, metric * s)) < math.inf:
                misfit = dgemv(-1.0, jacobian, s, 1.0, after.residuals - before.residuals)
                # The step shows the mean Jacobian along it, and at its end it has changed twice as much.
                share = self.tuning.look_ahead if is_true and before is walk.here else 1.0
                jacobian = dger(share / size, misfit, metric * s, a=jacobian, overwrite_a=1)
            before = after
        point.jacobian, point.gradient = jacobian, _gradient(jacobian, point)
        return is_finite(point.gradient)

    def updates_its_model(self, point: Point) -> bool:
        return isinstance(point.jacobian, np.ndarray)

    def secant_curvature(self) -> Curvature:
        self._jacobian = self.walk.here.jacobian
        return self._dense(self._jacobian)

    def is_misled_by_noise(self) -> bool:
        if self._is_supplied or not self._differencer.note_noise():
            return False
        self._differencer.central, self.taken = True, None
        return True

    def is_too_coarse(self) -> bool:
        return self._condition * self.error() > _DIGITS_KEPT and self.improve()

    def jacobian_at(self, point: Point) -> Any:
        if self.taken is not None and np.array_equal(self.taken[0], point.x):
            return self.taken[1]
        return self._true_jacobian(point)

    def improve(self) -> bool:
        if self._is_supplied or self._differencer.central:
            return False
        self._differencer.central, self.taken = True, None
        return True

    def _fresh(self, confirming: bool) -> Curvature | None:
        walk = self.walk
        if confirming:
            self.is_too_coarse()
        here, before = walk.here, self.taken
        if before is None or before[0] is not walk.x:
            self._jacobian = here.jacobian = None  # frees the updated copy first
            here.jacobian = self._true_jacobian(here)
        assert self.taken is not None
        self._jacobian = jacobian = here.jacobian = self.taken[1]
        gradient = _gradient(jacobian, here)
        if not is_finite(gradient):
            return None
        here.gradient = gradient
        if not isinstance(jacobian, np.ndarray):
            return self._sparse(jacobian, confirming)
        root = triangle(jacobian)
        if not is_finite(squares := np.einsum("ij,ij->j", root, root)):
            return None
        walk.learn_curvatures(2 * squares, measured=True)
        if before is not None and before[0] is not walk.x and isinstance(before[1], np.ndarray):
            self._second_order.learn(here, root, gradient - _gradient(before[1], here))
        self._second_order.stand_on(here, root)
        return self._dense(jacobian, root)

    def _dense(self, jacobian: Matrix, root: Matrix | None = None) -> Curvature:
        root, weights = triangle(jacobian) if root is None else root, self.walk.scales.weights
        if (term := self._second_order.matrix()) is not None:
            return Dense(2 * root.T @ root + term, weights, error=_RANK_MARGIN * self.error())
        model = GaussNewton(root, weights, _RANK_MARGIN * self.error())
        self._condition = model.condition()
        return model

    def _sparse(self, jacobian: Any, confirming: bool) -> Curvature | None:
        from vobench.solver.robust.models.sparse_factors import dense_rows

        matrices, walk = self._matrices, self.walk
        free = ~self.firmly_held() if walk.box.binds else None
        if hasattr(jacobian, "tocsr"):
            rows, thin = None, jacobian
            if len(crowded := dense_rows(jacobian)):
                rows = math.sqrt(2) * jacobian[crowded].toarray()
                thin = jacobian[np.setdiff1d(np.arange(jacobian.shape[0]), crowded)]
            if (np.diff(thin.indptr).astype(float) ** 2).sum() <= _MOST_FILL:
                normal = thin.T.tocsr() @ thin
                normal.data *= 2
                normal.sort_indices()
                return matrices.of_sparse(normal, confirming, self.metric, free, rows)
        return matrices.of_products(lambda v: 2 * (jacobian.T @ (jacobian @ v)), self.metric, free)

    def _true_jacobian(self, point: Point) -> Any:
        n, matrices = self.objective.n, self._matrices
        self.count += 1
        if self._is_supplied:
            jacobian = self._supplied(point)
        elif matrices.pattern is not None:
            if matrices.pattern.shape[0] != self._squares.m:
                raise InputError(
                    f"jac_sparsity has shape {matrices.pattern.shape}, but it must have shape "
                    f"{(self._squares.m, n)}: a row for each residual."
                )
            jacobian = self._differencer.grouped(point, matrices.groups(symmetric=False))
        elif n > MAX_DENSE_VARIABLES:
            raise InputError(
                f"A dense Jacobian is limited to {MAX_DENSE_VARIABLES:,} variables. "
                "Give a sparse jac, or its pattern in jac_sparsity."
            )
        else:
            jacobian = self._differencer.dense(point)
        self.given_as = type(jacobian)
        if not isinstance(jacobian, np.ndarray) and n <= LARGEST_DENSE_METRIC:
            small = jacobian.shape[0] * n <= LARGEST_DENSE_METRIC**3
            jacobian = jacobian @ np.eye(n) if small else jacobian
        if point is self.walk.here or not isinstance(jacobian, np.ndarray):
            self.taken = point.x, jacobian
        return jacobian

    def _supplied(self, point: Point) -> Any:
        """On a bound, as for sqrt(x) at 0, the slopes just inside replace infinite ones."""
        jacobian, box = self._squares.jacobian(point.x), self.walk.box
        if box.binds and (broken := ~np.isfinite(_gradient(jacobian, point))).any():
            inward = box.inward(point.x, _OFF_BOUND * self.walk.scales.sizes(point.x))
            if box.touched(point.x)[broken].all():
                jacobian = self._squares.jacobian(box.project(point.x + inward * broken))
        return jacobian


def _gradient(jacobian: Any, point: Point) -> Vector:
    return 2 * (jacobian.T @ point.residuals)
