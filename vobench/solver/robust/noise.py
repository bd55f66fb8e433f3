"""How uncertain a value of f is: by a model of rounding, or as measured where a run stalls."""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from vobench.solver.arrays import EPSILON, Vector
from vobench.solver.objective import Objective
from vobench.solver.robust.directions import generic_direction

_SAMPLES = 8
# Unevenly spaced, and three times as many as needed since f may be undefined at some.
_POSITIONS = (1 + np.arange(3 * _SAMPLES) * 2.618034) % _SAMPLES + 0.5
_SPACINGS = 30.0 ** np.arange(-8, 0)  # relative to each variable
_SUSPECT = 1e-8  # of |f|: far more scatter than rounding explains
_BEYOND = 1e3  # spacings


class Noise:
    def __init__(self) -> None:
        self._measured = 0.0
        self._measured_at = 0.0

    def at(self, fun: float, stiffness: float) -> float:
        """`stiffness` is the sum of H_ii x_i^2: the size of the terms that cancel inside f."""
        size = abs(fun)
        level = EPSILON * (size + math.sqrt(size) * math.sqrt(stiffness) + EPSILON * stiffness)
        if size < self._measured_at - 100 * self._measured:
            return max(level, self._measured * math.sqrt(size / self._measured_at))
        return max(level, self._measured)

    def measure(self, objective: Objective, x: Vector, fun: float, sizes: Vector) -> None:
        """The scatter about a cubic, on the shortest line along which f's values differ.

        The line starts beside x, so that a kink at x itself is not taken for noise.
        """
        self._measured, self._measured_at = 0.0, abs(fun)
        for spacing in _SPACINGS:
            step = spacing * sizes * generic_direction(len(x), 1)
            if objective.value(x + 2 * step) == fun:
                continue
            if (line := _sample(objective, x, step)) is None:
                return
            self._measured = line.scatter
            if not line.varies:
                continue
            if line.rises_steadily and line.scatter > _SUSPECT * abs(fun):
                # A cubic also misses the flank of a pole, but only close by; noise is everywhere.
                beyond = _sample(objective, x + _BEYOND * step, step)
                if beyond is not None and beyond.varies and beyond.scatter < line.scatter / _BEYOND:
                    self._measured = beyond.scatter
            return


class _Line(NamedTuple):
    scatter: float
    varies: bool
    rises_steadily: bool


def _sample(objective: Objective, x: Vector, step: Vector) -> _Line | None:
    samples = ((t, objective.value(x + t * step)) for t in _POSITIONS)
    finite = list(islice((pair for pair in samples if pair[1] < math.inf), _SAMPLES))
    if len(finite) < _SAMPLES:
        return None
    positions, values = np.array(finite).T
    rises = values - values[0]
    basis = np.linalg.qr(np.vander(positions, 4))[0]
    return _Line(
        scatter=2 * float(np.abs(rises - basis @ (basis.T @ rises)).max()),
        varies=len(np.unique(rises)) > 3,
        rises_steadily=bool((np.diff(rises[positions.argsort()]) > 0).all()),
    )
