"""What the referee saw of one run."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from vobench.solver.arrays import Vector
from vobench.solver.status import Status
from vobench.solver.trajectory import Trajectory


class Ending(StrEnum):
    MINIMUM = "minimum"
    OTHER_MINIMUM = "other minimum"  # above the one that the problem states
    SADDLE = "saddle"
    NOT_CONVERGED = "not converged"


class Gain(NamedTuple):
    """A value of f lower than all before it, and the cost up to that call."""

    fun: float
    nfev: int
    njev: int
    nhev: int
    seconds: float


@dataclass(frozen=True)
class Row:
    """One iterate. f and the gradient are the true ones, whatever the method believed."""

    k: int
    nfev: int
    njev: int
    nhev: int
    x: Vector
    fun: float
    grad_norm: float
    error: float | None
    order: int | None
    p: float | None
    curve: Trajectory | None


@dataclass
class Record:
    problem: str
    method: str
    maxav: int
    status: Status
    message: str
    ending: Ending = Ending.NOT_CONVERGED
    n: int | None = None
    x: Vector | None = None
    fun: float | None = None
    grad_norm: float | None = None
    error: float | None = None
    f_start: float | None = None
    minimum: float | None = None
    nit: int = 0
    nfev: int = 0
    njev: int = 0
    nhev: int = 0
    seconds: float = 0.0
    gains: list[Gain] = field(default_factory=list)
    history: list[Row] = field(default_factory=list)

    @property
    def success(self) -> bool:
        return self.status is Status.CONVERGED

    @property
    def reached_minimum(self) -> bool:
        return self.ending is Ending.MINIMUM

    @property
    def weighted_calls(self) -> int:
        """FUN + n GRAD + n(n+1)/2 HESS: each call at the number of values that it returns."""
        return weighted_calls(self.n or 0, self.nfev, self.njev, self.nhev)


def weighted_calls(n: int, nfev: int, njev: int, nhev: int) -> int:
    return nfev + n * njev + n * (n + 1) // 2 * nhev
