"""The scale of each variable, from its start and from how fast f changes along it."""

import numpy as np
from scipy.linalg.blas import ddot

from vobench.solver.arrays import Vector

# A variable counts as a small one only if it, and the move that changes f, are this far below 1.
MARGIN = 300.0


class Scales:
    """A variable's size is its magnitude, but at least its unit, which is at most 1."""

    def __init__(self, x0: Vector) -> None:
        self.units = np.ones_like(x0)
        self.curvatures = np.zeros_like(x0)  # the Hessian's diagonal, in magnitude
        self.weights = 1 / self.sizes(x0)  # of the trust region

    def sizes(self, x: Vector) -> Vector:
        return np.maximum(np.abs(x), self.units)

    def learn_units(self, x: Vector, extent: Vector, distances: Vector) -> None:
        """`distances` are the moves that would change f by its whole range; inf where unknown."""
        known = np.maximum(extent, np.where(distances < np.inf, distances, 0.0))
        self.units = np.where(known > 0, np.minimum(MARGIN * known, 1.0), 1.0)
        self.weights = 1 / self.sizes(x)

    def stiffness(self, x: Vector) -> float:
        """By how much f would change if each variable moved by its size."""
        sizes = self.sizes(x)
        stiffness = ddot(self.curvatures * sizes, sizes)
        return stiffness if stiffness < np.inf else 0.0
