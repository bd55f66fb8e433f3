import numpy as np
import pytest

from tests.symbolic import differentiated
from vobench.errors import InputError
from vobench.inputs.formula import problem_from_formula
from vobench.inputs.formula.operations import FUNCTIONS

ONE_ARGUMENT = sorted(name for name in FUNCTIONS if not name.startswith(("arc", "abs", "log")))
ONE_ARGUMENT = [name for name in ONE_ARGUMENT if name not in ("atan2", "acosh", "erf")]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("100*(y - x^2)^2 + (1 - x)^2", "100*(y - x**2)**2 + (1 - x)**2"),
        ("-x^2 + 2^-y - x/y/2", "-(x**2) + 2**(-y) - (x/y)/2"),
        ("x^y^2 - y - x - 1", "x**(y**2) - y - x - 1"),
        ("e^x - 1000 x + 2(y+1)(x−1)", "exp(x) - 1000*x + 2*(y + 1)*(x - 1)"),
        ("x² × y⁻¹ + PI*SIN(x) + 1.5D-1", "x**2/y + pi*sin(x) + 0.15"),
        ("x**1 + y^0 + atan2(x, y) + abs(-x)", "x + 1 + atan2(x, y) + x"),
        ("log10(x) + arctan(y) + acosh(2 + x)", "log(x)/log(10) + atan(y) + acosh(2 + x)"),
        *((f"{name}(x*y)", f"{name}(x*y)") for name in ONE_ARGUMENT),
    ],
)
def test_values_and_derivatives(typed, meant):
    problem, x = problem_from_formula(typed), np.array([0.4, 0.7])
    ours = problem.f, problem.gradient, problem.hessian
    for function, truth in zip(ours, differentiated(meant), strict=True):
        np.testing.assert_allclose(function(x), truth(x), rtol=1e-12, atol=1e-12)


@pytest.mark.parametrize(
    ("typed", "variables", "at_ones"),
    [
        ("3d+2+d^2", ("d",), 6),
        ("2.5D-1+D^2", ("D",), 2.5),
        ("(2.5d-1)^2", ("d",), 2.25),
        ("(3d-1)^2+x", ("d", "x"), 5),
        ("2d1+d1^2", ("d1",), 3),
        ("1d-3*x + 2.5d+1 + 2d1", ("x",), 45.001),
    ],
)
def test_d_as_a_variable_and_as_fortrans_exponent(typed, variables, at_ones):
    problem = problem_from_formula(typed)
    assert problem.variables == variables
    assert problem.f(np.ones(len(variables))) == pytest.approx(at_ones)


def test_the_order_of_the_variables_is_natural_and_shown(cli):
    assert problem_from_formula("x10 + x2 + B + a + lambda").variables == (
        "a",
        "B",
        "lambda",
        "x2",
        "x10",
    )
    shown = cli("run", "--formula", "(y - 2)^2 + (x - 1)^2", "--x0", "-1.2,1").stdout
    assert "(x, y) = (1, 2)" in shown


def test_a_config_takes_a_formula(cli_json, write):
    assert cli_json("run", write("c.yaml", "formula: (x - 3)^2\nx0: 0"))["x"] == pytest.approx([3])


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("__import__('os').getcwd()", "needs a number, a name"),
        ("x.real", "needs an operator"),
        ("eval(x)", "Unknown function 'eval'"),
        ("sine(x)", "Did you mean 'sin'"),
        ("sin x", r"needs '\('"),
        ("1/2x", "ambiguous"),
        ("1d-3*d^2", "ambiguous"),
        ("1,5*x", "decimal point"),
        ("(x + 1", r"needs '\)'"),
        ("", "has nothing"),
        ("2 + 3", "no variable"),
        ("x/0", "divides by zero"),
        ("x + 9^9^9^9", "limit of 1e308"),
        ("x + 1e999", "limits of size"),
        ("(" * 60 + "x" + ")" * 60, "nesting"),
        ("-" * 5000 + "x", "nesting"),
        ("x+" * 6000 + "x", "length"),
        ("+".join(f"x{i}" for i in range(201)), "200 variables"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(typed, message):
    with pytest.raises(InputError, match=message):
        problem_from_formula(typed)


def test_the_longest_formula_still_differentiates():
    assert problem_from_formula("*".join("x" * 5000)).hessian(np.ones(1)) == 5000 * 4999
