"""`vobench.minimize`, which is also a custom method for scipy.optimize.minimize."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from vobench.api.arguments import read_options, read_start
from vobench.api.functions import objective_from
from vobench.api.result import build_result
from vobench.solver.driver import Iterate, Observer, drive
from vobench.solver.robust import loop as robust
from vobench.solver.rules1979 import loop as rules1979
from vobench.solver.rules1979.constants import STPEPS


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    jac: Callable[..., Any] | bool | str | None = None,
    hess: Any = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> OptimizeResult:
    """Find a local minimum of a smooth function of up to 10,000 unconstrained variables.

    Parameters
    ----------
    fun : callable
        ``fun(x, *args)`` returns one number. NaN or inf marks a point outside its domain.
    x0 : array_like
        The start: a number, or a flat sequence of numbers.
    args : tuple
        Further arguments for `fun`, `jac` and `hess`.
    jac, hess : callable, optional
        The gradient and the Hessian. What is missing is differenced. ``jac=True`` says that
        `fun` returns the value and the gradient.
    tol : float, optional
        A bound on the gradient's max-norm. Without it the run goes on to the accuracy that
        `fun` allows, whatever its units.
    callback : callable, optional
        ``callback(x)`` or ``callback(intermediate_result)``, called after each iteration.
        It may raise StopIteration to end the run.
    **options
        ``maxiter``, ``maxfev``, ``rules`` ("robust" or "1979"), ``max_order`` (2, 3 or 4),
        ``hessp`` and ``disp``. Bounds and constraints are refused.

    Returns
    -------
    OptimizeResult
        With ``x``, ``fun``, ``success``, ``status``, ``status_name``, ``message``, ``nit``,
        ``nfev``, ``njev``, ``nhev``, ``maxav``, ``jac``, and ``hess`` and ``hess_inv`` as taken
        at ``hess_x``.

    Examples
    --------
    >>> import vobench
    >>> vobench.minimize(lambda x: (x[0] - 2) ** 2, [0.0]).x.round(6)
    array([2.])
    """
    start, settings = read_start(x0), read_options(tol, options)
    objective = objective_from(len(start), fun, args, jac, hess, settings.hessp, settings.maxfev)
    if settings.rules == "1979":
        rules = partial(rules1979.iterates, tolerance=settings.tol or STPEPS)
    else:
        rules = partial(robust.iterates, tolerance=settings.tol)
    iterates = rules(objective, start, max_order=settings.max_order)
    outcome = drive(iterates, objective, start, settings.maxiter, _observer(callback))
    result = build_result(outcome, objective, settings.rules)
    if settings.disp:
        print(f"{result.message}\nf = {result.fun:.12g} after {result.nit} iterations")
    return result


def _observer(callback: Callable[..., Any] | None) -> Observer:
    if callback is None:
        return lambda iterate: False
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # some built-ins have no signature
        wants_result = False
    nit = -1

    def observe(iterate: Iterate) -> bool:
        nonlocal nit
        nit += 1
        try:
            if nit and wants_result:
                shown = OptimizeResult(x=iterate.x.copy(), fun=iterate.fun, nit=nit)
                callback(intermediate_result=shown)
            elif nit:
                callback(iterate.x.copy())
        except StopIteration:
            return True
        return False

    return observe
