"""The Hessian 2 J'J of a sum of squares, from the factors of a dense J and never from J'J."""

from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgeqrf, dgesdd, dgesvd

from vobench.solver.arrays import Matrix, Vector, length
from vobench.solver.robust.models.curvature import Curvature, Index, Spectrum

_BLOCK_NUMBERS = 30_000  # a block of J this large is factorized within the processor's cache
_FACES = 10


def triangle(jacobian: Matrix) -> Matrix:
    """A matrix R of at most n rows with R'R = J'J, in time and memory linear in J's rows."""
    m, n = jacobian.shape
    if m <= n:
        return jacobian
    rows = max(_BLOCK_NUMBERS // n, 8 * n)
    tops = [dgeqrf(jacobian[at : at + rows], lwork=32 * n)[0][:n] for at in range(0, m, rows)]
    if len(tops) == 1:
        return np.triu(tops[0])
    return triangle(np.concatenate([np.triu(top) for top in tops]))


def singular_axes(matrix: Matrix, whole: bool = False) -> tuple[Vector, Matrix]:
    """The singular values, and the right singular vectors as rows; all n of these if `whole`."""
    _, values, vectors, failed = dgesdd(matrix, full_matrices=whole)
    if failed:
        _, values, vectors, _ = dgesvd(matrix, full_matrices=whole)
    return values, vectors


class GaussNewton(Curvature):
    """Directions whose effect on r is below J's relative `error` are left out of every step."""

    faces = _FACES

    def __init__(self, root: Matrix, weights: Vector, error: float, index: Index | None = None):
        super().__init__(weights, index)
        self._root, self._error = root, error
        squares = np.einsum("ij,ij->j", root, root)
        self.diagonal = self._spread(2 * squares)
        self._norms = np.sqrt(squares)
        self._norms[squares == 0] = 1.0
        values, vectors = singular_axes(root / self._norms)
        rank = np.count_nonzero(values > error * values[0])
        self._values, self._vectors = values[:rank], vectors[:rank]
        self._newton = self._vectors / self._norms, 2 * self._values**2

    def condition(self) -> float:
        """Of J with unit columns, over the directions that count."""
        return float(self._values[0] / self._values[-1]) if len(self._values) else 1.0

    def mixture(self, shares: Vector) -> Vector | None:
        axes, curvatures = self._newton
        if len(axes) < self.size:
            return None
        shares = self._take(shares)
        return self._spread((shares / length(shares) / np.sqrt(curvatures)) @ axes)

    def matrix(self) -> Matrix:
        root = self._spread(self._root)
        return 2 * root.T @ root

    def shift_range(self) -> tuple[float, float]:
        return 0.0, 0.0

    def spectrum(self, weights: Vector) -> Spectrum:
        weights = self._take(weights)
        values, vectors = singular_axes(self._kept_root() / weights, whole=True)
        curvatures = np.zeros(self.size)
        curvatures[: len(self._values)] = 2 * values[: len(self._values)] ** 2
        return Spectrum(self._spread(vectors / weights), curvatures)

    def _kept_root(self) -> Matrix:
        if not len(self._values):
            return np.zeros((1, self.size))
        return self._values[:, None] * self._vectors * self._norms

    @cached_property
    def _damped(self) -> tuple[Matrix, Vector]:
        weights = self._take(self.weights)
        values, vectors = singular_axes(self._kept_root() / weights)
        return vectors / weights * (values > 0)[:, None], 2 * values**2

    def _factorize(self, shift: float) -> bool:
        return True

    def _solve(self, right_side: Vector) -> Vector:
        axes, curvatures = self._damped if self._factored else self._newton
        return (axes @ right_side / (curvatures + (self._factored or 0.0))) @ axes

    def _times(self, vector: Vector) -> Vector:
        return 2 * (self._root @ vector) @ self._root

    def _face(self, kept: Index, index: Index) -> Curvature:
        return GaussNewton(self._root[:, kept], self.weights, self._error, index)
