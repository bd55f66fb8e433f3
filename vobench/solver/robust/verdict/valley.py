"""f may rise along every line and still fall along a curve, so probes seek a valley's floor."""

import math

import numpy as np

from vobench.solver.arrays import Matrix, Vector
from vobench.solver.box import Box
from vobench.solver.robust.models.limited_memory import LimitedMemory
from vobench.solver.robust.path import Point
from vobench.solver.robust.verdict.gauge import Gauge

_CROSSINGS = 15
_ON_THE_FLOOR = 0.1  # of the rise: with less to gain across the valley, the floor itself rises
_RETREATS = (1.0, 0.25, 0.05)
_SLOW = 0.5  # of the rise: a crossing that leaves more than this is slow
_MOST_SLOW = 3


class Valley:
    """The rows of `walls` are the axes across it, each of unit curvature."""

    def __init__(self, gauge: Gauge, region: Box, walls: Matrix) -> None:
        self.gauge, self.region, self.walls = gauge, region, walls

    def with_wall(self, wall: Vector) -> "Valley":
        return Valley(self.gauge, self.region, np.vstack([self.walls, wall]))

    def floor(self, x: Vector) -> tuple[Point, bool]:
        """The lowest point across the valley from x, and whether it is known to be that."""
        gauge, walk, walls = self.gauge, self.gauge.walk, self.walls
        point, slow = walk.trial(self.region.project(x)), 0
        if not len(walls):
            return point, True
        metric = LimitedMemory(np.ones(len(walls)), np.copy)
        last: tuple[float, Vector, Vector] | None = None
        for _ in range(_CROSSINGS):
            rise = -point.fall
            if not gauge.significant < rise < math.inf:
                return point, True
            if slow > _MOST_SLOW or (slopes := gauge.source.slopes(point, walls, rise)) is None:
                break
            if last is not None:
                share, step, before = last
                metric.update(-share * step, slopes - before, -share * before)
            step = metric.solve(slopes)
            if slopes @ step / 2 < _ON_THE_FLOOR * rise:
                return point, True
            for share in _RETREATS:
                lower = walk.trial(self.region.moved(point.x, share * step @ walls))
                if lower.fall > point.fall:
                    break
            else:
                break
            slow += -lower.fall > _SLOW * rise
            last, point = (share, step, slopes), lower
        return point, False
