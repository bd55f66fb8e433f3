"""Whether a result on a realistic model has the right point, status and standard errors."""

import re
from functools import cache

import numpy as np
from scipy import linalg

from vobench.problem_sets import realistic

ERRORS_WITHIN = 0.05
PLAINLY_SHORT = 1e-3  # a success this far above the minimum is false, not merely rough


@cache
def reference(name, seed):
    model = realistic.build(name, seed)
    return model, model.answer()


def answer_for(name, seed, x):
    model, answer = reference(name, seed)
    return (model.answer_near and model.answer_near(x)) or answer


def gap_at(model, answer, x):
    try:
        gap = abs(float(model.exact(x)) - answer.minimum)
    except (ArithmeticError, ValueError):
        return np.inf
    return np.inf if np.isnan(gap) else gap


def point_fault(result, answer, gap):
    if gap > answer.tolerance:
        return f"f is {gap:.1e} from the minimum, over {answer.tolerance:.0e}"
    if not abs(float(result.fun) - answer.minimum) <= 2 * answer.tolerance:
        return f"reports f = {result.fun:.10g} for {answer.minimum:.10g}"
    if abs(result.x).max() > answer.farthest:
        return f"drifted to |x| = {abs(result.x).max():.1e}"
    return None


def status_fault(result, answer):
    right = [status.value for status in answer.statuses]
    if "status_name" not in result:
        # SciPy has no word for unbounded and names no variable, so only its claim is judged.
        possible = any((status == "converged") == result.success for status in right)
        return None if possible else f"success is {result.success}"
    if result.status_name not in right:
        return f"{result.status_name}, not {' or '.join(right)}"
    named = {int(index) for index in re.findall(r"x\[(\d+)\]", result.message)}
    if answer.named and not named & set(answer.named):
        return f"does not name {' or '.join(f'x[{i}]' for i in answer.named)}"
    if answer.names_noise and not re.search("nois[ey]", result.message, re.IGNORECASE):
        return "does not name noise"
    return None


def covariance(result):
    """trust-exact returns only the Hessian, which its user would invert if it is definite."""
    if "hess_inv" in result:
        return result.hess_inv
    try:
        return linalg.cho_solve(linalg.cho_factor(result.hess), np.eye(len(result.x)))
    except ValueError:
        return None


def errors_fault(result, answer):
    inverse = covariance(result)
    if inverse is None:
        if answer.errors is None or answer.may_withhold:
            return None
        return f"withheld ({result.get('hess_inv_reason')})"
    if answer.errors is None:
        return "given where there are none"
    errors = np.sqrt((inverse @ np.eye(len(result.x))).diagonal())
    off = abs(errors / answer.errors - 1).max()
    return None if off <= ERRORS_WITHIN else f"{off:.0%} off"


def judge(result, model, answer):
    """The faults of the point, the status and the errors, and whether a success is false."""
    gap = gap_at(model, answer, result.x)
    faults = {
        "point": point_fault(result, answer, gap),
        "status": status_fault(result, answer),
        "errors": errors_fault(result, answer),
    }
    false = "converged" not in answer.statuses or gap > max(answer.tolerance, PLAINLY_SHORT)
    return {k: fault for k, fault in faults.items() if fault}, bool(result.success and false)
