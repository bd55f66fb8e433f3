"""What f does along one direction from the point, on the floor of its valley."""

import math
from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import ddot

from vobench.solver.arrays import EPSILON, Vector, max_norm
from vobench.solver.robust.directions import generic_direction
from vobench.solver.robust.path import Point
from vobench.solver.robust.verdict.gauge import NEAR, Gauge
from vobench.solver.robust.verdict.valley import Valley

# Distances are shares of the variables' sizes, and rises are multiples of a significant change.
_FIRST_RISE = 30.0  # at which the model, if it is right, lets one probe settle a side
_WALL = 3.0
_RUNG = 8.0  # from one probe to the next
_SHALLOW = 4 * _WALL * _RUNG**2  # a parabola that is level at one rung is lower at the next
FAR = 0.05  # f that is level this far out is no bowl
_NEAREST = 16 * EPSILON  # of x itself
_JITTER = 1e-9  # a move that changes a smooth f by nothing, and its rounding by all of it
_POWER_STEP = 4.0
_POWER_RISE = 20.0  # exact enough to tell one power of the distance from the next
_POLE, _KINK, _BOWL = 0.5, 1.5, 2.5  # f rises by less than this power of the distance
_ROUGHEST = 1e3  # harmless falls: a kink that gives way to a bowl below this is mere roughness
# Each hundredfold rise takes the same distance on an exponential, less on the tail of a power, and
# over twice the distance of the one before beyond a hinge of up to the sixth power.
_SHELF_LEVELS = (1.0, 100.0, 1e4)
_ABOVE_CANCELLATION = 1e-10  # of the wall or the fall: terms that cancel in f can hide less
_HINGE = 2.0
_BISECTIONS = 40
_SLOW_TAIL = 1e-4  # of the whole fall
_OUTWARD, _DRIFT = (
    1.6,
    10.0,
)  # growth on that tail: of a variable that is level, and of x as a whole


class Shape(Enum):
    BOWL = auto()  # rises on both sides as a parabola does
    FLAT_BOWL = auto()  # rises as a higher power
    LEVEL = auto()  # never changes, or is level up to a hinge
    ASYMPTOTE = auto()  # levels off as exp(x) or 1/x does
    ROUGH = auto()  # a bowl with a jump or a kink of no importance at its bottom
    KINK = auto()
    POLE = auto()  # as high just beside the point as farther off
    EDGE = auto()  # not finite on one side, however near


class Lower(Exception):
    """A probe has found a point that is clearly lower, which ends the survey."""

    def __init__(self, point: Point) -> None:
        self.point = point


class _End(Enum):
    WALL = auto()
    OPEN = auto()  # level as far as a probe may go
    LOST = auto()  # level until the valley's floor could not be found
    BOUND = auto()
    EDGE = auto()


class _Side(NamedTuple):
    end: _End
    at: float  # signed
    level_to: float


