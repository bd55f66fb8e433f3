"""Models as statisticians and engineers write them, each seeded and with a right answer.

See docs/models.md.
"""

from collections.abc import Callable

import numpy as np

from vobench.errors import InputError
from vobench.inputs.problem import Problem
from vobench.problem_sets.realistic import (
    clusters,
    counts,
    glm,
    losses,
    mixtures,
    odes,
    polynomials,
    processes,
    rough,
    survival,
    tails,
    units,
    variances,
)
from vobench.problem_sets.realistic.model import Model

_BUILDERS: tuple[Callable[[np.random.Generator], Model], ...] = (
    glm.logistic,
    glm.logistic_raw_units,
    glm.logistic_redundant,
    glm.logistic_separated,
    glm.logistic_quasi_separated,
    glm.logistic_small_sample,
    glm.logistic_ridge,
    glm.poisson,
    glm.poisson_unused_level,
    glm.poisson_rare_events,
    glm.softmax,
    counts.negative_binomial,
    counts.negative_binomial_poisson_data,
    counts.negative_binomial_underdispersed,
    mixtures.normal_mixture,
    mixtures.zero_inflated_poisson,
    variances.random_intercept,
    variances.random_intercept_none_between,
    variances.meta_analysis,
    tails.student_t,
    tails.student_t_normal_data,
    tails.extreme_values,
    processes.gaussian_process,
    processes.kriging,
    processes.arma,
    survival.weibull,
    survival.cox,
    odes.ode_absorption,
    odes.ode_sensitivities,
    odes.ode_default_tolerances,
    clusters.lennard_jones,
    clusters.morse,
    losses.huber,
    losses.log_cosh,
    losses.cauchy_loss,
    units.rc_circuit,
    units.arrhenius,
    units.transit,
    units.large_constant,
    polynomials.quadratic_in_years,
    polynomials.cubic_in_years,
    polynomials.sextic,
    rough.logistic_float32,
    rough.saturation_float32,
    rough.noisy_logistic,
    rough.noisy_bowl,
)
_BY_NAME = {builder.__name__.replace("_", "-"): builder for builder in _BUILDERS}
NAMES = tuple(_BY_NAME)


def build(name: str, seed: int) -> Model:
    """A new copy each time, so that a noisy model's draws start afresh."""
    if name not in _BY_NAME:
        raise InputError(f"There is no model named {name!r}. Choose from: {', '.join(NAMES)}.")
    if seed < 0:
        raise InputError(f"The seed of a model must be 0 or more, not {seed}.")
    return _BY_NAME[name](np.random.default_rng([seed, *name.encode()]))


def load(name: str, seed: int) -> Problem:
    """It states a minimum only where no run should find a lower value of f, or another minimum."""
    model = build(name, seed)
    minimizer, minimum = None, None
    if model.twin is None and model.answer_near is None:
        with np.errstate(all="ignore"):
            answer = model.answer()
        minimizer, minimum = answer.minimizer, float(answer.minimum)
    return Problem(model.x0, model.f, model.gradient, model.hessian, minimizer, minimum)
