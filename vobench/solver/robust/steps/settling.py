"""A variable that has all but reached its bound is put exactly on it."""

import numpy as np

from vobench.solver.robust.path import Point
from vobench.solver.robust.steps.stride import Stride

# Of a variable's size: what a run leaves of the way to a singular minimum, and to a regular one.
_GAPS = (1e-4, 1e-7)


def onto_bounds(stride: Stride) -> Point | None:
    """The point with those variables on their bounds, if f is no higher there."""
    walk, box = stride.walk, stride.walk.box
    if not box.binds:
        return None
    x, room, count = walk.x, box.room(walk.x), 0
    nearer = np.where(x - box.lower <= box.upper - x, box.lower, box.upper)
    sizes = np.minimum(np.maximum(walk.sizes(), walk.path.extent()), box.upper - box.lower)
    for gap in _GAPS:
        close = (room > 0) & (room < gap * sizes)
        close &= ~stride.was_settled
        if close.sum() in (0, count):
            break
        count = int(close.sum())
        point = walk.trial(np.where(close, nearer, x))
        unseen = max(walk.noise.level, stride.stopping.vanishing())
        if point.fall >= -unseen and stride.source.add_gradient(point, unseen):
            stride.was_settled |= close
            return point
    return None
