"""The OptimizeResult that `minimize` returns."""

from scipy.linalg.lapack import dpotrf, dpotri
from scipy.optimize import OptimizeResult

from vobench.solver.arrays import EPSILON, Matrix
from vobench.solver.driver import Outcome
from vobench.solver.objective import Objective
from vobench.solver.status import Status

# 0 to 3 and 99 mean what they mean for SciPy's BFGS.
STATUS_CODES = {
    Status.CONVERGED: 0,
    Status.BUDGET_SPENT: 1,
    Status.NO_PROGRESS: 2,
    Status.NOT_FINITE: 3,
    Status.UNBOUNDED: 4,
    Status.BAD_GRADIENT: 5,
    Status.STOPPED: 99,
}
_TRY_ROBUST = ' The 1979 rules need a well-scaled function; try rules="robust", method vo-robust.'


def build_result(outcome: Outcome, objective: Objective, rules: str) -> OptimizeResult:
    hess_x, hessian = objective.last_hessian or (None, None)
    failed = outcome.status not in (Status.CONVERGED, Status.STOPPED)
    return OptimizeResult(
        x=outcome.x.copy(),
        fun=outcome.fun,
        success=outcome.status is Status.CONVERGED,
        status=STATUS_CODES[outcome.status],
        status_name=outcome.status.value,
        message=outcome.message + _TRY_ROBUST * (failed and rules == "1979"),
        nit=outcome.nit,
        nfev=objective.nfev,
        njev=objective.njev,
        nhev=objective.nhev,
        maxav=objective.maxav,
        jac=outcome.gradient,
        hess=hessian,
        hess_inv=None if hessian is None else _inverse(hessian),
        hess_x=None if hess_x is None else hess_x.copy(),
    )


def _inverse(hessian: Matrix) -> Matrix | None:
    """None unless the Hessian is positive definite by more than rounding."""
    upper, failed = dpotrf(hessian.T)
    if failed or (upper.diagonal() ** 2 < 4 * len(upper) * EPSILON * hessian.diagonal()).any():
        return None
    inverse = dpotri(upper, overwrite_c=1)[0]
    inverse += inverse.T  # only one triangle was filled
    inverse.flat[:: len(inverse) + 1] /= 2
    return inverse
