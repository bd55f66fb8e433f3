"""The covariance of fitted parameters, and which of them the data leave open."""

import math
from typing import Any, NamedTuple

import numpy as np

from vobench.solver.arrays import EPSILON, Matrix, is_finite
from vobench.solver.box import Mask
from vobench.solver.robust.models.gauss_newton import singular_axes, triangle

LARGEST_SPARSE = 1000  # parameters: past this, nothing of size n by n is made from a sparse J
_RANK_MARGIN = 100.0  # times J's error, which is an estimate itself
_LARGEST_CUT = 1e-4  # of the largest singular value, however inexact J is
# A parameter with this part in a direction that the data ignore is open. Rounding gives a part of
# J's error times its condition, so that bound applies where it lies within this range.
_PART_RANGE = (1e-7, 1e-2)
_BLOCK_NUMBERS = 10**6


class Covariance(NamedTuple):
    unscaled: Matrix  # the inverse of J'J, with inf for the parameters that are open
    rank: int
    open: Mask


def covariance_of(jacobian: Any, error: float, free: Mask) -> Covariance | None:
    """`error` is J's, relative to each column. A parameter that is not `free` has no variance."""
    m, n = jacobian.shape
    if not isinstance(jacobian, np.ndarray):
        if n > LARGEST_SPARSE or not hasattr(jacobian, "tocsr"):
            return None
        rows = max(_BLOCK_NUMBERS // n, 4 * n)
        root = np.zeros((0, n))
        for at in range(0, m, rows):
            root = triangle(np.concatenate([root, jacobian[at : at + rows].toarray()]))
        jacobian = root
    root = triangle(jacobian)[:, free]
    unscaled, is_open = np.zeros((n, n)), np.zeros(n, dtype=bool)
    if not is_finite(root):
        return None
    if not free.any():
        return Covariance(unscaled, 0, is_open)
    norms = np.sqrt(np.einsum("ij,ij->j", root, root))
    norms[norms == 0] = 1.0
    values, vectors = singular_axes(root / norms, whole=True)
    cut = min(max(_RANK_MARGIN * error, EPSILON * math.sqrt(m)), _LARGEST_CUT)
    rank = int(np.count_nonzero(values > cut * values[0]))
    spread = vectors[:rank] / values[:rank, None] / norms
    unscaled[np.ix_(free, free)] = spread.T @ spread
    if rank < len(norms):
        condition = values[0] / values[rank - 1] if rank else 1.0
        parts = np.sqrt(np.square(vectors[rank:]).sum(axis=0))
        is_open[free] = parts > np.clip(cut * condition, *_PART_RANGE)
    return Covariance(unscaled, rank, is_open)


def scaled(covariance: Covariance, variance: float) -> Matrix:
    matrix = (
        covariance.unscaled * variance
        if variance < math.inf
        else np.where(covariance.unscaled, math.inf, 0.0)
    )
    matrix[covariance.open] = matrix[:, covariance.open] = math.inf
    return matrix
