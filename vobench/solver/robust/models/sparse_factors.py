"""Factorizations of a sparse symmetric matrix that succeed only if it is positive definite."""

import math
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs, dpotrf, dpotrs
from scipy.sparse import csc_array, diags_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from vobench.solver.arrays import Vector
from vobench.solver.robust.models.subspace import Operator

_NARROW_BAND = 48  # up to this width, nothing beats LAPACK's banded Cholesky
# A band wider than this many times sqrt(n) is no plane grid's, and a better order saves too little
# to make up for SuperLU's slower arithmetic.
_SOLID_BAND = 4.0
_LARGEST_BAND = 1e8  # entries: 0.8 GB
_LARGEST_FACTORS = 2e8  # entries of L; SuperLU needs some 24 bytes for each
_MOST_BORDER = 100
# Work, in the time that a step spends on each entry of the matrix. Set from runs on grids.
_BAND_FLOP, _BAND_ENTRY, _LU_FLOP, _LU_ENTRY, _LU_SOLVE = 0.005, 0.3, 0.05, 12.0, 0.4


def dense_rows(matrix: Any) -> np.ndarray:
    """The few rows that are so full that they would ruin any ordering or grouping."""
    crowded = np.diff(matrix.indptr) > max(_NARROW_BAND, 10 * math.sqrt(matrix.shape[1]))
    return np.flatnonzero(crowded)[: _MOST_BORDER * (crowded.sum() <= _MOST_BORDER)]


class Layout:
    """What the pattern of a matrix says about factorizing it, worked out once."""

    def __init__(self, matrix: Any) -> None:
        self._indptr, self._indices = matrix.indptr, matrix.indices
        n = self._n = matrix.shape[0]
        self.rows, self.columns = np.repeat(np.arange(n), np.diff(matrix.indptr)), matrix.indices
        self._border = dense_rows(matrix)
        self._inner = self._between(~np.isin(np.arange(n), self._border))
        self._order: np.ndarray | None = None
        rows, columns = self.rows[self._inner], self.columns[self._inner]
        width = int(np.abs(rows - columns).max(initial=0))
        if width > _NARROW_BAND:
            pattern = csc_array((np.ones(len(rows), dtype=bool), (rows, columns)), shape=(n, n))
            order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
            place = np.empty(n, dtype=np.intp)
            place[order] = np.arange(n)
            if (narrower := int(np.abs(place[rows] - place[columns]).max())) < width:
                self._order, width, rows, columns = order, narrower, place[rows], place[columns]
        self._width, entries = width, n * (width + 1.0)
        solid = width > _SOLID_BAND * math.sqrt(n) and entries <= _LARGEST_BAND
        self._is_banded = width <= _NARROW_BAND or solid
        if self._is_banded:
            lower = rows >= columns
            self._band_from = np.flatnonzero(self._inner)[lower]
            self._band_to = (columns.astype(np.intp) * width + rows)[lower]
            work, solving = entries * (_BAND_FLOP * width + _BAND_ENTRY), _BAND_ENTRY * entries
        else:
            # The width is about that of the widest separator, which decides fill and work.
            entries = min(entries, 8.0 * width**2 + 4 * n * math.log2(width))
            work = _LU_FLOP * min(n * width**2, 10.0 * width**3) + _LU_ENTRY * entries
            solving = _LU_SOLVE * entries
        self.fits = entries <= max(_LARGEST_FACTORS, n * (_NARROW_BAND + 1))
        step = matrix.nnz + 5.0 * n
        self.cost = work / (step + solving)  # in steps from its factors
        self.plain_cost = work / step  # in steps that need no factors

    def suits(self, matrix: Any) -> bool:
        return np.array_equal(matrix.indptr, self._indptr) and np.array_equal(
            matrix.indices, self._indices
        )

    def restricted(self, entries: Vector, free: np.ndarray) -> Vector:
        return entries * self._between(free)

    def factorize(self, entries: Vector, diagonal: Vector) -> Operator | None:
        """A solve with the matrix of these entries and this diagonal."""
        border, inner_diagonal = self._border, diagonal
        if len(border):
            inner_diagonal = diagonal.copy()
            inner_diagonal[border] = 1.0
        solve = (self._banded if self._is_banded else self._general)(entries, inner_diagonal)
        if solve is None or not len(border):
            return solve
        edge = self._assembled(entries)[:, border].toarray()
        corner = edge[border]
        corner[np.diag_indices(len(border))], edge[border] = diagonal[border], 0.0
        pulled = solve(edge)
        upper, failed = dpotrf(corner - edge.T @ pulled)

        def bordered(right_side: Vector) -> Vector:
            last = dpotrs(upper, right_side[border] - pulled.T @ right_side)[0]
            solved = solve(right_side) - pulled @ last
            solved[border] = last
            return solved

        return None if failed else bordered

    def _between(self, variables: np.ndarray) -> np.ndarray:
        return variables[self.rows] & variables[self.columns]

    def _assembled(self, entries: Vector) -> Any:
        return csc_array((entries, self._indices, self._indptr), shape=(self._n, self._n))

    def _banded(self, entries: Vector, diagonal: Vector) -> Operator | None:
        order = self._order
        band = np.zeros((self._n, self._width + 1))
        band.ravel()[self._band_to] = entries[self._band_from]
        band[:, 0] = diagonal if order is None else diagonal[order]
        factor, failed = dpbtrf(band.T, lower=1, overwrite_ab=1)

        def solve(right_side: Vector) -> Vector:
            if order is None:
                return dpbtrs(factor, right_side, lower=1)[0]
            solved = np.empty_like(right_side)
            solved[order] = dpbtrs(factor, right_side[order], lower=1)[0]
            return solved

        return None if failed else solve

    def _general(self, entries: Vector, diagonal: Vector) -> Operator | None:
        """With pivots on the diagonal alone, LU is LDL', and U's diagonal is D."""
        beside = entries * (self._inner & (self.rows != self.columns))
        matrix = (self._assembled(beside) + diags_array(diagonal)).tocsc()
        try:
            factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        except RuntimeError:  # an exactly singular matrix
            return None
        definite = np.array_equal(factors.perm_r, factors.perm_c) and factors.U.diagonal().min() > 0
        return factors.solve if definite else None
