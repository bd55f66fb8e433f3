"""The Hessian that is reported is a measurement, and is taken again until it stops changing."""

import math
from collections.abc import Iterator

import numpy as np

from vobench.solver.arrays import EPSILON, Matrix, is_finite
from vobench.solver.robust.directions import generic_direction
from vobench.solver.robust.estimates.differencing import Differencing
from vobench.solver.robust.estimates.frame import Frame
from vobench.solver.robust.models.curvature import Curvature
from vobench.solver.robust.models.trust_region import TrustRegion
from vobench.solver.robust.verdict.findings import Findings, Shape
from vobench.solver.robust.verdict.gauge import NEAR, Gauge

LARGEST = 2000  # variables: each round takes an eigendecomposition
_ROUNDS = 8
_STEADY = 0.05  # in every curvature between two rounds, which is half of that in a standard error
_PROGRESS = 0.7  # a round that leaves more of the misfit than this is a setback
_MOST_SETBACKS = 1
_HIGHER = (3.0, 10.0)  # a round's rise over the highest in the last: far out, and close by
_LONGER = 1.3  # the longest step grows too, since two rounds with the same steps always agree
_LOWEST_RISE = 100.0  # times the fall that is left: beside a singular minimum, less looks regular
_CLOSE = 3e-3  # of a variable's size: a misfit this near is more likely noise than shape
_CONJUGATE = 10.0  # curvatures that are further from the expected ones only correct the axes
_MOST_STRETCH = 1e4  # of an axis's curvature in one round, as a smaller one may be all error
_FARTHEST = 0.5  # of a variable's size
_CHECK_RISE = 200.0  # times the noise
_SAME_SCALE = 0.1

_SINGULAR = "The Hessian is singular: f is level or flat along some direction."
_UNSTEADY = "The curvature changes with the step that measures it, through noise or rounding."
_TOO_LARGE = "The Hessian could not be confirmed, and is too large to be measured again."


def vouched_for(gauge: Gauge, last: Curvature, found: Findings, agrees: bool) -> Curvature | str:
    """The Hessian of the free variables, or why there is none. It `agrees` if f confirmed it."""
    shapes = found.shapes
    if Shape.LEVEL in shapes and last.covers()[list(shapes[Shape.LEVEL])].any():
        return _SINGULAR
    if agrees or not last.size:
        return last
    if not shapes.keys() <= {Shape.BOWL, Shape.FLAT_BOWL}:
        return _SINGULAR
    if last.size > LARGEST or not last.is_whole:
        return _TOO_LARGE if found.is_a_bowl() else _SINGULAR
    for height in _first_heights(gauge, last, found):
        if (steady := _measured(gauge, last, height)) is not None:
            return steady
    return _UNSTEADY if found.is_a_bowl() else _SINGULAR


def _first_heights(gauge: Gauge, last: Curvature, found: Findings) -> Iterator[float]:
    """A rise that is safe from rounding, and then one that barely clears the noise.

    A straight step along a bent valley climbs its wall, so there only short ones show the floor.
    """
    source, walk = gauge.source, gauge.walk
    assert isinstance(source, Differencing)
    safe = max(source.least_height(), gauge.safe_height)
    # Under noise f shows only the wide shape of a bowl, while gradients still show its bottom.
    if found.is_a_bowl() or (source.sees_small_falls and walk.noise.is_above_rounding(walk.fun)):
        yield safe
    # Differences of f leave too rough a slope to tell a flat bowl's side from its bottom.
    if gauge.has_vanished or not (found.is_a_bowl() or source.sees_small_falls):
        return
    if (newton := TrustRegion(last, walk.gradient).newton) is None:
        return
    low = max(source.least_height(), _LOWEST_RISE * newton.predicted)
    if 0 < _HIGHER[1] * low < (safe if found.is_a_bowl() else gauge.significant):
        yield low


