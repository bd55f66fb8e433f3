"""The way back for a run that rounding has led to where f is nothing else."""

import math

import numpy as np

from vobench.solver.arrays import EPSILON, max_norm
from vobench.solver.box import Box
from vobench.solver.robust.path import Point
from vobench.solver.robust.verdict.gauge import FAR, HARMLESS
from vobench.solver.robust.walk import Walk

_WITHIN_NOISE = 10.0  # times the noise here: so small a gain since a milestone proves nothing
_QUIETER = 1e3  # noise that differs less between two places may be the same noise
_BISECTIONS = 5


def way_back(walk: Walk) -> tuple[Point, Box, int] | None:
    """A milestone that is as low and far quieter, a box with a fence before the noise, and the
    variable that is fenced in. None if the noise here is no fault of the way that the run took."""
    noise, path = walk.noise.level, walk.path
    if path.is_remote():
        return None  # so far out, any f that falls without bound drowns in its own rounding
    if not noise > HARMLESS * min(path.total_fall, abs(path.start.fun) or math.inf):
        return None
    stone = next((s for s in path.milestones if s.fun - walk.fun < _WITHIN_NOISE * noise), None)
    if stone is None or max_norm(moves := (walk.x - stone.x) / walk.scales.sizes(stone.x)) < FAR:
        return None
    quiet = max(walk.noise_at(stone), EPSILON * abs(stone.fun))
    if not noise > _QUIETER * quiet:
        return None
    # The fall that is left shrinks as the noise grows, so the two meet about halfway in magnitude.
    inside, outside = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = walk.trial(stone.x + (inside + outside) / 2 * (walk.x - stone.x))
        if walk.noise_at(middle) < math.sqrt(noise * quiet) and middle.fun < math.inf:
            inside = (inside + outside) / 2
        else:
            outside = (inside + outside) / 2
    variable = int(np.abs(moves).argmax())
    lower, upper = walk.box.lower.copy(), walk.box.upper.copy()
    fence = stone.x[variable] + inside * (walk.x - stone.x)[variable]
    (upper if moves[variable] > 0 else lower)[variable] = fence
    back = walk.trial(stone.x)
    back.x = stone.x
    return back, Box(lower, upper), variable
