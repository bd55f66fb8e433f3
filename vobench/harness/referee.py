"""The referee stands between a method and a problem: it counts, holds budgets and stops the run."""

import math
from time import perf_counter

import numpy as np

from vobench.harness.inspection import true_gradient, true_hessian, true_value
from vobench.harness.record import Gain, Row
from vobench.harness.run_spec import RunSpec
from vobench.inputs.problem import Problem
from vobench.solver.arrays import Matrix, Vector, max_norm
from vobench.solver.driver import Iterate
from vobench.solver.status import MESSAGES, Status


class Halt(BaseException):
    """Ends a run from inside a call. No solver's `except Exception` can swallow it."""

    def __init__(self, status: Status, message: str = "") -> None:
        self.status, self.message = status, message or MESSAGES[status]


class Referee:
    def __init__(
        self, problem: Problem, spec: RunSpec, stop_below: float | None, keeps_history: bool
    ) -> None:
        self._problem, self._budget = problem, spec.budget
        self._stop_below, self._keeps_history = stop_below, keeps_history
        self._time_limit = spec.time_limit or math.inf
        self._last_gradient: tuple[Vector, Vector] | None = None
        self.nfev = self.njev = self.nhev = 0
        self.nit = -1
        self.gains: list[Gain] = []
        self.best_x: Vector | None = None
        self.history: list[Row] = []
        self._started = perf_counter()
        self._own_seconds = 0.0

    def seconds(self) -> float:
        """The method's time: the referee's own checks are left out."""
        return perf_counter() - self._started - self._own_seconds

    def value(self, x: Vector) -> float:
        x = self._admit(x, self.nfev, self._budget.f)
        self.nfev += 1
        fun = true_value(self._problem, x)
        if math.isfinite(fun) and (not self.gains or fun < self.gains[-1].fun):
            self.gains.append(Gain(fun, self.nfev, self.njev, self.nhev, self.seconds()))
            self.best_x = x
        return fun

    def gradient(self, x: Vector) -> Vector:
        x = self._admit(x, self.njev, self._budget.g)
        self.njev += 1
        self._last_gradient = x, true_gradient(self._problem, x)
        return self._last_gradient[1].copy()

    def hessian(self, x: Vector) -> Matrix:
        x = self._admit(x, self.nhev, self._budget.h)
        self.nhev += 1
        return true_hessian(self._problem, x)

    def observe(self, iterate: Iterate) -> bool:
        """True if the true gradient is small enough to stop. The check is not charged."""
        self.nit += 1
        stop = False
        if self._stop_below is not None or self._keeps_history:
            began = perf_counter()
            grad_norm = self.grad_norm(iterate.x)
            stop = self._stop_below is not None and grad_norm < self._stop_below
            if self._keeps_history:
                self.history.append(self._row(iterate, grad_norm))
            self._own_seconds += perf_counter() - began
        if not stop and self.nit > self._budget.iterations:
            raise Halt(Status.BUDGET_SPENT)
        return stop

    def grad_norm(self, x: Vector) -> float:
        if self._last_gradient is not None and np.array_equal(self._last_gradient[0], x):
            return max_norm(self._last_gradient[1])
        return max_norm(true_gradient(self._problem, x))

    def error(self, x: Vector) -> float | None:
        minimizer = self._problem.minimizer
        return None if minimizer is None else max_norm(x - minimizer)

    def _row(self, iterate: Iterate, grad_norm: float) -> Row:
        x, curve = iterate.x, iterate.curve
        fun = true_value(self._problem, x) if math.isnan(iterate.fun) else iterate.fun
        counts = self.nit, self.nfev, self.njev, self.nhev
        order = None if curve is None else curve.order
        return Row(*counts, x, fun, grad_norm, self.error(x), order, iterate.p, curve)

    def _admit(self, x: Vector, calls: int, allowed: int) -> Vector:
        if calls >= allowed:
            raise Halt(Status.BUDGET_SPENT)
        if self.seconds() > self._time_limit:
            raise Halt(Status.TIME_LIMIT)
        return np.array(x, dtype=float)
