"""`curve_fit` beside SciPy's, argument by argument."""

import functools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.optimize import OptimizeWarning

import vobench

LAGS = np.abs(np.subtract.outer(np.arange(50), np.arange(50)))
SIGMAS = {"number": 0.05, "vector": np.linspace(0.02, 0.1, 50), "matrix": 0.0025 * 0.6**LAGS}


def assert_like_scipy(*given, **keywords):
    ours = vobench.curve_fit(*given, **keywords)
    theirs = optimize.curve_fit(*given, **keywords, ftol=1e-14, xtol=1e-14)
    assert len(ours) == len(theirs)
    errors = np.sqrt(theirs[1].diagonal())
    assert_allclose(ours[0] / errors, theirs[0] / errors, atol=1e-3)
    assert_allclose(*(fit[1] / np.outer(errors, errors) for fit in (ours, theirs)), atol=1e-3)
    return ours, theirs


@pytest.mark.parametrize("supplied", [True, False])
@pytest.mark.parametrize("absolute", [True, False])
@pytest.mark.parametrize("sigma", SIGMAS)
def test_sigma(decay, sigma, absolute, supplied):
    if sigma == "number" and supplied:
        sigma = "vector"  # SciPy cannot weigh a Jacobian by one number
    jac = decay.slopes if supplied else None
    assert_like_scipy(decay.model, decay.t, decay.y, None, SIGMAS[sigma], absolute, jac=jac)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"p0": (2, 1, 0), "maxfev": 10_000, "epsfcn": 1e-10, "factor": 10, "diag": [1, 1, 1]},
        {"maxfev": 0},
        {"bounds": (0, [3, 1, 0.5])},
        {"bounds": (0, np.inf), "max_nfev": 500},
        {"bounds": optimize.Bounds([-np.inf] * 3, [3, 3, 3])},
        {"method": "dogbox", "jac": "3-point"},
        {"method": "trf", "jac": "cs", "sigma": SIGMAS["matrix"]},
        {"method": "trf", "loss": "soft_l1", "f_scale": 0.05},
        {"check_finite": False, "sigma": list(SIGMAS["vector"])},
    ],
    ids=lambda keywords: "-".join(keywords),
)
def test_each_argument(decay, keywords):
    assert_like_scipy(decay.model, list(decay.t), tuple(decay.y), **keywords)


def test_a_jacobian_by_rows(decay):
    assert_like_scipy(decay.model, decay.t, decay.y, jac=lambda *a: decay.slopes(*a).T, col_deriv=1)


@pytest.mark.parametrize("method", ["lm", "trf"])
def test_full_output(decay, method):
    given = decay.model, decay.t, decay.y, None, SIGMAS["vector"], True
    ours, theirs = assert_like_scipy(*given, method=method, full_output=True)
    details = ours[2]
    assert {name: np.shape(details[name]) for name in theirs[2]} == {
        name: np.shape(value) for name, value in theirs[2].items()
    }
    assert_allclose(details["fvec"], theirs[2]["fvec"], atol=1e-4)
    assert isinstance(ours[3], str)
    assert ours[4] in (1, 2, 3, 4)
    if method == "lm":
        root = np.triu(details["fjac"].T[:3]) @ np.eye(3)[details["ipvt"]]
        assert_allclose(np.linalg.inv(root.T @ root), ours[1], rtol=1e-8)


@pytest.mark.parametrize("sigma", ["vector", "matrix"])
def test_nan_is_omitted(decay, sigma):
    decay.y[5] = decay.t[9] = math.nan
    assert_like_scipy(decay.model, decay.t, decay.y, sigma=SIGMAS[sigma], nan_policy="omit")


def test_several_predictors():
    rng = np.random.default_rng(1)
    u, v = rng.uniform(1, 3, (2, 40))
    y = 2 * u**1.5 / v + 0.01 * rng.normal(size=40)
    assert_like_scipy(lambda x, a, b: a * x[0] ** b / x[1], (u, v), y)
    assert_like_scipy(lambda x, a, b: a * x["u"] ** b / x["v"], {"u": u, "v": v}, y)
    v[3] = math.nan
    assert_like_scipy(lambda x, a, b: a * x[0] ** b / x[1], (u, v), y, nan_policy="omit")


class Column:
    """As a table's column: it converts to an array and does arithmetic, but is no array."""

    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return np.asarray(self.values, dtype)

    def __rmul__(self, factor):
        return Column(factor * self.values)

    def __add__(self, term):
        return Column(self.values + term)


