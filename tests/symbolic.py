"""Functions with derivatives that SymPy alone worked out, for tests to trust."""

from functools import cache

import numpy as np
import sympy

ROSENBROCK = "100*(y - x**2)**2 + (1 - x)**2"


@cache
def differentiated(text, names=None):
    """f, its gradient and its Hessian, over `names` or else the formula's own variables."""
    expression = sympy.sympify(text)
    variables = (
        sympy.symbols(names, seq=True) if names else sorted(expression.free_symbols, key=str)
    )
    gradient = [expression.diff(v) for v in variables]
    hessian = [[slope.diff(v) for v in variables] for slope in gradient]
    compiled = [
        sympy.lambdify([variables], part, "numpy") for part in (expression, gradient, hessian)
    ]
    return [lambda x, part=part: np.array(part(x), dtype=float)[()] for part in compiled]


def supplied(functions, maxav):
    """The keywords that give minimize this much."""
    return dict(zip(("fun", "jac", "hess"), functions[:maxav], strict=False))
