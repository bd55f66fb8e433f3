"""BFGS on a dense factor of the inverse, so that no rounding can make it indefinite."""

import math

import numpy as np
from scipy.linalg.blas import ddot, dgemm, dgemv
from scipy.linalg.lapack import dgesv

from vobench.solver.arrays import Matrix, Vector, is_finite
from vobench.solver.box import Box
from vobench.solver.robust.models import metric
from vobench.solver.robust.models.curvature import Index
from vobench.solver.robust.models.dense import Dense
from vobench.solver.robust.models.metric import Metric, Proposal, damped
from vobench.solver.robust.models.model import Model
from vobench.solver.robust.models.products import times

_LEAST_REST = 1e-8  # of a diagonal entry: what an update leaves below this is rounding


class DenseMetric(Metric):
    """The inverse of B is factor @ factor.T."""

    def __init__(self, factor: Matrix, diagonal: Vector) -> None:
        self.factor, self.diagonal = np.asfortranarray(factor), diagonal
        self._proposed: tuple[Vector, Vector] | None = None  # whitened, and times B

    @classmethod
    def guessed(cls, diagonal: Vector) -> "DenseMetric":
        guess = cls(np.diag(1 / np.sqrt(diagonal)), diagonal)
        guess.untrained = True
        return guess

    def solve(self, right_side: Vector) -> Vector:
        return times(self.factor, times(self.factor.T, right_side))

    def propose(self, x: Vector, gradient: Vector, box: Box) -> Proposal:
        whitened = times(self.factor.T, gradient)
        direction, predicted = times(self.factor, whitened), ddot(whitened, whitened) / 2
        self._proposed = whitened, gradient
        if box.contains(x - direction) if box.binds else True:
            return Proposal(direction, predicted, -2 * predicted)
        self._proposed = None
        root = self._whitened(np.eye(len(x)))
        step = Model(Dense(root.T @ root, np.ones_like(x)), x, gradient, box).within(math.inf)
        if step is None:
            return Proposal(np.zeros_like(x), 0.0, 0.0)
        return Proposal(step.d2, step.predicted, -ddot(gradient, step.d2))

    def learn(self, s: Vector, y: Vector, t: float | None) -> None:
        if t is None or self._proposed is None:
            whitened = self._whitened(s)
            pushed = dgesv(self.factor.T, whitened)[2]
        else:
            whitened, pushed = -t * self._proposed[0], -t * self._proposed[1]
        if self.untrained:
            self.untrained = False
            multiple = metric.FIRST_CURVATURE * ddot(s, y) / whitened.dot(whitened)
            if 0 < multiple < math.inf:
                self.factor *= multiple**-0.5
                self.diagonal = multiple * self.diagonal
                whitened, pushed = math.sqrt(multiple) * whitened, multiple * pushed
        self.update(s, y, whitened, pushed)

    def update(self, s: Vector, y: Vector, whitened: Vector, pushed: Vector) -> None:
        """s is factor @ whitened, and `pushed` is B @ s."""
        expected = ddot(whitened, whitened)
        if (secant := damped(s, y, pushed, expected)) is None:
            return
        y_share, growth = secant.y / secant.found, secant.multiple**-0.5
        share = 1 / (math.sqrt(expected) * math.sqrt(secant.found))
        row = dgemv(-growth, self.factor, y_share, share, whitened, trans=1)
        # Unlike dger, dgemm does not wake the BLAS threads for a matrix too small to repay them.
        self.factor = dgemm(1.0, s[:, None], row[None, :], growth, self.factor, overwrite_c=1)
        rest = np.maximum(self.diagonal - pushed * (pushed / expected), _LEAST_REST * self.diagonal)
        self.diagonal = secant.multiple * rest + secant.y * y_share

    def condition(self) -> float:
        return float(np.einsum("ij,ij->i", self.factor, self.factor) @ self.diagonal)

    def axes(self, among: Index) -> tuple[Index, Matrix] | None:
        """They are orthogonal once B has a unit diagonal."""
        # A variable that nothing couples keeps its own axis, so that rounding cannot move it.
        pattern = self.factor != 0
        coupled = among[(pattern.sum(axis=0) + pattern.sum(axis=1) > 2)[among]]
        weights = np.sqrt(self.diagonal)
        scaled = weights[:, None] * self.factor
        if len(coupled) < 2 or not is_finite(scaled):
            return None
        rows = scaled[coupled]
        if len(coupled) < len(weights):
            others = np.linalg.qr(np.delete(scaled, coupled, axis=0).T)[0]
            rows -= rows @ others @ others.T  # so that the others stay where they are
        vectors, lengths, _ = np.linalg.svd(rows, full_matrices=False)
        lengths = np.maximum(lengths, 1 / math.sqrt(len(coupled)))
        return coupled, (vectors * lengths).T / weights[coupled]

    def _whitened(self, steps: Vector) -> Vector:
        return dgesv(self.factor, steps)[2]