def test_columns_of_a_table(decay):
    found, cov = vobench.curve_fit(lambda t, a, b: a * t + b, Column(decay.t), Column(decay.y))
    line, line_cov = np.polyfit(decay.t, decay.y, 1, cov=True)
    assert_allclose(found, line, rtol=1e-7)
    assert_allclose(cov, line_cov, rtol=1e-6)


def test_forms_of_the_model(decay):
    class Model:
        def __call__(self, t, a, k, c=0.5, *, unused=None):
            return list(decay.model(t, a, k, c))

    assert_like_scipy(Model(), decay.t, decay.y)
    assert_like_scipy(functools.partial(decay.model, c=0.5), decay.t, decay.y)
    assert_like_scipy(lambda t, *p: decay.model(t, *p), decay.t, decay.y, decay.start)
    assert_like_scipy(lambda t, level: level, decay.t, decay.y, 0)
    assert_like_scipy(lambda _, *p: decay.residuals(p), None, 0, decay.start)


def test_an_image_needs_no_flattening(decay):
    t, y, sigma = (array.reshape(5, 10) for array in (decay.t, decay.y, SIGMAS["vector"]))
    flat, _ = optimize.curve_fit(decay.model, decay.t, decay.y, sigma=SIGMAS["vector"])
    assert_allclose(vobench.curve_fit(decay.model, t, y, sigma=sigma)[0], flat, rtol=1e-5)


def test_as_many_points_as_parameters():
    given = lambda t, a, b: a * t + b, [0, 1], [1, 3]
    with pytest.warns(OptimizeWarning, match="no more points than parameters"):
        found, cov = vobench.curve_fit(*given)
    assert_allclose(found, [2, 1])
    assert np.isinf(cov).all()
    assert_like_scipy(*given, absolute_sigma=True)


def test_a_redundant_pair_is_named(decay):
    with pytest.warns(OptimizeWarning, match=r"do not determine p\[0\], p\[1\]\.") as caught:
        _, cov = vobench.curve_fit(lambda t, a, b, c: a * b * t + c, decay.t, decay.y)
    assert caught[0].filename == __file__
    assert_allclose(
        cov.diagonal(), [np.inf, np.inf, np.polyfit(decay.t, decay.y, 1, cov=True)[1][1, 1]], 1e-5
    )


def test_a_fit_without_a_minimum_warns():
    t = np.linspace(1, 5, 20)
    with pytest.warns(OptimizeWarning) as caught:
        (top, half), _ = vobench.curve_fit(lambda t, v, k: v * t / (k * k + t), t, t + t * t / 50)
    assert "no clear minimum" in str(caught[0].message)
    assert top / half**2 == pytest.approx(1.08, abs=0.01)


def test_a_failed_fit_raises(decay):
    with pytest.raises(RuntimeError, match=r"Optimal parameters not found.*budget"):
        vobench.curve_fit(decay.model, decay.t, decay.y, maxfev=2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"xdata": [], "ydata": []}, "no data"),
        ({"ydata": [1, math.nan]}, r"ydata must not contain.*index \[1\].*omit"),
        ({"xdata": [math.inf]}, "xdata must not contain"),
        ({"ydata": [math.nan] * 50, "nan_policy": "raise"}, "NaN"),
        ({"ydata": [math.nan] * 50, "nan_policy": "omit"}, "no data"),
        ({"ydata": [math.nan] * 50, "check_finite": False}, "Look for NaN"),
        ({"ydata": np.ones(49)}, r"shape \(50,\), but ydata has shape \(49,\)"),
        ({"ydata": ["a"]}, "real numbers"),
        ({"f": lambda t, a: None}, "returned None"),
        ({"f": lambda t, *p: t}, "Give a start"),
        ({"nan_policy": "propagate"}, "nan_policy"),
        ({"sigma": np.ones(3)}, "sigma has shape"),
        ({"sigma": np.arange(50)}, "above 0"),
        ({"sigma": -np.eye(50)}, "positive definite"),
        ({"sigma": np.ones(50), "jac": lambda t, *p: np.ones((3, 50))}, r"shape \(50, 3\)"),
        ({"args": (1,)}, "functools.partial"),
    ],
)
def test_bad_input(decay, changes, words):
    with pytest.raises(ValueError, match=words):
        vobench.curve_fit(**{"f": decay.model, "xdata": decay.t, "ydata": decay.y} | changes)
