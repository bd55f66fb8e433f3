"""Regressions, each as f, its gradient and its Hessian."""

import numpy as np
from scipy.special import expit


def logistic(inputs, outcomes, ridge=0.0, dtype=float):
    inputs, outcomes = np.asarray(inputs, dtype), np.asarray(outcomes, dtype)

    def f(w):
        z = inputs @ w.astype(dtype)
        return (np.logaddexp(0, z) - outcomes * z).sum() + dtype(ridge * w @ w / 2)

    def gradient(w):
        return (expit(inputs @ w.astype(dtype)) - outcomes) @ inputs + ridge * w

    def hessian(w):
        p = expit(inputs @ w.astype(dtype))
        return inputs.T * (p * (1 - p)) @ inputs + ridge * np.eye(len(w))

    return [f, gradient, hessian]


def ridge_logistic(n, seed=0):
    random = np.random.default_rng(seed)
    inputs = random.normal(size=(5 * n, n))
    chances = expit(inputs @ random.normal(size=n) / np.sqrt(n))
    return logistic(inputs, random.random(5 * n) < chances, ridge=1.0)


def squares(matrix, target):
    """Half the squared error of a linear fit."""
    return [
        lambda x: np.sum((matrix @ x - target) ** 2) / 2,
        lambda x: (matrix @ x - target) @ matrix,
        lambda x: matrix.T @ matrix,
    ]
