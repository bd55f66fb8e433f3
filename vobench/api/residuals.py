"""The caller's residuals and Jacobian as one objective, under a loss if there is one."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import aslinearoperator

from vobench.api.losses import Loss
from vobench.solver.arrays import Vector
from vobench.solver.sum_of_squares import SumOfSquares

_REMEMBERED = 8  # a step settles on one of its last few points


class UnderLoss(SumOfSquares):
    def __init__(
        self, n: int, fun: Callable[[Vector], Any], jac: Any, max_values: float, loss: Loss
    ) -> None:
        super().__init__(n, fun, jac, max_values)
        self._loss = loss
        self._recent: dict[bytes, Vector] = {}

    def plain(self, x: Vector) -> Vector:
        """The caller's own residuals."""
        if x.tobytes() not in self._recent:
            self.for_difference(x)
        return self._recent[x.tobytes()]

    def jacobian(self, x: Vector) -> Any:
        return rows_times(super().jacobian(x), self._loss.slopes(self.plain(x)))

    def _residuals(self, x: Vector) -> Vector:
        plain = self._recent[x.tobytes()] = super()._residuals(x)
        if len(self._recent) > _REMEMBERED:
            del self._recent[next(iter(self._recent))]
        return self._loss.changed(plain) if np.isfinite(plain).all() else plain * math.nan


def rows_times(jacobian: Any, factors: Vector) -> Any:
    if isinstance(jacobian, np.ndarray):
        return jacobian * factors[:, None]
    if hasattr(jacobian, "tocsr"):
        return (diags_array(factors) @ jacobian).tocsr()
    return aslinearoperator(diags_array(factors)) @ jacobian
