import numpy as np
import pytest

from tests.symbolic import differentiated
from vobench.inputs.catalogue import find_problem, load_problem

ANGLE = "(atan(b/a)/(2*pi) + Piecewise((1/2, a < 0), (0, True)))"
# name: (the formula, f at the start)
STANDARD = {
    "rosenbrock": ("100*(b - a**2)**2 + (1 - a)**2", 24.2),
    "powell": ("(a + 10*b)**2 + 5*(c - d)**2 + (b - 2*c)**4 + 10*(a - d)**4", 215),
    "helical": (f"100*((c - 10*{ANGLE})**2 + (sqrt(a**2 + b**2) - 1)**2) + c**2", 2500),
    "wood": (
        "100*(b - a**2)**2 + (1 - a)**2 + 90*(d - c**2)**2 + (1 - c)**2"
        " + 10.1*((b - 1)**2 + (d - 1)**2) + 19.8*(b - 1)*(d - 1)",
        19192,
    ),
    "cragg-levy": (
        "(exp(a) - b)**4 + 100*(b - c)**6 + tan(c - d)**4 + a**8 + (d - 1)**2",
        2.2661825,
    ),
    "chained-rosenbrock:3": (
        "100*(b - a**2)**2 + (1 - a)**2 + 100*(c - b**2)**2 + (1 - b)**2",
        2,
    ),
}


@pytest.mark.parametrize("name", STANDARD)
def test_against_sympy(name):
    problem, (text, f_start) = load_problem(find_problem(name)), STANDARD[name]
    assert problem.f(problem.x0) == pytest.approx(f_start)
    assert problem.f(problem.minimizer) == problem.minimum == 0
    ours = problem.f, problem.gradient, problem.hessian
    for x in np.random.default_rng(0).uniform(-2, 2, (20, len(problem.x0))):
        for function, truth in zip(ours, differentiated(text), strict=True):
            np.testing.assert_allclose(function(x), truth(x), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", list(STANDARD)[:5])
def test_the_residuals_give_f_and_its_gradient(name):
    problem = load_problem(find_problem(name))
    for x in np.random.default_rng(0).uniform(-2, 2, (20, len(problem.x0))):
        r = problem.residuals(x)
        assert r @ r == pytest.approx(problem.f(x))
        assert 2 * r @ problem.jacobian(x) == pytest.approx(problem.gradient(x))
