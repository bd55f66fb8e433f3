"""What f does along one line through a point, judged from its values alone."""

import math
from enum import Enum, auto

import numpy as np

from vobench.solver.arrays import EPSILON, Vector, max_norm
from vobench.solver.robust.derivatives import Derivatives
from vobench.solver.robust.state import Point, State

_RUNG = 4.0  # the ratio between one probe's distance and the next
_FARTHEST = 1e3  # relative to max(|x|, 1)
_BISECTIONS = 30
_STEEPEST_HINGE = 5  # the power of the distance; an exponential outgrows it


class Shape(Enum):
    BOWL = auto()  # rises on both sides as the Hessian says
    FLAT_BOWL = auto()  # rises on both sides, but not as the Hessian says
    LEVEL = auto()  # never changes, or is level up to a hinge
    ASYMPTOTE = auto()  # levels off as exp(x) does
    KINK = auto()
    POLE = auto()  # as high just beside the point as farther off
    EDGE = auto()  # not finite on one side, however near


def probe_height(state: State, fall: float) -> float:
    """A rise that stands well clear of the noise, and of the fall that may be left."""
    spread = EPSILON * min(state.stiffness, state.total_fall)
    return max(1e3 * fall, 100 * state.noise, 1e-6 * spread)


class Prober:
    def __init__(self, state: State, derivatives: Derivatives, fall_left: float) -> None:
        self._state, self._derivatives = state, derivatives
        self.significant = max(4 * state.noise, 10 * fall_left)
        self._height = probe_height(state, fall_left)
        self.reach = np.maximum(np.abs(state.x), 1.0)
        self.missed_a_fall = False

    def lower(self, step: Vector, rise: float) -> Point | None:
        """Follow a fall as far as it goes; None if it comes to nothing that matters."""
        if not rise < -self.significant:
            return None
        first = Point(self._state.x + step, self._state.fun + rise, -rise)
        point = None
        for _ in range(40):
            farther = self._state.trial(self._state.x + _RUNG * step)
            if not farther.fall > (point or first).fall:
                break
            step, point = _RUNG * step, farther
        if self._state.is_negligible(step / 10, (point or first).fall / 10):
            return None
        point = point or self._state.trial(first.x)
        if point.fall > 0 and self._derivatives.add_gradient(point, point.fall):
            return point
        self.missed_a_fall |= point.fall > 0 or point.fun == math.inf
        return None

    def along(
        self, axis: Vector, curvature: float, start: float | None = None
    ) -> Point | tuple[Shape, Vector]:
        """A clearly lower point, or the shape along `axis` with a step at which it shows."""
        state = self._state
        unit = 1 / max_norm(axis / self.reach)
        nearest = 8 * EPSILON / max_norm(axis / np.maximum(np.abs(state.x), 1e-9 * state.sizes()))
        modelled = math.sqrt(2 * self._height / abs(curvature)) if curvature else math.inf
        t = start or max(min(modelled or math.inf, 1e-4 * unit), nearest)
        # Close in until f is finite on both sides and no descent can hide nearer than the probes.
        for _ in range(60):
            rises = [self._rise(t * axis), self._rise(-t * axis)]
            if lower := self.lower(t * axis, rises[0]) or self.lower(-t * axis, rises[1]):
                return lower
            expected = curvature * t * t / 2
            fits = all(abs(rise - expected) < expected / 2 for rise in rises)
            if fits and expected > self.significant:
                return Shape.BOWL, t * axis
            if max(rises) <= 100 * self._height or t <= nearest:
                break
            t = max(t / _RUNG**2, nearest)
        if max(rises) == math.inf:
            inward = t * axis if rises[0] < math.inf else -t * axis
            return Shape.POLE if self._is_pole(inward) else Shape.EDGE, t * axis
        walls = []
        for side, rise in zip((1, -1), rises, strict=True):
            found = self._wall(side * axis, t, rise, _FARTHEST * unit)
            if isinstance(found, Point):
                return found
            walls += [side * found] if found else []
        if len(walls) == 2:
            return self._between_walls(axis, max(map(abs, walls)), curvature, unit)
        shelf = self._shelf(walls[0] * axis) if walls else Shape.LEVEL
        return shelf if isinstance(shelf, Point) else (shelf, 0.1 * unit * axis)

    def _rise(self, step: Vector) -> float:
        return -self._state.trial(self._state.x + step).fall

    def _is_pole(self, step: Vector) -> bool:
        near, far = self._rise(2 * step), self._rise(8 * step)
        return self._height < near < far < 1.5 * near

    def _wall(self, axis: Vector, t: float, rise: float, farthest: float) -> Point | float | None:
        """The distance at which f has clearly risen or ends, unless it falls first."""
        undefined = None
        while not 10 * self.significant < rise < math.inf:
            undefined = (undefined or t) if rise == math.inf else None
            if not 0 < t < farthest:
                return undefined
            t *= _RUNG
            rise = self._rise(t * axis)
            if lower := self.lower(t * axis, rise):
                return lower
        return t

    def _between_walls(
        self, axis: Vector, t: float, curvature: float, unit: float
    ) -> tuple[Shape, Vector]:
        near, far = (self._rise(k * t * axis) + self._rise(-k * t * axis) for k in (2, 8))
        expected = 4 * curvature * t * t
        if near == math.inf:
            return Shape.EDGE, t * axis
        if far < 5 * near and t < 1e-3 * unit:
            return Shape.POLE if far < 1.5 * near else Shape.KINK, t * axis
        return Shape.BOWL if abs(near - expected) < expected / 2 else Shape.FLAT_BOWL, t * axis

    def _shelf(self, step: Vector) -> Point | Shape:
        """f is level here and higher at `step`: find where it leaves the level, and how."""
        level, risen = 0.0, 1.0
        for _ in range(_BISECTIONS):
            middle = (level + risen) / 2
            rise = self._rise(middle * step)
            if lower := self.lower(middle * step, rise):
                return lower
            level, risen = (level, middle) if rise > self.significant else (middle, risen)
        gap, before = 100 * (risen - level), 0.0
        clear = 1e4 * max(self._rise(risen * step), self.significant)
        if clear == math.inf:
            return Shape.LEVEL
        for _ in range(2 * _BISECTIONS):
            rise = self._rise((risen + gap) * step)
            if rise > clear and before > 0:
                return Shape.LEVEL if rise < 2**_STEEPEST_HINGE * before else Shape.ASYMPTOTE
            gap, before = 2 * gap, rise
        return Shape.ASYMPTOTE
