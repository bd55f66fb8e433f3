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


def entries(cli_json, status):
    return [row["entry"] for row in cli_json("check p.py", status=status)["tables"][0]["rows"]]


@pytest.mark.parametrize(("slope", "wrong"), [("1", []), ("-1", ["jacobian[1, 0]"])])
def test_a_jacobian(slope, wrong, cli_json, write):
    text = "x0 = [1, 2]\ndef residuals(x): return [x[0] * x[1], x[0], 3]\n"
    write("p.py", f"{text}def jacobian(x): return [[x[1], x[0]], [{slope}, 0], [0, 0]]")
    assert entries(cli_json, len(wrong)) == wrong


@pytest.mark.parametrize(("half", "wrong"), [(0.5, []), (0.51, ["gradient[0]"])])
def test_it_stays_within_the_bounds(half, wrong, cli_json, write):
    write(
        "p.py",
        "x0 = [0, 5, 2]\nbounds = [(0, 1e-3), (None, 1), (2, 2)]\n"
        "def inside(x):\n"
        "    if not (0 <= x[0] <= 1e-3 and x[1] <= 1 and x[2] == 2): raise KeyboardInterrupt\n"
        "def f(x): return inside(x) or x[0] ** 0.5 + x[1] ** 2 * x[2]\n"
        f"def gradient(x): return inside(x) or [{half} / x[0] ** 0.5, 4 * x[1], x[1] ** 2]",
    )
    assert entries(cli_json, len(wrong)) == wrong


@pytest.mark.parametrize(
    ("slip", "wrong"),
    [("pass", []), ("g[7001] *= 1.01", ["gradient[7001]"]), ("h[11] = 0", ["hessian[11, 11]"])],
)
def test_a_large_sparse_problem(slip, wrong, cli_json, write):
    write(
        "p.py",
        "import numpy as np, scipy.sparse\nx0 = np.linspace(1, 2, 12_000)\n"
        f"def parts(x):\n    g, h = 3 * x * x, 6 * x\n    {slip}\n    return g, h\n"
        "def f(x): return x * x @ x\ndef gradient(x): return parts(x)[0]\n"
        "def hessian(x): return scipy.sparse.diags(parts(x)[1])",
    )
    assert entries(cli_json, len(wrong)) == wrong
