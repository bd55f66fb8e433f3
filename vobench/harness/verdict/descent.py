"""The referee's own attempt to lower f: a few Newton steps, each checked by values."""

import math
from collections.abc import Iterator

import numpy as np

from vobench.harness.verdict import models
from vobench.harness.verdict.directions import Advice, advice
from vobench.harness.verdict.site import Site
from vobench.solver.arrays import Vector

_STEPS = 10
_CALLS = 400  # no step is begun after this many
_DYING = 0.2  # two gains in a row that are each under this share of the last: the rest is less
_STEADY, _STEADY_STEPS = 0.5, 4  # towards a singular minimum, each gain is under 0.4 of the last
_TRIALS = 12  # of one line search
_GROWTH = 4.0
_ONWARD = (1 / 64, 1 / 8, 1 / 2, 1)  # of the run's own travel
_STATIONARY = 0.01  # at a saddle the slope promises under this share of what the curvature gives


class Descent:
    def __init__(self, site: Site) -> None:
        self._site = site
        self.x, self.fun = site.x, site.fun
        self.began_at_saddle = False
        self.stiffness = np.zeros(len(site.x))
        self._gains: list[float] = []
        self._trusts_gradient = site.problem.gradient is not None

    @property
    def gain(self) -> float:
        return self._site.fun - self.fun

    def goes_as_far_again(self) -> bool:
        """Whether f falls all the way if the run's travel is repeated, as down an exponential."""
        site, lowest = self._site, self.fun
        for share in _ONWARD:
            onward = site.x + share * site.travel
            if not site.travel.any() or (site.inside(onward) != onward).any():
                return False
            if not (fun := site.value(onward)) < lowest - 10 * site.noise:
                return False
            lowest = fun
        self.x, self.fun = onward, lowest
        return True

    @property
    def is_steady(self) -> bool:
        """Whether the gains show no sign of dying out. The first takes what was easy."""
        gains = self._gains[1:]
        return len(gains) >= _STEADY_STEPS and gains[-1] > _STEADY * gains[-_STEADY_STEPS]

    def steps(self) -> Iterator[None]:
        """Yields after each step, and ends when the gains do."""
        site, gains = self._site, self._gains
        while len(gains) < _STEPS and site.calls < _CALLS:
            before, model = self.fun, self._model(audit=not gains)
            if not gains:
                self.stiffness = model.stiffness()
            hint = advice(site, self.x, model)
            if hint.downward is None or not self._leaves_saddle(hint, is_first=not gains):
                self._search(hint.newton, hint.promise)
            gains.append(before - self.fun)
            yield
            dying = len(gains) > 2 and gains[-1] < _DYING * gains[-2] < _DYING**2 * gains[-3]
            if gains[-1] <= site.resolution or dying:
                return

    def _model(self, audit: bool) -> models.Model:
        site, x, fun = self._site, self.x, self.fun
        few = len(x) <= models.FEW
        gradient = site.gradient(x) if self._trusts_gradient else None
        if gradient is not None and not audit:
            return models.from_gradient(site, x, gradient, None)
        steps, cuts = models.sections(site, x, fun, thorough=gradient is None)
        if gradient is not None:
            if models.agrees(site, gradient, steps, cuts):
                return models.from_gradient(site, x, gradient, steps if few else None)
            self._trusts_gradient = False
            if not few:
                steps, cuts = models.sections(site, x, fun, thorough=True)
        return models.from_values(site, x, fun, steps, cuts)

    def _leaves_saddle(self, hint: Advice, is_first: bool) -> bool:
        """Beside a singular minimum the model may curve down too, but f does not bear it out."""
        site = self._site
        assert hint.downward is not None
        least = max(hint.promise / _STATIONARY, _GROWTH * site.resolution)
        for fall in (least, least / _STATIONARY):
            step = math.sqrt(fall) * hint.downward
            ends = [site.inside(self.x + side * step) for side in (1, -1)]
            values = [site.value(end) for end in ends]
            # From a bound only one side may be open.
            falls = [
                self.fun - value
                for side, end, value in zip((1, -1), ends, values, strict=True)
                if np.array_equal(end, self.x + side * step)
            ]
            if falls and min(falls) > fall / _GROWTH > 0:
                self.x, self.fun = ends[int(np.argmin(values))], min(values)
                self.began_at_saddle = is_first
                return True
        return False

    def _search(self, direction: Vector, promise: float) -> None:
        """Shortens the step until f falls, or lengthens it while f does. No ridge is crossed."""
        site, origin, start = self._site, self.x, self.fun
        length = 1.0
        for _ in range(_TRIALS):
            if not 2 * length * promise > site.resolution / _GROWTH:
                return
            fun = site.value(origin + length * direction)
            halfway = origin + length / 2 * direction
            if fun < start and site.value(halfway) <= start + site.resolution:
                break
            length /= _GROWTH
        else:
            return
        for _ in range(_TRIALS if length == 1 else 0):
            if not (further := site.value(origin + 2 * length * direction)) < fun:
                break
            length, fun = 2 * length, further
        self.x, self.fun = site.inside(origin + length * direction), fun
