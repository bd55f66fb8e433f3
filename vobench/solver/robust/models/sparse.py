"""A sparse Hessian, perhaps with a few dense rows of a Jacobian kept beside it."""

from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs
from scipy.sparse import csr_array

from vobench.solver.arrays import Matrix, Vector
from vobench.solver.robust.directions import generic_direction
from vobench.solver.robust.models.curvature import Curvature, Index, Spectrum, lifted
from vobench.solver.robust.models.sparse_factors import Layout
from vobench.solver.robust.models.subspace import Operator, lanczos

_PIVOT_TERMS = 4  # few entries meet in a sparse pivot, so its rounding does not grow with n
_WOODBURY_TERMS = 10_000  # that formula cancels as many digits as the floor leaves
_CHEAP = 5.0  # steps: a factorization that costs less may be repeated for each new face
_WEAKEST_AXES = 10
_BLOCK = 256  # columns of the inverse at a time
_SHIFTS = 10.0 ** np.arange(-8, 4, 2)  # of the diagonal, until inverse iteration can run


class Sparse(Curvature):
    """H is `matrix` plus rows' rows. A face keeps the pattern, with zeros for what it drops."""

    def __init__(
        self,
        matrix: Any,
        layout: Layout,
        weights: Vector,
        rows: Matrix | None = None,
        index: Index | None = None,
    ) -> None:
        super().__init__(weights, index)
        self._matrix, self._layout, self._rows = matrix, layout, rows
        self.cost = layout.cost
        self.faces = 3 if self.cost < _CHEAP else 1
        self.diagonal = own = matrix.diagonal()
        if rows is None:
            self._lifted = lifted(own, _PIVOT_TERMS)
        else:
            self.diagonal = own + np.einsum("ij,ij->j", rows, rows)
            self._lifted = own + (lifted(self.diagonal, _WOODBURY_TERMS) - self.diagonal)
        if index is not None:
            self._lifted[~self.covers()] = 1.0
        self._solver: Operator | None = None

    def matrix(self) -> Any:
        return self._matrix if self._rows is None else None

    def inverse(self) -> Matrix:
        self.factorize(0.0)
        assert self._solver is not None
        inverse = np.diag(self.covers().astype(float))
        for at in range(0, self.n, _BLOCK):
            inverse[at : at + _BLOCK] = self._solver(inverse[at : at + _BLOCK].T).T
        return inverse

    def shift_range(self) -> tuple[float, float]:
        least = max(-float((self._lifted / self.squares).min()), 0.0)
        reach = abs(self._matrix) @ (1 / self.weights) / self.weights  # Gershgorin's
        return least, float(reach.max())

    def spectrum(self, weights: Vector) -> Spectrum:
        squares, covered = weights * weights, self.covers()
        solvers = (self._factors(self._lifted + shift * squares) for shift in _SHIFTS)
        solve = next(filter(None, solvers), lambda vector: vector / squares)
        last = [generic_direction(self.n, 4) * covered / weights]

        def product(vector: Vector) -> Vector:
            last[0] = vector
            return self.times(vector)

        def inverse_iteration(_: Vector) -> Vector:
            return solve(squares * last[0]) * covered

        found = lanczos(product, inverse_iteration, last, weights, _WEAKEST_AXES)
        return found or Spectrum(np.zeros((0, self.n)), np.zeros(0))

    def _factorize(self, shift: float) -> bool:
        self._solver = None  # frees the old factors first
        self._solver = self._factors(self._lifted + shift * self.squares)
        return self._solver is not None

    def _factors(self, diagonal: Vector) -> Operator | None:
        if not diagonal.min() > 0:
            return None
        solve, rows = self._layout.factorize(self._matrix.data, diagonal), self._rows
        if solve is None or rows is None:
            return solve
        pulled = solve(np.asfortranarray(rows.T))
        upper, failed = dpotrf(np.eye(len(rows)) + rows @ pulled)

        def woodbury(right_side: Vector) -> Vector:
            return solve(right_side) - pulled @ dpotrs(upper, pulled.T @ right_side)[0]

        return None if failed else woodbury

    def _solve(self, right_side: Vector) -> Vector:
        assert self._solver is not None
        return self._take(self._solver(self._spread(right_side)))

    def _times(self, vector: Vector) -> Vector:
        vector = self._spread(vector)
        product = self._matrix @ vector
        if self._rows is not None:
            product += (self._rows @ vector) @ self._rows
        return self._take(product)

    def _face(self, kept: Index, index: Index) -> Curvature:
        free, whole = np.zeros(self.n, dtype=bool), self._matrix
        free[index] = True
        entries = self._layout.restricted(whole.data, free)
        matrix = csr_array((entries, whole.indices, whole.indptr), shape=whole.shape)
        rows = None if self._rows is None else self._rows * free
        return Sparse(matrix, self._layout, self.weights, rows, index)
