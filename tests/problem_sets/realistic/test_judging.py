"""The benchmark passes a right result, and catches each way of being wrong."""

import numpy as np
import pytest
from scipy.optimize import OptimizeResult

from tests.benchmarks import realistic as benchmark
from tests.benchmarks import realistic_judging as judging
from tests.benchmarks import realistic_runs as runs


def judged(name, x=None, **changes):
    model, answer = judging.reference(name, 0)
    x = answer.minimizer if x is None else np.array(x, float)
    inverse = None if answer.errors is None else np.diag(answer.errors**2)
    fields = {"fun": model.exact(x), "status_name": "converged", "message": "", "hess_inv": inverse}
    result = OptimizeResult(fields | changes, x=x)
    result.success = result.status_name == "converged"
    faults, false_success = judging.judge(result, model, judging.answer_for(name, 0, x))
    return set(faults) | ({"false success"} if false_success else set())


def test_a_regular_minimum():
    answer = judging.reference("logistic", 0)[1]
    assert judged("logistic") == set()
    assert judged("logistic", answer.minimizer + 0.005 * answer.errors) == {"point"}
    assert judged("logistic", answer.minimizer + answer.errors) == {"point", "false success"}
    assert judged("logistic", fun=answer.minimum - 1) == {"point"}
    assert judged("logistic", status_name="no_progress") == {"status"}
    assert judged("logistic", hess_inv=None) == {"errors"}
    assert judged("logistic", hess_inv=np.diag((1.04 * answer.errors) ** 2)) == set()
    assert judged("logistic", hess_inv=np.diag((1.06 * answer.errors) ** 2)) == {"errors"}


def test_separation():
    name, far = "logistic-separated", [3e4, 1e5, -1e5]
    assert judged(name, far, status_name="unbounded", message="x[1] runs off") == set()
    assert judged(name, far, status_name="unbounded") == {"status"}
    assert judged(name, far, hess_inv=np.eye(3)) == {"status", "errors", "false success"}


def test_a_line_of_minima():
    x = runs.solve("logistic-redundant", 0, 2, "BFGS", 1000)[0].x
    assert judged("logistic-redundant", x) == set()
    assert judged("logistic-redundant", x + 1e3 * np.array([1, 0, -1, -1, -1])) == {"point"}


def test_any_true_local_minimum_is_right():
    answer = judging.reference("normal-mixture", 0)[1]
    order = [0, 2, 1, 4, 3]
    swapped = answer.minimizer[order] * [-1, 1, 1, 1, 1]
    assert judged("normal-mixture", swapped, hess_inv=np.diag(answer.errors[order] ** 2)) == set()
    assert "false success" in judged("normal-mixture", [0, 2.7, 2.7, 0.9, 0.9])


def test_noise_must_be_named():
    assert judged("noisy-bowl", message="f has noise of 1e-3", hess_inv=None) == set()
    assert judged("noisy-bowl") == {"status"}


def test_the_cost_and_the_cut_off():
    calls = runs.solve("logistic", 0, 2, "BFGS", 1000)[1]
    assert runs.allowance("logistic", 0, 2) == 3 * calls + 4 * 12
    assert "cost" not in runs.run_one("logistic", 0, 2, "BFGS", calls).faults
    assert "cost" in runs.run_one("logistic", 0, 2, "BFGS", calls - 1).faults
    assert len(runs.run_one("logistic", 0, 2, "BFGS", 1).faults) == 4


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(runs, "BUILD", tmp_path)
    benchmark.main(["cox", "--seeds", "1"])
    assert "trust-exact" in capsys.readouterr().out
    monkeypatch.setattr(runs, "allowance", None)  # it must now come from the disk
    benchmark.main(["co*", "--seeds", "0-0", "--no-peers", "--maxav", "3"])
    assert "trust-exact" not in capsys.readouterr().out
    with pytest.raises(SystemExit):
        benchmark.main(["nothing"])
