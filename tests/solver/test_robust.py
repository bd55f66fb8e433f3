import tracemalloc

import numpy as np
import pytest
from scipy.optimize import brentq, rosen, rosen_der, rosen_hess
from vobench.solver.robust.metric import Metric
from vobench.solver.robust.subproblem import Subproblem

from problems import powell, wood
from vobench import minimize


def best_fall(hessian, gradient, radius):
    """The exact trust-region problem, by eigenvalues."""
    values, vectors = np.linalg.eigh(hessian)
    along, least = gradient @ vectors, max(-values[0], 0) + 1e-12

    def excess(shift):
        return np.linalg.norm(along / (values + shift)) - radius

    shift = brentq(excess, least, 1e9) if excess(least) > 0 else least
    return (along @ (along / (values + shift)) + shift * radius**2) / 2


@pytest.mark.parametrize("seed", range(40))
def test_the_step_gets_most_of_the_best_fall(seed):
    random = np.random.default_rng(seed)
    n, radius = random.integers(2, 12), 10 ** random.uniform(-2, 2)
    root, gradient = random.normal(size=(n, n)), random.normal(size=n)
    hessian = root @ root.T if seed % 4 == 0 else root + root.T - np.eye(n)
    if seed % 4 == 1:  # the hard case
        lowest = np.linalg.eigh(hessian)[1][:, 0]
        gradient -= (gradient @ lowest) * lowest
    step = Subproblem(hessian, gradient, np.ones(n)).within(radius)
    assert np.linalg.norm(step.d2) <= 1.15 * radius
    assert step.predicted == pytest.approx(step.d2 @ (gradient - hessian @ step.d2 / 2))
    assert step.predicted > 0.5 * best_fall(hessian, gradient, radius)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(("n", "curvature"), [(5, 1), (160, 1), (160, 1000)])
def test_the_update_meets_the_secant_equation_and_tracks_its_diagonal(seed, n, curvature):
    random = np.random.default_rng(seed)
    root, s = random.normal(size=(n, n)), random.normal(size=n)
    before, y = root @ root.T + np.eye(n), curvature * random.uniform(0.5, 9, n) * s
    upper = np.linalg.cholesky(before).T
    metric = Metric.from_cholesky(upper.copy(order="F"))
    metric.learn(s, y, upper @ s, before @ s)
    after = np.linalg.inv(metric.factor @ metric.factor.T)
    np.testing.assert_allclose(after @ s, y)
    np.testing.assert_allclose(metric.diagonal, after.diagonal())


def test_memory_stays_within_five_matrices():
    n = 300
    tracemalloc.start()
    result = minimize(rosen, np.full(n, 1.5), jac=rosen_der, hess=rosen_hess)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success
    assert peak <= 5 * 8 * n * n


def test_single_precision_is_noticed_before_the_run_stalls():
    def blocks(x):
        return np.float32(sum(powell.f(block) for block in x.reshape(3, 4)))

    assert minimize(blocks, np.tile(powell.x0, 3), maxfev=3000).fun < 1e-10


@pytest.mark.parametrize("seed", range(6))
def test_values_alone_cope_with_wildly_scaled_variables(seed):
    scales = 10 ** np.random.default_rng(seed).uniform(-6, 6, 4)
    result = minimize(lambda y: wood.f(scales * y), wood.x0 / scales)
    assert result.success
    np.testing.assert_allclose(scales * result.x, 1, rtol=1e-5)


def test_each_part_can_be_taken_out(cli_json, write):
    def run(options):
        method = f"{{method: vo-robust, options: {{{options}}}}}"
        result = cli_json("run", write("c.yaml", f"problem: powell\nmethod: {method}\ntol: 1e-6"))
        curved = [row for row in result["history"] if (row["order"] or 0) > 2]
        return result, curved

    whole, curved = run("")
    assert any(row["p"] != 1 for row in curved)
    assert not run("max_order: 2")[1]
    assert {row["p"] for row in run("curved_search: false")[1]} == {1}
    fresh, _ = run("keep_factors: false")
    assert whole["nhev"] < whole["nit"]
    assert fresh["nhev"] >= fresh["nit"]