def _measured(gauge: Gauge, first: Curvature, height: float) -> Curvature | None:
    """A Hessian on the same variables that can be vouched for, which may be `first` itself."""
    source, walk = gauge.source, gauge.walk
    assert isinstance(source, Differencing)
    index = np.flatnonzero(first.covers())
    sizes, room = gauge.sizes[index], walk.box.room(walk.x)[index]
    roots = first.roots(0.0) if first.factorize(0.0) else None
    axes = roots[1].T if roots else _guessed_axes(gauge, first)[:, index]
    candidate, longest = first if roots else None, NEAR
    least_misfit, setbacks = math.inf, 0
    for _ in range(_ROUNDS):
        lengths = np.abs(axes / sizes).max(axis=1)
        multiples = np.minimum(math.sqrt(height) or math.inf, longest / lengths)
        multiples = np.maximum(
            multiples,
            math.sqrt(height * min(source.least_height() / gauge.safe_height, 1.0))
            if gauge.safe_height
            else 0.0,
        )
        multiples = np.minimum(multiples, _FARTHEST / lengths)
        multiples = np.minimum(multiples, 0.5 / np.abs(axes / room).max(axis=1))
        frame = Frame(first.n, index, axes * multiples[:, None], index[:0], np.zeros(0))
        projected = source.careful_differences(frame)
        if not is_finite(whitened := projected / multiples / multiples[:, None]):
            return None
        curvatures, vectors = np.linalg.eigh(whitened)
        latest = frame.curvature(projected, first.weights, 0.0) if curvatures[0] > 0 else None
        if candidate is not None and np.abs(curvatures - 1).max() < _STEADY:
            # An exact Hessian needs no replacing by one that merely confirms it.
            best = candidate if candidate is first and not source.differences_hessian() else latest
            return best if best is not None and _has_scale_of_f(gauge, best, height) else None
        candidate, misfit = latest, float(np.abs(np.log(np.maximum(curvatures, EPSILON))).max())
        is_close = (multiples * lengths).max() < _CLOSE and misfit < math.log(_CONJUGATE)
        setbacks += misfit > _PROGRESS * least_misfit and not is_close
        if setbacks > _MOST_SETBACKS:
            return None
        least_misfit = min(least_misfit, misfit)
        if curvatures[0] > 1 / _CONJUGATE and curvatures[-1] < _CONJUGATE:
            height *= _HIGHER[bool(is_close)] * max(curvatures[-1], 1.0)
        longest *= _LONGER
        stretches = np.sqrt(np.maximum(np.abs(curvatures), 1 / _MOST_STRETCH))
        axes = (vectors / stretches).T @ (frame.rows()[:, index] / multiples[:, None])
    return None


def _guessed_axes(gauge: Gauge, first: Curvature) -> Matrix:
    weights = np.sqrt(np.abs(first.diagonal))
    weights = np.where(weights > 0, weights, 1 / gauge.sizes)
    axes, curvatures = first.spectrum(weights)
    if len(axes) < first.size:
        return np.diag(1 / weights)[first.covers()]
    least = np.abs(curvatures).max() / _MOST_STRETCH**3 or 1.0
    return axes / np.sqrt(np.maximum(np.abs(curvatures), least))[:, None]


def _has_scale_of_f(gauge: Gauge, curvature: Curvature, height: float) -> bool:
    """A gradient that is a multiple of the true one finds the minimum, but not its errors."""
    walk = gauge.walk
    if not gauge.source.may_be_wrong:
        return True
    if (
        not curvature.factorize(0.0)
        or (way := curvature.mixture(generic_direction(curvature.n))) is None
    ):
        return False
    t = math.sqrt(max(2 * _CHECK_RISE * walk.noise.level, min(height, gauge.safe_height)))
    t = min(t or NEAR, walk.box.reach(walk.x, way), walk.box.reach(walk.x, -way))

    def excess(t: float) -> float:
        return -walk.trial(walk.x + t * way).fall - walk.trial(walk.x - t * way).fall - t * t

    allowed = _SAME_SCALE * t * t + gauge.significant
    # A bend adds a term in t^4, which a second, shorter pair of values takes out.
    return abs(far := excess(t)) <= allowed or abs(16 * excess(t / 2) - far) <= 3 * allowed
