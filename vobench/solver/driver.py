"""Run a method, which is a generator of iterates, to a named end."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from vobench.solver.arrays import Vector
from vobench.solver.objective import BudgetSpent, Objective
from vobench.solver.status import MESSAGES, START_NOT_FINITE, Status
from vobench.solver.trajectory import Trajectory


@dataclass(slots=True)
class Iterate:
    """An accepted point. The gradient is the method's own, so it may be an estimate or absent."""

    x: Vector
    fun: float
    gradient: Vector | None = None
    curve: Trajectory | None = None
    p: float | None = None
    converged: bool = False


@dataclass(slots=True)
class Outcome:
    x: Vector
    fun: float
    gradient: Vector | None
    nit: int
    status: Status
    message: str


# The first iterate is the start. A method returns its status when it has no step left to take.
Iterates: TypeAlias = Generator[Iterate, None, Status]
# Sees each iterate, the start included, and answers True to stop the run.
Observer: TypeAlias = Callable[[Iterate], bool]


def drive(
    iterates: Iterates, objective: Objective, x0: Vector, max_iterations: float, observe: Observer
) -> Outcome:
    last, nit = Iterate(x0, np.nan), -1
    # Trial points may overflow or leave the domain; the methods test for that themselves.
    with np.errstate(all="ignore"):
        while True:
            step = _advance(iterates)
            if isinstance(step, Status):
                status = step
                break
            last, nit = step, nit + 1
            if observe(step):
                status = Status.STOPPED
                break
            if step.converged or nit >= max_iterations:
                status = Status.CONVERGED if step.converged else Status.BUDGET_SPENT
                break
    message = START_NOT_FINITE if status is Status.NOT_FINITE and nit < 0 else MESSAGES[status]
    failed = status not in (Status.CONVERGED, Status.STOPPED)
    if failed and objective.best_x is not None and not last.fun <= objective.best_value:
        last = Iterate(objective.best_x, objective.best_value)
    return Outcome(last.x, last.fun, last.gradient, max(nit, 0), status, message)


def _advance(iterates: Iterates) -> Iterate | Status:
    try:
        return next(iterates)
    except StopIteration as end:
        return end.value
    except BudgetSpent:
        return Status.BUDGET_SPENT
    except RuntimeError as error:
        # Python rewraps a StopIteration that the user's function raises inside a generator.
        if error.args != ("generator raised StopIteration",) or error.__cause__ is None:
            raise
        original = error.__cause__
    raise original
