"""f may rise along every line and still fall along a curve, so probes seek a valley's floor."""

import math

from scipy.linalg.blas import ddot

from vobench.solver.arrays import Matrix, Vector
from vobench.solver.box import Box
from vobench.solver.robust.models.limited_memory import LimitedMemory
from vobench.solver.robust.path import Point
from vobench.solver.robust.verdict.gauge import Gauge

_CROSSINGS = 15
_ON_THE_FLOOR = 0.1  # of the rise: with less to gain across the valley, the floor itself rises
_RETREATS = (1.0, 0.25, 0.05)


class Valley:
    """The rows of `walls` are the axes across it, each of unit curvature."""

    def __init__(self, gauge: Gauge, region: Box, walls: Matrix) -> None:
        self.gauge, self.region, self._walls = gauge, region, walls

    def floor(self, x: Vector) -> tuple[Point, bool]:
        """The lowest point across the valley from x, and whether it is known to be that."""
        gauge, walk = self.gauge, self.gauge.walk
        point = walk.trial(self.region.project(x))
        if not len(self._walls):
            return point, True
        metric = LimitedMemory(x, lambda gradient: (self._walls @ gradient) @ self._walls)
        last: tuple[Vector, Vector, Vector] | None = None
        for _ in range(_CROSSINGS):
            rise = -point.fall
            if not gauge.significant < rise < math.inf:
                return point, True
            if (gradient := gauge.source.rough_gradient(point, rise)) is None:
                break
            if last is not None:
                metric.update(point.x - last[0], gradient - last[1], last[2])
            step = metric.solve(gradient)
            if ddot(gradient, step) / 2 < _ON_THE_FLOOR * rise:
                return point, True
            for share in _RETREATS:
                if (
                    lower := walk.trial(self.region.moved(point.x, share * step))
                ).fall > point.fall:
                    break
            else:
                break
            last, point = (point.x, gradient, -share * gradient), lower
        return point, False
