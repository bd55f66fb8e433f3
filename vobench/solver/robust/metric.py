"""A positive definite estimate B of the Hessian, kept as a factor of its inverse."""

import math

import numpy as np
from scipy.linalg.blas import ddot, dgemm, dgemv, dger
from scipy.linalg.lapack import dtrtri

from vobench.solver.arrays import Matrix, Vector, is_finite
from vobench.solver.robust import constants as c

# dger wakes the BLAS threads for a matrix too small to repay them; dgemm is slow on a large one.
_LARGEST_FOR_DGEMM = 150


class Metric:
    """The inverse of B is factor @ factor.T, so no rounding can make B indefinite."""

    def __init__(self, factor: Matrix, diagonal: Vector) -> None:
        self.factor = factor
        self.diagonal = diagonal  # of B

    @classmethod
    def from_diagonal(cls, diagonal: Vector) -> "Metric":
        return cls(np.diag(1 / np.sqrt(diagonal)).T, diagonal)

    @classmethod
    def from_cholesky(cls, upper: Matrix) -> "Metric":
        """Overwrites `upper`."""
        diagonal = np.einsum("ij,ij->j", upper, upper)
        return cls(dtrtri(upper, overwrite_c=1)[0], diagonal)

    def scale(self, multiple: float) -> None:
        self.factor *= multiple**-0.5
        self.diagonal *= multiple

    def learn(self, s: Vector, y: Vector, whitened: Vector, pushed: Vector) -> None:
        """A damped, self-scaling BFGS update. s is factor @ whitened, and `pushed` is B @ s."""
        expected, found = ddot(whitened, whitened), ddot(s, y)
        if not (0 < expected < math.inf and math.isfinite(found)):
            return
        if found <= 0:
            y, found = y + (c.DAMPING - found / expected) * pushed, c.DAMPING * expected
        if not found > 0:
            return
        multiple = max(min(found / expected, 1.0) ** c.SOFTENING_POWER, c.MOST_SOFTENING)
        y_share, growth = y / found, multiple**-0.5
        share = 1 / (math.sqrt(expected) * math.sqrt(found))
        row = dgemv(-growth, self.factor, y_share, share, whitened, trans=1)
        self._scale_and_add(growth, s, row)
        rest = np.maximum(self.diagonal - pushed * (pushed / expected), 1e-8 * self.diagonal)
        self.diagonal = multiple * rest + y * y_share

    def _scale_and_add(self, growth: float, column: Vector, row: Vector) -> None:
        if len(row) <= _LARGEST_FOR_DGEMM:
            self.factor = dgemm(
                1.0, column[:, None], row[None, :], growth, self.factor, overwrite_c=1
            )
            return
        if growth > 1:
            self.factor *= growth
        self.factor = dger(1.0, column, row, a=self.factor, overwrite_a=1)

    def condition(self) -> float:
        """How much B's coupling magnifies errors made along the coordinates; n if it has none."""
        return float(np.einsum("ij,ij->i", self.factor, self.factor) @ self.diagonal)

    def principal_axes(self) -> Matrix:
        """Rows of unit curvature that are conjugate, and orthogonal once B has a unit diagonal."""
        weights = np.sqrt(self.diagonal)
        axes = np.diag(1 / weights)
        # A variable that nothing couples keeps its own axis, so that rounding cannot move it.
        pattern = self.factor != 0
        coupled = np.flatnonzero(pattern.sum(axis=0) + pattern.sum(axis=1) > 2)
        block = np.ix_(coupled, coupled)
        scaled = weights[coupled, None] * self.factor[block]
        if len(coupled) and is_finite(scaled):
            vectors, lengths, _ = np.linalg.svd(scaled)
            lengths = np.maximum(lengths, 1 / math.sqrt(len(coupled)))
            axes[block] = (vectors * lengths).T / weights[coupled]
        return axes
