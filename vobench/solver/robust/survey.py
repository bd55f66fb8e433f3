"""Look at f itself around a point before calling it a minimum.

Derivatives can be wrong, and they say nothing at a degenerate saddle. Values can settle both.
"""

import math
from itertools import combinations

import numpy as np
from scipy.linalg.blas import ddot
from scipy.linalg.lapack import dtrtrs

from vobench.solver.arrays import Matrix, Vector, is_finite, max_norm
from vobench.solver.robust.derivatives import Derivatives
from vobench.solver.robust.directions import generic_direction
from vobench.solver.robust.probing import Prober, Shape, probe_height
from vobench.solver.robust.products import quadratic_form
from vobench.solver.robust.state import Point, State
from vobench.solver.robust.subproblem import Subproblem
from vobench.solver.robust.valley import Valley

_MOST_MIXTURES = 16
_DOUBTFUL = 1e-3  # a differenced curvature below this share of the largest may be mere error
_OF_A_MINIMUM = {Shape.BOWL, Shape.FLAT_BOWL, Shape.LEVEL}


def model_holds(state: State, model: Subproblem) -> bool:
    """Whether f rises as a positive definite Hessian says, along a mixture of all its axes."""
    assert model.newton is not None
    n = len(state.x)
    direction = dtrtrs(model.upper(0.0), generic_direction(n))[0]
    # A singular Hessian was lifted to factorize it, and says nothing along the lifted axes.
    if not abs(quadratic_form(model.hessian, direction) - 1) < 0.02 / n:
        return False
    height = 4 * n * probe_height(state, model.newton.predicted)
    step = direction * (math.sqrt(2 * height) or 1e-6 / max_norm(direction / state.sizes()))
    step = (state.x + step) - state.x
    slope, rise = ddot(state.gradient, step), quadratic_form(model.hessian, step) / 2
    return rise > 0 and all(
        abs(state.trial(state.x + side * step).fall + rise + side * slope) <= 0.05 * rise / n
        for side in (1, -1)
    )


class Survey:
    """Probes each axis of the Hessian, and mixtures of those along which it says too little."""

    def __init__(self, state: State, derivatives: Derivatives, fall_left: float) -> None:
        self._state, self._derivatives = state, derivatives
        self._prober = Prober(state, derivatives, fall_left)

    def run(self, hessian: Matrix) -> Point | set[Shape]:
        """A clearly lower point, or else the shapes that f has along the axes."""
        size = np.sqrt(np.abs(hessian.diagonal()))
        weights = np.where(size > 0, size, (size.max() or 1.0) / self._prober.reach)
        found = self._on_axes(*_axes(hessian, weights))
        if isinstance(found, set) and Shape.FLAT_BOWL in found and len(size) > 1 and size.any():
            # Scaling by a diagonal entry that is mere error can spoil every axis.
            found = self._also(found, *_axes(hessian, 1 / self._state.sizes()))
        differenced = not self._derivatives.trusts_hessian
        if isinstance(found, set) and found <= _OF_A_MINIMUM and len(size) > 1 and differenced:
            # Errors in the differences can mix a stiff variable into the axis of a nearly flat one.
            found = self._also(found, np.diag(1 / weights), np.sign(hessian.diagonal()))
        if isinstance(found, set) and self._prober.missed_a_fall:
            found.add(Shape.EDGE)
        return found

    def _also(self, shapes: set[Shape], axes: Matrix, curvatures: Vector) -> Point | set[Shape]:
        found = self._on_axes(axes, curvatures)
        return found if isinstance(found, Point) else shapes | found

    def _on_axes(self, axes: Matrix, curvatures: Vector) -> Point | set[Shape]:
        shapes, stiff, weak = set(), [], []
        for index, axis in enumerate(axes):
            found = self._prober.along(axis, float(curvatures[index]))
            if isinstance(found, Point):
                return found
            shapes.add(found[0])
            if found[0] is Shape.BOWL:
                stiff.append(index)
            else:
                weak.append(found[1])
        mixtures = _mixtures(np.array(weak)) if len(weak) > 1 else []
        for step in mixtures:
            if isinstance(found := self._prober.along(step, 0.0, start=1.0), Point):
                return found
            shapes |= {found[0]} & {Shape.POLE}
        if not (weak or self._derivatives.trusts_hessian):
            # Differences along a curved valley see its walls, and take it for a shallow bowl.
            softest = int(curvatures.argmin())
            if curvatures[softest] < _DOUBTFUL * curvatures.max():
                stiff.remove(softest)
                weak.append(axes[softest])
        if not (stiff and weak):
            return shapes
        valley = Valley(self._state, self._prober, axes[stiff], curvatures[stiff])
        for step in [*weak, *mixtures[:4]]:
            if lower := valley.lower_along(step):
                return lower
        return shapes


def _axes(hessian: Matrix, weights: Vector) -> tuple[Matrix, Vector]:
    """The eigenvectors, as rows, and the eigenvalues once each variable is scaled by its weight."""
    axes, curvatures = np.diag(1 / weights), hessian.diagonal() / weights / weights
    # A variable that is all but uncoupled keeps its own axis, where its own shape shows.
    size = np.sqrt(np.abs(hessian.diagonal()))
    coupling = np.abs(hessian) > 1e-6 * np.outer(size, size)
    np.fill_diagonal(coupling, False)
    coupled = np.flatnonzero(coupling.any(axis=0))
    block = np.ix_(coupled, coupled)
    scaled = hessian[block] / weights[coupled] / weights[coupled, None]
    if len(coupled) and is_finite(scaled):
        curvatures[coupled], vectors = np.linalg.eigh(scaled)
        axes[block] = vectors.T / weights[coupled]
    return axes, curvatures


def _mixtures(steps: Matrix) -> list[Vector]:
    pairs = [a + side * b for a, b in combinations(steps[:4], 2) for side in (1, -1)]
    count = min(3 * len(steps), _MOST_MIXTURES)
    return [generic_direction(len(steps), k) @ steps for k in range(count)] + pairs
