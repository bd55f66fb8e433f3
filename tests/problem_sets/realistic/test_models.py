"""Each model agrees with itself: its derivatives, its twin and its answer."""

import numpy as np
import pytest

from vobench.errors import InputError
from vobench.problem_sets import realistic
from vobench.problem_sets.realistic.reference import differences

each_model = pytest.mark.parametrize("name", realistic.NAMES)


def digits_lost(name):
    return name.startswith(("ode", "noisy")) or name.endswith("float32")


@each_model
def test_the_derivatives_match_the_exact_function(name):
    model = realistic.build(name, 0)
    answer = model.answer()
    scale = np.ones(len(model.x0)) if answer.errors is None else answer.errors
    x = model.x0 + 0.01 * scale * np.random.default_rng(0).normal(size=len(scale))
    within = 1e-4 if digits_lost(name) or name == "large-constant" else 1e-6

    def close(supplied, differenced):
        return abs(supplied - differenced).max() <= within * abs(differenced).max()

    assert np.isfinite(model.f(model.x0))
    assert model.f(x) == pytest.approx(model.exact(x), rel=1e-2 if digits_lost(name) else 1e-12)
    if model.gradient:
        assert close(scale * model.gradient(x), scale * differences(model.exact, x, scale))
    if model.hessian:
        units = np.outer(scale, scale)
        wide = 10 * scale if digits_lost(name) else scale
        within = 1e-3 if digits_lost(name) else within
        assert close(units * model.hessian(x), units * differences(model.gradient, x, wide))


@each_model
@pytest.mark.parametrize("seed", [0, 1])
def test_nothing_beside_the_answer_is_lower(name, seed):
    model = realistic.build(name, seed)
    answer = model.answer()
    assert answer.minimum < model.exact(model.x0)
    if answer.minimizer is not None:
        assert model.exact(answer.minimizer) == pytest.approx(answer.minimum, abs=1e-7)
        for step in np.diag(0.01 * answer.errors):
            for x in (answer.minimizer + step, answer.minimizer - step):
                assert model.exact(x) > answer.minimum


@each_model
def test_a_seed_fixes_the_model(name):
    first, again, other = (realistic.build(name, seed) for seed in (3, 3, 4))
    x = np.where(first.x0 == 0, 1e-6, first.x0)  # at zero, a logistic f ignores its data
    assert first.f(x) == again.f(x)
    assert first.exact(x) != other.exact(x) or (first.x0 != other.x0).any()


@pytest.mark.parametrize(
    "name",
    [
        "logistic-small-sample",
        "poisson-rare-events",
        "negative-binomial-poisson-data",
        "random-intercept-none-between",
        "meta-analysis",
        "student-t-normal-data",
    ],
)
def test_the_seed_decides_whether_there_is_a_minimizer(name):
    finite = {realistic.build(name, seed).answer().minimizer is None for seed in range(8)}
    assert finite == {True, False}


def test_noise_differs_from_call_to_call():
    model = realistic.build("noisy-bowl", 0)
    assert np.std([model.f(model.x0) for _ in range(200)]) == pytest.approx(1e-3, rel=0.2)


def test_a_problem_states_only_a_minimum_that_no_run_can_beat():
    problem = realistic.load("logistic", 0)
    assert (problem.maxav, problem.f(problem.minimizer)) == (3, pytest.approx(problem.minimum))
    assert realistic.load("logistic-separated", 0).minimizer is None
    assert realistic.load("lennard-jones", 0).minimum is None
    assert realistic.load("noisy-bowl", 0).minimum is None


@pytest.mark.parametrize(("name", "seed", "words"), [("logit", 0, "Choose"), ("cox", -1, "seed")])
def test_bad_names_and_seeds(name, seed, words):
    with pytest.raises(InputError, match=words):
        realistic.load(name, seed)
