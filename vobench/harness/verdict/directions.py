"""Where a quadratic model says to look."""

from typing import NamedTuple

import numpy as np

from vobench.harness.verdict.models import Model
from vobench.harness.verdict.site import Site
from vobench.solver.arrays import Vector

_FLAT = 1e-13  # an eigenvalue below this share of the largest is rounding
_IDLE = 1e-4  # of the whole promise
_LONGEST = 1e6  # steps of the model, along a direction with no curvature


class Advice(NamedTuple):
    newton: Vector  # downhill also where the curvature is negative
    promise: float  # the fall that it should bring
    downward: Vector | None  # a step along which the model curves down by 1, if it does anywhere


def advice(site: Site, x: Vector, model: Model) -> Advice:
    diagonal = np.abs(np.diag(model.curvatures))
    diagonal = np.maximum(diagonal, np.abs(model.slopes) / _LONGEST)
    diagonal = np.where(diagonal > 0, diagonal, np.abs(model.curvatures).max(axis=1, initial=0))
    units = np.where(diagonal > 0, diagonal, np.inf) ** -0.5  # these take the units out
    slopes, curvatures = units * model.slopes, units[:, None] * model.curvatures * units
    lengths, downward = -slopes, None
    free = (units > 0) & ~_runs_into_a_bound(site, x, model, units * lengths)
    curvatures = curvatures[np.ix_(free, free)]
    if free.any() and np.isfinite(curvatures).all():
        values, vectors = np.linalg.eigh(curvatures)
        least = _FLAT * np.abs(values).max() or 1.0
        parts = slopes[free] @ vectors
        moves = parts / np.maximum(np.abs(values), least)
        # A move that promises next to nothing would only wander along a line of minima.
        moves[parts * moves < _IDLE * (parts @ moves)] = 0
        lengths[free] = -vectors @ moves
        if values[0] < -least:
            weights = np.zeros(len(units))
            weights[free] = vectors[:, 0] * np.sqrt(-2 / values[0])
            downward = (units * weights) @ model.steps
    return Advice((units * lengths) @ model.steps, float(-slopes @ lengths / 2), downward)


def _runs_into_a_bound(site: Site, x: Vector, model: Model, lengths: Vector) -> Vector:
    """Such a variable is left to go there alone, so that it does not mislead the others."""
    if site.problem.bounds is None or not model.is_along_axes:
        return np.zeros(len(lengths), dtype=bool)
    targets = x + lengths[:, None] * model.steps
    return ((targets < site.lower) | (targets > site.upper)).any(axis=1)
