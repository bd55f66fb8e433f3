"""Robust regression, on data of which a tenth are outliers."""

import numpy as np
from numpy.random import Generator

from vobench.problem_sets.realistic.linear import Loss, covariates, regression
from vobench.problem_sets.realistic.model import Model
from vobench.problem_sets.realistic.reference import Smooth

TRUTH = np.array([5.0, 2, -1, 0.5])
BEND = 1.345  # Huber's constant, for 95% efficiency on normal errors

HUBER = Loss(
    lambda eta, y: np.where(
        abs(eta - y) < BEND, (eta - y) ** 2 / 2, BEND * (abs(eta - y) - BEND / 2)
    ),
    lambda eta, y: np.clip(eta - y, -BEND, BEND),
    lambda eta, y: (abs(eta - y) < BEND).astype(float),
)
LOG_COSH = Loss(
    lambda eta, y: np.log(np.cosh(eta - y)),
    lambda eta, y: np.tanh(eta - y),
    lambda eta, y: 1 - np.tanh(eta - y) ** 2,
)
CAUCHY = Loss(
    lambda eta, y: np.log1p((eta - y) ** 2),
    lambda eta, y: 2 * (eta - y) / (1 + (eta - y) ** 2),
    lambda eta, y: 2 * (1 - (eta - y) ** 2) / (1 + (eta - y) ** 2) ** 2,
)


def _fit(rng: Generator, loss: Loss, several_minima: bool = False) -> Model:
    design = covariates(rng, 200, 4)
    y = rng.normal(design @ TRUTH, np.where(rng.random(200) < 0.1, 15, 1))
    plain = regression(loss, design, y)
    return Smooth(plain.f, plain.gradient, plain.hessian).model(plain.x0, TRUTH, several_minima)


def huber(rng: Generator) -> Model:
    """The Hessian jumps wherever a residual crosses the bend."""
    return _fit(rng, HUBER)


def log_cosh(rng: Generator) -> Model:
    """cosh overflows on a residual above 710."""
    return _fit(rng, LOG_COSH)


def cauchy_loss(rng: Generator) -> Model:
    """Not convex, least of all at the start."""
    return _fit(rng, CAUCHY, several_minima=True)
