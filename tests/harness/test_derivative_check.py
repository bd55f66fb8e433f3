import pytest

from vobench.inputs.catalogue import shipped_names
from vobench.inputs.files import shipped


@pytest.mark.parametrize("name", shipped_names("problems", ".py"))
def test_right_derivatives_pass(name, cli):
    assert "agree with differences" in cli("check", name).stdout


@pytest.mark.parametrize(
    ("f", "gradient", "x0"),
    [
        ("1e12 + x[0]**2", "2 * x", 0.3),
        ("1e-30 * x[0]**3", "3e-30 * x**2", 0),
        ("np.sin(1e6 * x[0])", "1e6 * np.cos(1e6 * x)", 1e-6),
        ("math.log(x[0])", "1 / x", 1e-9),
        ("np.float32(x[0]**2)", "2 * x", 0.3),
        ("1 - np.cos(x[0])", "np.sin(x)", 1e-5),
    ],
)
def test_awkward_functions_raise_no_false_alarm(f, gradient, x0, cli_json, write):
    head = f"import math\nimport numpy as np\nx0 = {x0}\n"
    write("p.py", f"{head}def f(x): return {f}\ndef gradient(x): return {gradient}")
    assert cli_json("check p.py")["tables"][0]["rows"] == []


@pytest.mark.parametrize(
    ("right", "wrong", "entries"),
    [
        ("200 * bend", "200.1 * bend", ["gradient[1]"]),
        ("200 * bend", "200 * bend * x[1]", ["gradient[1]"]),  # right at the start itself
        ("200 * bend", "np.nan", ["gradient[1]"]),
        ("[-400 * x[0], 200.0]", "[400 * x[0], 200.0]", ["hessian[1, 0]"]),
    ],
)
def test_wrong_entries_are_named(right, wrong, entries, cli_json, write):
    write("p.py", (shipped("problems") / "rosenbrock.py").read_text().replace(right, wrong))
    rows = cli_json("check p.py", status=1)["tables"][0]["rows"]
    assert [row["entry"] for row in rows] == entries