class Line:
    def __init__(self, valley: Valley, direction: Vector, curvature: float = 0.0) -> None:
        self._valley, self._gauge, self._walk = valley, valley.gauge, valley.gauge.walk
        length = max_norm(direction / self._gauge.sizes)
        self.direction = direction / length
        height = _FIRST_RISE * self._gauge.significant
        slope, curvature = abs(ddot(self._walk.gradient, self.direction)), abs(curvature)
        shown = [NEAR]
        if height:
            shown += [math.sqrt(2 * height / curvature) * length] if curvature else []
            shown += [height / slope] if slope else []
        resolved = np.maximum(np.abs(self._walk.x), EPSILON * self._gauge.sizes)
        self._nearest = _NEAREST / max_norm(self.direction / resolved)
        self._first = max(min(shown), self._nearest)
        self._floors: dict[float, tuple[Point, bool]] = {}
        self._sides: dict[int, _Side] = {}
        self.roughness = 0.0

    def side(self, sign: int) -> _Side:
        if sign not in self._sides:
            self._sides[sign] = self._outward(sign)
        return self._sides[sign]

    def is_level_nearby(self) -> bool:
        return any(self.side(sign).level_to >= NEAR for sign in (1, -1))

    def is_level_throughout(self) -> bool:
        return all(self.side(sign).end in (_End.OPEN, _End.LOST) for sign in (1, -1))

    def leads_on(self) -> bool:
        return self.side(1).level_to >= FAR

    def width(self) -> float:
        return min(max(abs(self.side(sign).at) for sign in (1, -1)), NEAR) or NEAR

    def as_wall(self) -> Vector | None:
        """The direction, scaled to unit curvature, if f rises at once on both sides."""
        sides = self.side(1), self.side(-1)
        if any(side.end is not _End.WALL or side.level_to >= NEAR for side in sides):
            return None
        return self.direction / math.sqrt(sum(self._rise(at) / at / at for _, at, _ in sides))

    def shape(self, by_power: bool) -> Shape:
        """Without `by_power`, anything between two walls is called a flat bowl."""
        behind, ahead = sorted(map(self.side, (1, -1)), key=lambda side: side.level_to)
        ends = {behind.end, ahead.end}
        if _End.EDGE in ends:
            return Shape.EDGE
        if ends == {_End.WALL} and (ahead.level_to < FAR or self._is_shallow(behind, ahead)):
            t = max(abs(behind.at), abs(ahead.at))
            self._try_vertex(t)
            return self._by_power(t) if by_power else Shape.FLAT_BOWL
        if _End.BOUND in ends:
            return Shape.BOWL if ahead.level_to < FAR or self._is_shallow(ahead) else Shape.LEVEL
        # With two walls, even far ones, there is a lowest point between them.
        open_side = next((side for side in (ahead, behind) if side.end is not _End.WALL), None)
        other = behind if open_side is ahead else ahead
        leads_out = (
            open_side is not None and open_side.level_to >= FAR and other.end is not _End.OPEN
        )
        if leads_out and open_side and self._came_slowly(math.copysign(1, open_side.at)):
            return Shape.ASYMPTOTE
        # The search for the foot of a wall may also find a dip before it.
        levels_off = other.end is _End.WALL and ahead.level_to >= FAR and self._levels_off(other)
        if ahead.level_to < FAR and _End.WALL in ends:
            return Shape.FLAT_BOWL
        return Shape.ASYMPTOTE if leads_out and levels_off else Shape.LEVEL

    def _is_shallow(self, *sides: _Side) -> bool:
        """Whether they rise so gently out of the noise that a bowl may lie hidden below it."""
        most = _SHALLOW * self._gauge.significant
        return all(side.end is _End.WALL and self._rise(side.at) < most for side in sides)

    def _rise(self, t: float) -> float:
        """Raises Lower if f has fallen there, once that fall has been followed."""
        if t not in self._floors:
            significant, point = self._gauge.significant, self._floor(t)
            if point.fall > significant and self._stands_out(point):
                reach = self._reach(math.copysign(1, t))
                while abs(t) < reach:
                    t = math.copysign(min(_POWER_STEP * abs(t), reach), t)
                    lower = self._floor(t)
                    if not (lower.fall > point.fall + significant and self._stands_out(lower)):
                        break
                    point = lower
                raise Lower(point)
        return -self._floors[t][0].fall

    def _floor(self, t: float) -> Point:
        """The floor found so far is a better guide than the axis, which has the model's errors."""
        x, significant = self._walk.x, self._gauge.significant
        level = [s for s, (p, _) in self._floors.items() if s * t > 0 and -p.fall <= significant]
        guide = min(level, key=lambda s: abs(s - t), default=0.0)
        way = (self._floors[guide][0].x - x) / guide if guide else self.direction
        self._floors[t] = self._valley.floor(x + t * way)
        return self._floors[t][0]

    def _stands_out(self, point: Point) -> bool:
        """Whether a change in f stands above the noise at the place where it was seen."""
        walk, sizes, change = self._walk, self._gauge.sizes, abs(point.fall)
        if max_norm((point.x - walk.x) / sizes) < FAR:
            return True
        stiffness = walk.scales.stiffness(walk.x)
        share = min(_JITTER, NEAR * math.sqrt(change / stiffness) if stiffness else math.inf)
        jitter = share * sizes * generic_direction(len(sizes), 6)
        beside = (walk.trial(point.x + walk.box.inward(point.x, side * jitter)) for side in (1, -1))
        allowed = max(change / _RUNG, self._gauge.significant)
        return all(abs(other.fall - point.fall) < allowed for other in beside)

    def _reach(self, sign: float) -> float:
        """A variable on its bound stays there, and the others go on."""
        walk = self._walk
        way = sign * self.direction
        way = np.where(walk.box.held(walk.x, -way), 0.0, way)
        return (
            self._valley.region.reach(walk.x, way)
            if max_norm(way / self._gauge.sizes) > NEAR
            else 0.0
        )

    def _outward(self, sign: int) -> _Side:
        walk, reach = self._walk, self._reach(sign)
        t, level_to, undefined = min(self._first, reach), 0.0, 0
        while t > level_to:
            rise = self._rise(sign * t)
            point, is_floor = self._floors[sign * t]
            if rise == math.inf:
                undefined += 1
                if level_to >= NEAR:
                    break
                if t <= self._nearest or (level_to and undefined > _RUNG):
                    return _Side(_End.EDGE, sign * t, level_to)
                t = (t + level_to) / 2 if level_to else max(t / _RUNG**2, self._nearest)
                continue
            if abs(rise) > _WALL * self._gauge.significant:
                if rise < 0 or (not self._gauge.has_vanished and not self._stands_out(point)):
                    break  # from here on f is nothing but rounding
                bend = max_norm((point.x - walk.x - sign * t * self.direction) / self._gauge.sizes)
                # Far along a bent valley, a rise may only mean that its walls have turned.
                is_lost = level_to >= (FAR if is_floor else NEAR) and (
                    not is_floor or bend > FAR * t
                )
                return _Side(_End.LOST if is_lost else _End.WALL, sign * t, level_to)
            level_to, t = t, min(max(_RUNG * t, min(NEAR, _RUNG**3 * t)), reach)
        beyond = walk.x + sign * (1 + NEAR) * reach * self.direction
        at_bound = level_to == reach and (
            not reach or walk.box.touched(beyond).sum() > walk.box.touched(walk.x).sum()
        )
        return _Side(_End.BOUND if at_bound else _End.OPEN, sign * t, level_to)

    def _try_vertex(self, t: float) -> None:
        """Unequal walls may hide a dip nearer than either probe."""
        ahead, behind = self._rise(t), self._rise(-t)
        if 0 < ahead + behind < math.inf:
            offset = (behind - ahead) / (2 * (ahead + behind))
            if offset * offset * (ahead + behind) / 2 > self._gauge.significant:
                self._rise(offset * t)

    def _by_power(self, t: float) -> Shape:
        gauge, reach = self._gauge, min(self._reach(1), self._reach(-1))

        def both(t: float) -> float:
            return self._rise(t) + self._rise(-t)

        while both(t) < _POWER_RISE * gauge.significant and _POWER_STEP**2 * t <= reach:
            t *= _POWER_STEP
        shape = None
        while (
            _POWER_STEP * t <= reach
            and (near := both(t)) > 0
            and (far := both(_POWER_STEP * t)) < math.inf
        ):
            power = math.log(max(far / near, 1.0), _POWER_STEP)
            if power >= _KINK:
                self.roughness = near / _POWER_RISE
                return Shape.ROUGH if shape else Shape.BOWL if power < _BOWL else Shape.FLAT_BOWL
            if t >= FAR and not shape:
                break  # the rim of a bowl, not its bottom
            shape = shape or (Shape.POLE if power < _POLE else Shape.KINK)
            if far > _ROUGHEST * gauge.harmless:
                break
            t *= _POWER_STEP
        return shape or Shape.BOWL

    def _levels_off(self, wall: _Side) -> bool:
        """Whether f can be seen to leave its level as a tail does, and not as a hinge."""
        sign, reach = math.copysign(1, wall.at), self._reach(math.copysign(1, wall.at))
        t, fall = abs(wall.at), min(self._walk.path.total_fall, 1.0)
        hidden = _ABOVE_CANCELLATION * max(self._rise(wall.at) / 10, fall)
        levels = [level * max(_WALL * self._gauge.significant, hidden) for level in _SHELF_LEVELS]
        while self._rise(sign * t) < levels[-1] and t < reach:
            t = min(2 * t, reach)
        if not 0 < levels[-1] <= self._rise(sign * t) < math.inf:
            return False
        brackets = [[0.0, t] for _ in levels]
        for _ in range(_BISECTIONS):
            for s, (point, is_floor) in self._floors.items():
                for level, bracket in zip(levels, brackets, strict=True):
                    if bracket[0] < sign * s < bracket[1]:
                        if not is_floor and -point.fall > level:
                            return False
                        bracket[-point.fall > level] = sign * s
            (a, above_a), (b, above_b), (c, above_c) = brackets
            if above_c - b < _HINGE * (b - above_a):
                return True
            if c - above_b > _HINGE * (above_b - a):
                return False
            self._rise(sign * sum(max(brackets, key=lambda ends: ends[1] - ends[0])) / 2)
        return False

    def _came_slowly(self, sign: float) -> bool:
        """Whether the run moved far outward in this direction while f was still falling a little."""
        x = self._walk.x
        variable = int(np.abs(self.direction / self._gauge.sizes).argmax())
        return sign * self.direction[variable] * x[variable] > 0 and any(
            _OUTWARD * abs(stone[variable]) < abs(x[variable]) for stone in _on_tail(self._gauge)
        )


def has_drifted(gauge: Gauge) -> bool:
    """Whether x has grown manyfold for next to no gain, which no model of one point can see."""
    size = max_norm(gauge.walk.path.unchecked(gauge.walk.x))
    return any(_DRIFT * max(max_norm(stone), 1.0) < size for stone in _on_tail(gauge))


def _on_tail(gauge: Gauge) -> Iterator[Vector]:
    walk = gauge.walk
    least, most = _FIRST_RISE * gauge.significant, _SLOW_TAIL * walk.path.total_fall
    return (stone.x for stone in walk.path.milestones if least < stone.fun - walk.fun < most)
