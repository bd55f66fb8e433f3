"""The answers, against statsmodels, SciPy, closed forms, EM and exact arithmetic."""

import numpy as np
import pytest
import statsmodels.api as sm
import sympy
from scipy import special, stats

from vobench.problem_sets import realistic
from vobench.problem_sets.realistic import counts, mixtures, polynomials, survival, tails, variances
from vobench.problem_sets.realistic.linear import (
    LOGISTIC,
    POISSON,
    coin_flips,
    covariates,
    regression,
)
from vobench.problem_sets.realistic.reference import Smooth


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def agrees(answer, minimum, minimizer, errors):
    assert answer.minimum == pytest.approx(minimum, abs=1e-8)
    assert answer.minimizer == pytest.approx(minimizer, rel=1e-5)
    assert answer.errors == pytest.approx(errors, rel=1e-4)


@pytest.mark.parametrize(("loss", "theirs"), [(LOGISTIC, sm.Logit), (POISSON, sm.Poisson)])
def test_regular_and_redundant_regressions(loss, theirs, rng):
    design = covariates(rng, 100, 3)
    y = coin_flips(rng, design @ [0.5, 1, -1])
    fit = theirs(y, design).fit(disp=False)
    agrees(regression(loss, design, y).answer(), -fit.llf, fit.params, fit.bse)
    redundant = regression(loss, np.column_stack([design, design.sum(axis=1)]), y).answer()
    assert redundant.minimum == pytest.approx(-fit.llf)
    assert (redundant.statuses, redundant.errors) == (("converged",), None)


@pytest.mark.parametrize(
    ("t", "y", "status", "infimum"),
    [
        ([1, 2, 3, 4], [0, 0, 1, 1], "unbounded", 0),
        ([1, 2, 2, 3], [0, 0, 1, 1], "unbounded", 2 * np.log(2)),
        ([1, 1, 2, 2], [0, 1, 0, 1], "converged", 4 * np.log(2)),
    ],
)
def test_separation(t, y, status, infimum):
    answer = regression(LOGISTIC, np.column_stack([np.ones(4), t]), np.array(y, float)).answer()
    assert (answer.statuses, answer.minimum) == ((status,), pytest.approx(infimum))


def test_a_group_with_no_events():
    design, y = np.array([[1.0, 0], [1, 0], [1, 1]]), np.array([1.0, 3, 0])
    answer = regression(POISSON, design, y).answer()
    assert (answer.statuses, answer.named) == (("unbounded",), (1,))
    assert answer.minimum == pytest.approx(-stats.poisson.logpmf([1, 3], 2).sum())


def test_the_negative_binomial(rng):
    design = covariates(rng, 150, 2)
    y = 1.0 * rng.negative_binomial(2, 2 / (2 + np.exp(design @ [1.5, 0.4])))
    fit = sm.NegativeBinomial(y, design).fit([1.5, 0.4, 0.5], method="newton", disp=False)
    alpha = fit.params[-1]  # the reciprocal of the size
    minimizer, errors = [*fit.params[:2], -np.log(alpha)], fit.bse / [1, 1, alpha]
    agrees(counts.likelihood(design, y).answer(), -fit.llf, minimizer, errors)


def test_the_poisson_limit():
    y = np.array([3.0, 4, 4, 5, 4, 3, 5, 4])
    answer = counts.likelihood(np.ones((8, 1)), y).answer()
    assert answer.minimum == pytest.approx(32 - 32 * np.log(4) + special.gammaln(y + 1).sum())
    assert (answer.statuses, answer.named) == (("converged", "unbounded"), (1,))


@pytest.mark.parametrize("seed", range(8))
def test_variance_components_against_the_analysis_of_variance(seed):
    rng = np.random.default_rng(seed)
    y = rng.normal(2, 0.25, (12, 1)) + rng.normal(size=(12, 5))
    answer, within = variances.one_way(y).answer(), y.var(axis=1, ddof=1).mean()
    between = y.mean(axis=1).var() - within / 5
    if between > 0:
        assert answer.minimizer == pytest.approx([y.mean(), *np.log([between, within])], abs=1e-5)
        assert answer.errors[0] == pytest.approx(np.sqrt((between + within / 5) / 12))
    else:
        assert answer.minimum == pytest.approx(30 * (np.log(y.var()) + 1))
        assert (answer.named, answer.errors) == ((1,), None)


def test_students_t_and_its_normal_limit(rng):
    y = rng.standard_t(3, 200)
    nu, location, scale = stats.t.fit(y)
    answer = tails.student(y).answer()
    assert answer.minimum == pytest.approx(stats.t.nnlf((nu, location, scale), y), abs=1e-5)
    assert answer.minimizer == pytest.approx([location, *np.log([scale, nu])], abs=1e-3)
    light = tails.student(y := rng.random(50))
    assert light.answer().minimum == pytest.approx(stats.norm.nnlf(stats.norm.fit(y), y))
    assert light.exact(np.log([1, 1, 41])) == pytest.approx(stats.t.nnlf((41, 0, 1), y), abs=1e-9)


def test_the_mixture_against_em(rng):
    y = np.r_[rng.normal(0, 1, 80), rng.normal(4, 1, 120)][:, None]
    weights, means, deviations = np.ones(2) / 2, np.array([1.0, 3]), np.ones(2)
    for _ in range(200):
        joint = weights * stats.norm.pdf(y, means, deviations)
        shares = joint / joint.sum(axis=1, keepdims=True)
        weights, means = shares.mean(axis=0), (shares * y).sum(axis=0) / shares.sum(axis=0)
        deviations = np.sqrt((shares * (y - means) ** 2).sum(axis=0) / shares.sum(axis=0))
    answer = mixtures.two_normals(y[:, 0]).minimum_from(np.array([0.0, 1, 3, 0, 0]))
    assert answer.minimum == pytest.approx(-np.log(joint.sum(axis=1)).sum())
    assert answer.minimizer == pytest.approx(
        [special.logit(weights[0]), *means, *np.log(deviations)], abs=1e-6
    )


def test_proportional_hazards(rng):
    design, seen = rng.normal(size=(60, 2)), 1.0 * (rng.random(60) < 0.7)
    times = rng.exponential(np.exp(design @ [1, -0.5]))
    fit = sm.PHReg(times, design, seen).fit()
    answer = survival.proportional_hazards(design, times, seen).answer()
    agrees(answer, -fit.llf, fit.params, fit.bse)


def test_the_cubic_in_years_against_rational_arithmetic():
    years = np.arange(1990, 2021)
    design, y = sympy.Matrix(np.vander(years, 4, increasing=True)), sympy.Matrix(years % 7)
    inverse = (design.T * design).inv()
    beta = inverse * design.T * y
    answer = polynomials.fit(1.0 * years, 1.0 * (years % 7), 3).answer()
    errors = np.sqrt([float(v) for v in inverse.diagonal()])
    agrees(answer, float((design * beta - y).norm() ** 2 / 2), list(map(float, beta)), errors)
    assert answer.may_withhold


@pytest.mark.parametrize("seed", range(4))
def test_seven_atoms_end_in_one_of_their_four_isomers(seed):
    energy = realistic.build("lennard-jones", seed).answer().minimum
    assert round(energy, 3) in (-16.505, -15.935, -15.593, -15.533)


@pytest.mark.parametrize(
    "f", [lambda x: x[0] ** 2 - x[1] ** 2, lambda x: x[0] ** 2 + np.exp(x[1] - 5)]
)
def test_a_saddle_or_a_plateau_is_no_minimum(f):
    assert Smooth(f).minimum_near(np.zeros(2)) is None
