import pytest
from scipy import optimize

from vobench.inputs.extras import EXTRAS
from vobench.methods.registry import METHODS


@pytest.mark.parametrize("name", METHODS)
def test_every_method_solves_rosenbrock(name, cli_json):
    if extra := METHODS[name].extra:
        pytest.importorskip(EXTRAS[extra][0])
    result = cli_json(f"run rosenbrock --method {name} --tol 1e-6")
    assert result["x"] == pytest.approx([1, 1], abs=1e-3)
    assert result["history"][-1]["fun"] < 1e-6


def test_the_referee_counts_what_scipy_counts(cli_json, write):
    write("r.py", "from scipy.optimize import rosen as f, rosen_der as gradient\nx0 = [-1.2, 1]")
    ours = cli_json("run r.py --method scipy:BFGS")
    theirs = optimize.minimize(optimize.rosen, [-1.2, 1], jac=optimize.rosen_der, method="BFGS")
    assert [ours[key] for key in ("nit", "nfev", "njev")] == [theirs.nit, theirs.nfev, theirs.njev]


@pytest.mark.parametrize("name", ["galahad:TRU", "nlopt:NEWUOA"])
def test_a_compiled_peer_is_held_to_its_budget(name, cli_json, write):
    pytest.importorskip(METHODS[name].extra)
    write("c.yaml", f"problem: rosenbrock\nmethod: '{name}'\nbudget: {{f: 9}}")
    result = cli_json("run c.yaml", status=1)
    assert (result["status"], result["nfev"]) == ("budget_spent", 9)


def test_a_missing_extra_gives_the_command(cli, monkeypatch):
    monkeypatch.setattr("vobench.inputs.extras.find_spec", lambda name: None)
    for words, extra in [
        ("run rosenbrock --method galahad:TRU", "galahad"),
        ("run cutest:BEALE", "cutest"),
        ("bench five --out o --scheduler tcp://127.0.0.1:1", "cluster"),
    ]:
        assert f'pip install ".[{extra}]"' in cli(words, status=2).stderr


def test_a_solver_is_not_believed(cli_json, write):
    write(
        "liar.py", "def minimize(fun, x0, **_):\n    return {'x': x0, 'success': True, 'nfev': 7}"
    )
    write("c.yaml", "problem: rosenbrock\nmethod: liar.py\nstopping: referee")
    result = cli_json("run c.yaml", status=1)
    assert (result["success"], result["nfev"]) == (False, 0)


def test_a_saddle_is_recorded_as_one(cli_json):
    start = "-0.96797402,0.94713914,-0.96951631,0.95124767"
    result = cli_json(f"run wood --method DFP --x0 {start}", status=1)
    assert (result["status"], result["ending"]) == ("saddle", "saddle")
