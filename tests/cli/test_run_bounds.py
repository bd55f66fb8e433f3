import pytest

FORMULA = "run --formula (x-1)^2+(y-2)^2 --x0 0,0"


@pytest.mark.parametrize("bounds", ["-1:0.5,:", "-1:0.5 -inf:inf"])
def test_bounds_choose_the_robust_rules(bounds, cli_json):
    result = cli_json(f"{FORMULA} --bounds {bounds}")
    assert (result["method"], result["outside"]) == ("vo-robust", 0)
    assert result["x"] == [0.5, pytest.approx(2)]


def test_bounds_are_shown_and_a_start_outside_is_moved_in(cli):
    result = cli(f"{FORMULA} --bounds 3:4 --method scipy:L-BFGS-B")
    assert "3 <= y <= 4" in result.stdout
    assert "moved in" in result.stderr


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--bounds 0:1 --method vo", "vo cannot keep to bounds"),
        ("--bounds 1:0", "no number lies between"),
        ("--bounds 0:1,0:1,0:1", "3 pairs"),
    ],
)
def test_refusals(flags, cause, cli):
    assert cause in cli(f"{FORMULA} {flags}", status=2).stderr


def test_a_stated_minimum_lapses_outside_the_bounds(cli_json):
    result = cli_json("run rosenbrock --bounds -2:0.5,-2:2 --method scipy:L-BFGS-B")
    assert (result["ending"], result["error"]) == ("minimum", None)


def test_bounds_can_be_lifted(cli_json, write):
    write("p.py", "x0 = 3\nbounds = [(2, 4)]\ndef f(x): return (x[0] - 1) ** 2")
    result = cli_json("run p.py --bounds none")
    assert (result["method"], result["x"]) == ("vo", [pytest.approx(1, abs=1e-3)])
