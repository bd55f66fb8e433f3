"""Each older method, by a property that defines it."""

import numpy as np
import pytest

from vobench.methods.classic import stewart, updates
from vobench.methods.method import Task
from vobench.methods.registry import METHODS

N = 5


def quadratic(seed):
    random = np.random.default_rng(seed)
    root = random.normal(size=(N, N))
    return root @ root.T + np.eye(N), random.normal(size=N)


def path(name, matrix, x0, iterations):
    points, method = [], METHODS[name]
    jac = (lambda x: matrix @ x) if method.uses > 1 else None

    def observe(iterate):
        points.append(iterate.x)
        return False

    method.solve(
        Task(lambda x: x @ matrix @ x / 2, jac, None, x0, None, True, iterations, {}, observe)
    )
    return np.array(points)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("name", "accuracy"), [("FR", 1e-9), ("DFP", 1e-9), ("B", 1e-9), ("S", 1e-4), ("C", 1e-4)]
)
def test_a_quadratic_ends_in_n_conjugate_steps(name, accuracy, seed):
    matrix, x0 = quadratic(seed)
    points = path(name, matrix, x0, N)
    assert np.abs(points[-1]).max() < accuracy
    steps = np.diff(points, axis=0)
    products = steps @ matrix @ steps.T
    assert np.abs(np.triu(products, 1)).max() < accuracy * products.max()


@pytest.mark.parametrize("seed", range(5))
def test_powell_builds_conjugate_directions(seed):
    matrix, x0 = quadratic(seed)
    coordinate_search = x0.copy()
    for i in list(range(N)) * 3 * N:
        coordinate_search[i] -= matrix[i] @ coordinate_search / matrix[i, i]
    error = np.abs(path("P", matrix, x0, 3 * N)[-1]).max()
    assert error < min(1e-8, 1e-3 * np.abs(coordinate_search).max())


@pytest.mark.parametrize("update", [updates.dfp, updates.bfgs, updates.rank_one, updates.switching])
@pytest.mark.parametrize("seed", range(5))
def test_the_secant_equation(update, seed):
    matrix, s = quadratic(seed)
    inverse = update(quadratic(seed + 50)[0], s, matrix @ s)
    np.testing.assert_allclose(inverse @ matrix @ s, s)
    np.testing.assert_allclose(inverse, inverse.T, atol=1e-12)


def test_fletcher_switches_between_the_updates():
    matrix, s = quadratic(0)
    for scale, chosen in ((100, updates.dfp), (1e-3, updates.bfgs)):
        arguments = scale * np.eye(N), s, matrix @ s
        assert np.array_equal(updates.switching(*arguments), chosen(*arguments))


def test_stewarts_step_balances_the_errors_and_turns_central_near_a_minimum():
    step, central = stewart.chosen_step(curvature=4, slope=1, noise=1e-16)
    assert (step, central) == (pytest.approx(1e-8), False)
    assert stewart.chosen_step(curvature=4, slope=1e-7, noise=1e-16)[1]
