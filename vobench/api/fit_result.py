"""The OptimizeResult that `least_squares` returns."""

import math
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator

from vobench.api.bounds import Sides, active_mask
from vobench.api.covariance import Covariance, covariance_of, scaled
from vobench.api.losses import Loss
from vobench.api.residuals import UnderLoss, rows_times
from vobench.errors import InputError
from vobench.solver.arrays import Vector, max_norm
from vobench.solver.driver import Iterate, Outcome
from vobench.solver.robust.estimates.residuals import FromResiduals
from vobench.solver.robust.loop import Run
from vobench.solver.robust.path import Point
from vobench.solver.robust.verdict.decision import names_of
from vobench.solver.robust.verdict.line import Shape
from vobench.solver.status import Status
from vobench.solver.sum_of_squares import SumOfSquares

# SciPy's codes where it has one. The failures that it would call a success are all -3.
_CODES = {Status.CONVERGED: 1, Status.BUDGET_SPENT: 0, Status.STOPPED: -2}
_OTHER_FAILURE = -3


class FitResult(OptimizeResult):  # type: ignore[misc]
    """`covariance` is for `curve_fit`, which scales it in its own way, and is no field."""

    covariance: Covariance | None


class Fit:
    def __init__(
        self, objective: SumOfSquares, run: Run, loss: Loss | None, bounds: Sides | None
    ) -> None:
        self._objective, self._run, self._loss, self._bounds = objective, run, loss, bounds

    @property
    def _source(self) -> FromResiduals:
        assert isinstance(self._run.source, FromResiduals)
        return self._run.source

    def intermediate(self, iterate: Iterate) -> dict[str, Any]:
        residuals, cost = self._plain(self._source.walk.here)
        return {"fun": residuals.copy(), "cost": cost, "nfev": self._steps_values()}

    def result(self, outcome: Outcome) -> FitResult:
        objective, source, x = self._objective, self._source, outcome.x
        if objective.best_x is None:
            raise InputError(
                "The residuals are not finite at the start, x0. Look for NaN or inf in the data, "
                "or choose a start inside the model's domain."
            )
        objective.deadline, point = math.inf, source.walk.here
        if not np.array_equal(point.x, x):
            point = Point(x, outcome.fun, residuals=objective.best_residuals)
        residuals, cost = self._plain(point)
        jacobian = source.jacobian_at(point)
        gradient = jacobian.T @ point.residuals
        if self._loss is not None:
            slopes = self._loss.slopes(residuals)
            factors = np.where(slopes != 0, self._loss.as_scipy_weighs(residuals) / slopes, 0.0)
            jacobian = rows_times(jacobian, factors)
        free = np.ones(len(x), dtype=bool) if self._bounds is None else np.less(*self._bounds)
        result = FitResult(
            x=x.copy(),
            cost=cost,
            fun=residuals,
            jac=self._as_given(jacobian),
            grad=gradient,
            optimality=self._optimality(x, gradient),
            active_mask=active_mask(x, self._bounds),
            nfev=self._steps_values(),
            njev=source.count,
            ncalls=objective.nfev,
            nit=outcome.nit,
            success=outcome.status is Status.CONVERGED,
            status=_CODES.get(outcome.status, _OTHER_FAILURE),
            status_name=outcome.status.value,
            message=outcome.message,
        )
        self._add_errors(result, covariance_of(jacobian, source.error(), free))
        return result

    def _add_errors(self, result: FitResult, covariance: Covariance | None) -> None:
        vars(result)["covariance"] = covariance
        result.update(cov=None, stderr=None, rank=None, undetermined=None)
        if covariance is None:
            return
        if self._run.examiner is not None:
            covariance.open[list(self._run.examiner.shapes.get(Shape.ASYMPTOTE, ()))] = True
        spare = len(result.fun) - covariance.rank
        cov = scaled(covariance, 2 * result.cost / spare if spare > 0 else math.inf)
        undetermined = np.flatnonzero(covariance.open).tolist()
        result.update(cov=cov, stderr=np.sqrt(cov.diagonal()), rank=covariance.rank)
        result.undetermined = undetermined
        if undetermined:
            result.message += f" The data do not determine {names_of(undetermined)}."

    def _plain(self, point: Point) -> tuple[Vector, float]:
        """The caller's own residuals, and SciPy's cost."""
        if self._loss is None:
            assert point.residuals is not None
            return point.residuals, point.fun / 2
        assert isinstance(self._objective, UnderLoss)
        residuals = self._objective.plain(point.x)
        return residuals, self._loss.cost(residuals)

    def _steps_values(self) -> int:
        return self._objective.nfev - self._objective.differences

    def _as_given(self, jacobian: Any) -> Any:
        given = self._source.given_as
        if isinstance(jacobian, given):
            return jacobian
        return aslinearoperator(jacobian) if hasattr(given, "matvec") else csr_array(jacobian)

    def _optimality(self, x: Vector, gradient: Vector) -> float:
        held = self._source.walk.box.held(x, gradient)
        return max_norm(np.where(held, 0.0, gradient))
