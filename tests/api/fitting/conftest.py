from types import SimpleNamespace

import numpy as np
import pytest


@pytest.fixture
def decay():
    """An exponential over a background, in each of the forms that a fit takes."""
    t = np.linspace(0, 4, 50)
    y = 2.5 * np.exp(-1.3 * t) + 0.5 + 0.05 * np.random.default_rng(0).normal(size=len(t))

    def model(t, a, k, c):
        return a * np.exp(-k * t) + c

    def slopes(t, a, k, c):
        return np.column_stack([np.exp(-k * t), -a * t * np.exp(-k * t), np.ones_like(t)])

    return SimpleNamespace(
        t=t,
        y=y,
        model=model,
        slopes=slopes,
        residuals=lambda p: model(t, *p) - y,
        jacobian=lambda p: slopes(t, *p),
        start=[1.0, 1.0, 1.0],
    )
