"""Compare supplied derivatives with differences, entry by entry."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from vobench.errors import InputError
from vobench.harness.inspection import true_gradient, true_hessian, true_value
from vobench.inputs.problem import Problem
from vobench.solver.arrays import EPSILON, Vector, displaced

RELATIVE_TOLERANCE = 1e-5
_STEPS = 0.1 * 0.3 ** np.arange(16)
_MOVED_POINTS = 2  # a start such as 0 or 1 can hide a mistake


@dataclass(frozen=True)
class Mismatch:
    index: tuple[int, ...]
    supplied: float
    differenced: float
    point: int


@dataclass
class Findings:
    points: list[Vector]
    wrong: dict[tuple[int, ...], Mismatch] = field(default_factory=dict)
    hessian_checked: bool = False


def check_derivatives(problem: Problem, x0: Vector) -> Findings:
    with np.errstate(all="ignore"):
        if not np.isfinite(true_value(problem, x0)):
            raise InputError("f is not finite at the start. Give another with --x0.")
        findings = Findings([x0, *_moved_points(problem, x0)])
        gradient = partial(true_gradient, problem)
        _compare(findings, partial(true_value, problem), gradient)
        if problem.hessian is not None:
            # The differences of a wrong entry of the gradient would blame its row of the Hessian.
            blamed = set(findings.wrong)
            _compare(findings, gradient, partial(true_hessian, problem))
            findings.wrong = {
                index: mismatch
                for index, mismatch in findings.wrong.items()
                if len(index) == 1 or index[:1] not in blamed
            }
            findings.hessian_checked = True
    return findings


def _moved_points(problem: Problem, x0: Vector) -> Iterator[Vector]:
    random = np.random.default_rng(0)
    for _ in range(_MOVED_POINTS):
        x = x0 + np.where(x0 == 0, 1, x0) * random.uniform(0.02, 0.2, len(x0))
        if np.isfinite(_or_nan(partial(true_value, problem), x)):
            yield x


def _or_nan(function: Callable[[Vector], Vector | float], x: Vector) -> Vector | float:
    """The points are ours, so leaving the domain is no fault of the user's."""
    try:
        return function(x)
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        return np.nan


def _compare(
    findings: Findings,
    function: Callable[[Vector], Vector | float],
    derivative: Callable[[Vector], Vector],
) -> None:
    for point, x in enumerate(findings.points):
        supplied = derivative(x)
        for j in range(len(x)):
            slope, error, ladder = _slope(function, x, j, supplied[..., j].shape)
            gap = np.abs(supplied[..., j] - slope)
            agrees = gap <= RELATIVE_TOLERANCE * np.abs(slope) + 10 * error
            # Rounded values can agree with each other by chance, but hardly with the derivative.
            misses = np.abs(ladder - supplied[..., j])
            agrees |= (misses < RELATIVE_TOLERANCE * np.abs(ladder)).any(axis=0)
            for row in np.argwhere(~agrees & np.isfinite(error)):
                index = (*map(int, row), j)
                found = Mismatch(index, float(supplied[index]), float(slope[tuple(row)]), point)
                findings.wrong.setdefault(index, found)


def _slope(
    function: Callable[[Vector], Vector | float], x: Vector, j: int, shape: tuple[int, ...]
) -> tuple[Vector, Vector, Vector]:
    """Of central differences on a ladder of steps: the best supported, its error, and them all."""
    size = abs(x[j])
    steps = _STEPS * max(size, 1.0)
    if 1e-100 < size < 1e-3:
        steps = np.append(steps[steps > size], _STEPS * size)
    sides = [
        [np.broadcast_to(_or_nan(function, displaced(x, j, side * h)), shape) for h in steps]
        for side in (1, -1)
    ]
    ahead, behind = np.array(sides)
    widths = ((x[j] + steps) - (x[j] - steps)).reshape(-1, *[1] * len(shape))
    slopes = (ahead - behind) / widths
    single = all(np.array_equal(v, v.astype(np.float32), equal_nan=True) for v in (ahead, behind))
    rounding = float(np.finfo(np.float32).eps) if single else EPSILON
    changes = np.abs(np.diff(slopes, axis=0))
    errors = changes[:-1] + changes[1:] + (rounding * (abs(ahead) + abs(behind)) / widths)[1:-1]
    # Once a step is too short to change f at all, agreement on a slope of 0 means nothing.
    vanished = (slopes[1:-1] == 0) & (np.nan_to_num(slopes[:3]) != 0).all(axis=0)
    errors = np.where(np.isnan(errors), np.inf, errors)
    errors = np.where(vanished, np.maximum(errors, np.abs(np.nan_to_num(slopes[2]))), errors)
    best = errors.argmin(axis=0)[None]
    slope, error = (np.take_along_axis(part, best, 0)[0] for part in (slopes[1:-1], errors))
    return slope, error, slopes
