"""Array types and the two norms."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]

EPSILON = float(np.finfo(float).eps)


def max_norm(v: Vector) -> float:
    return float(np.abs(v).max())


def length(v: Vector) -> float:
    """The Euclidean norm, also where the sum of squares would overflow or underflow."""
    squared = float(v.dot(v))
    if 1e-280 < squared < 1e280:
        return math.sqrt(squared)
    largest = max_norm(v)
    if not 0 < largest < math.inf:
        return largest
    scaled = v / largest
    return largest * math.sqrt(scaled.dot(scaled))


def is_finite(array: Vector) -> bool:
    return bool(np.isfinite(array).all())


def displaced(x: Vector, index: int, step: float) -> Vector:
    moved = x.copy()
    moved[index] += step
    return moved
