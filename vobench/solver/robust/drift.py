"""Whether a run has crawled toward a minimum at infinity.

Far out such a valley is too narrow and bent for probes. The run's history raises the suspicion,
and minimizing across the valley, farther out, settles it.
"""

from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

import numpy as np

from vobench.solver.arrays import Vector, max_norm
from vobench.solver.driver import Iterates
from vobench.solver.objective import Objective

_GROWTH = 3.0  # of x, from one milestone to the next
_CRAWL = 10  # steps between milestones; on a straight way out the radius grows much faster
_SLIGHT = 1e-4  # of the whole fall
_STAGES = (1.1, 1.3, 1.7, 2.2, 3.0)  # close enough for each to start inside the valley
_STEPS_PER_STAGE = 200


class _Milestone(NamedTuple):
    size: float
    fun: float
    steps: int


class Drift:
    def __init__(self, size: float, fun: float) -> None:
        self._milestones = [_Milestone(size, fun, 0)]
        self._steps = 0

    def note(self, x: Vector, fun: float) -> None:
        self._steps += 1
        if (size := max_norm(x)) > _GROWTH * self._milestones[-1].size:
            self._milestones.append(_Milestone(size, fun, self._steps))

    def is_suspect(self, x: Vector, fun: float) -> bool:
        """Whether x grew slowly, to the end, and for ever less gain."""
        if len(self._milestones) < 4 or len(x) == 1:
            return False
        start, (earlier, before, last) = self._milestones[0], self._milestones[-3:]
        return (
            max_norm(x) >= last.size / 2
            and self._steps - before.steps >= _CRAWL
            and before.fun - fun < min(earlier.fun - before.fun, _SLIGHT * (start.fun - fun))
        )


def rises_farther_out(
    objective: Objective,
    x: Vector,
    fun: float,
    significant: float,
    solver: Callable[[Objective, Vector], Iterates],
) -> bool:
    """Push the largest variable outward in stages, and minimize over the others at each."""
    held = int(np.abs(x).argmax())
    # In units of x itself, or the first step would throw the small variables out of the valley.
    units = np.where(x == 0, 1.0, x)
    others = np.delete(x / units, held)
    for stage in _STAGES:
        across = _with_one_held(objective, units, held, stage)
        for iterate in islice(solver(across, others), _STEPS_PER_STAGE):
            others = iterate.x
        if across.best_value > fun + significant:
            return True
        fun = min(fun, across.best_value)
    return False


def _with_one_held(objective: Objective, units: Vector, index: int, value: float) -> Objective:
    def fun(others: Vector) -> float:
        return objective.value(units * np.insert(others, index, value))

    def jac(others: Vector) -> Vector:
        return np.delete(units * objective.gradient(units * np.insert(others, index, value)), index)

    return Objective(objective.n - 1, fun, jac if objective.maxav > 1 else None)
