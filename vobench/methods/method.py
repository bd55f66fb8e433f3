"""What the harness hands to a method, and what it knows about one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from vobench.solver.arrays import Vector
from vobench.solver.driver import Iterates, Observer, Outcome, drive
from vobench.solver.objective import Objective, UserFunction


@dataclass(frozen=True)
class Task:
    """A problem without its name or its answer."""

    fun: UserFunction
    jac: UserFunction | None
    hess: UserFunction | None
    x0: Vector
    tolerance: float | None  # None asks for the method's default
    refereed: bool  # if so, the method should go on until `observe` stops it
    max_iterations: int
    options: Mapping[str, Any]
    observe: Observer

    def drive(self, start: Callable[[Objective, Vector], Iterates]) -> Outcome:
        objective = Objective(len(self.x0), self.fun, self.jac, self.hess)
        iterates = start(objective, self.x0)
        return drive(iterates, objective, self.x0, self.max_iterations, self.observe)


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    solve: Callable[[Task], Outcome]
    needs: int  # the least MAXAV in which it runs
    uses: int  # it is handed no more than this MAXAV
    # Each option with its allowed values; None passes any option on to a library.
    options: Mapping[str, tuple[Any, ...]] | None = None
    has_stopping_test: bool = True
    advice: str = ""  # added to the message of a run that fails
    extra: str | None = None
    load: Callable[[], object] = object  # imports its library, before any clock starts
    code: tuple[str, ...] = ()  # the files of this package that decide its results
