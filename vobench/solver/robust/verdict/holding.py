"""Whether the slopes that hold variables on their bounds are real."""

import numpy as np

from vobench.solver.arrays import EPSILON, Vector
from vobench.solver.box import Mask
from vobench.solver.robust.models.curvature import Index
from vobench.solver.robust.verdict.gauge import FAR, NEAR, Gauge

_ABOVE_NOISE = 10.0  # times a significant change, for the rise that each variable should cause
_BLIND_SHARE = 1e-6  # of a variable's size, where f is 0 and has never changed
_LEAST_MOVE = 1e3 * EPSILON  # of x itself
_KEPT = 0.5  # of a predicted rise
_LONGER = 4.0
_LINEAR = 8.0  # over that longer move a slope raises f fourfold, and a curvature sixteenfold
_MOST_TESTS = 30


def loose_among(gauge: Gauge, held: Mask) -> Mask:
    """Those for which f does not rise as the slope says. One call confirms all that do."""
    loose, moves = np.zeros_like(held), _moves(gauge, held)
    waiting = [np.flatnonzero(held)]
    for _ in range(_MOST_TESTS):
        if waiting and not _holds(gauge, moves, group := waiting.pop()):
            loose[group] = len(group) == 1
            waiting += np.array_split(group, 2) if len(group) > 1 else []
    for group in waiting:
        loose[group] = True
    return loose


def _moves(gauge: Gauge, held: Mask) -> Vector:
    """Off the bounds, each for the same predicted rise."""
    walk, slopes = gauge.walk, np.abs(gauge.walk.gradient)
    sizes = np.minimum(gauge.sizes, walk.box.upper - walk.box.lower)
    height = max(gauge.safe_height, _ABOVE_NOISE * gauge.significant)
    height = height or _BLIND_SHARE * (slopes * sizes)[held].min()
    distances = np.fmax(np.fmin(height / slopes, FAR * sizes), _LEAST_MOVE * np.abs(walk.x))
    return np.copysign(distances, walk.gradient)


def _holds(gauge: Gauge, moves: Vector, group: Index) -> bool:
    walk, step = gauge.walk, np.zeros_like(moves)
    step[group] = moves[group]
    inside = walk.trial(walk.x + step)
    rise, each = -inside.fall, (walk.gradient * (inside.x - walk.x))[group]
    if gauge.source.may_be_wrong:
        return rise >= _KEPT * each.sum()
    # A differenced slope may be no more than the bias that curvature gives it.
    if abs(rise - each.sum()) <= _KEPT * each.min() + NEAR * each.sum() + gauge.significant:
        return True
    return len(group) == 1 and 0 < -walk.trial(walk.x + _LONGER * step).fall < _LINEAR * rise
