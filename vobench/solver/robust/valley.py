"""f may rise along every line and still fall along a curve, so seek the floor of its valley."""

import math

import numpy as np

from vobench.solver.arrays import Matrix, Vector, max_norm
from vobench.solver.robust.probing import Prober
from vobench.solver.robust.state import Point, State

_NEARBY, _FAR = (1e-3, 1e-1), 0.5  # distances along the valley, relative to x
_MOST_CROSSINGS = 12


class Valley:
    """The rows of `walls` are the axes across it, each with a positive curvature."""

    def __init__(self, state: State, prober: Prober, walls: Matrix, curvatures: Vector) -> None:
        self._state, self._prober = state, prober
        self._walls = walls / np.sqrt(curvatures)[:, None]

    def lower_along(self, direction: Vector) -> Point | None:
        state = self._state
        unit = direction / max_norm(direction / state.sizes())
        ends = []
        for side in (1, -1):
            ends += [self._floor(state.x + side * distance * unit) for distance in _NEARBY]
            # A long jump is safe on a plateau; elsewhere it could cross the rim of a true minimum.
            if ends[-1].fall >= -10 * self._prober.significant:
                ends.append(self._floor(state.x + side * _FAR * unit))
        for end in sorted(ends, key=lambda end: -end.fall):
            if lower := self._prober.lower(end.x - state.x, -end.fall):
                return lower
        return None

    def _floor(self, x: Vector) -> Point:
        """Newton steps across the valley, for as long as each removes most of the rise."""
        point = self._state.trial(x)
        for count in range(_MOST_CROSSINGS):
            before = point.fall
            if not -math.inf < before < 0:
                break
            point = self._state.trial(point.x - self._way_up(point) @ self._walls)
            if count and (point.fall < before / 2 or -point.fall <= self._prober.significant):
                break
        return point

    def _way_up(self, point: Point) -> Vector:
        """How far `point` lies from the floor along each wall's axis."""
        state = self._state
        if state.objective.maxav > 1:
            return self._walls @ state.objective.gradient(point.x)
        # The run's own differences are too coarse here; these shrink as the floor comes near.
        t = math.sqrt(max(-point.fall / 100, 100 * state.noise))
        ahead, behind = (
            np.array([state.trial(point.x + side * t * wall).fun for wall in self._walls])
            for side in (1, -1)
        )
        return (ahead - behind) / (2 * t)
