"""What the sources share that difference a Hessian: where to step, and how far."""

import math
from abc import abstractmethod

import numpy as np

from vobench.solver.arrays import Matrix, Vector, is_finite, max_norm
from vobench.solver.box import Box, Mask
from vobench.solver.robust.estimates.frame import Frame
from vobench.solver.robust.estimates.source import Source
from vobench.solver.robust.models.curvature import Curvature
from vobench.solver.robust.models.subspace import Subspace

LEAST_STEP = 1e-13  # relative to x: some hundreds of roundings
_NEAR_ZERO = 1e-9  # of a variable's size: below this, its own magnitude no longer limits a step
_BLIND_STEP = 1e-2  # of the longest step, while no curvature is known
_LONGEST_STEP = 0.5  # of a variable's size, however noisy f is
_ROOMY = 1e3  # coordinate steps to the nearer bound, which leave room for a weak axis too
_NO_INDEX = np.zeros(0, dtype=np.intp)


class Differencing(Source):
    def differences_hessian(self) -> bool:
        return True

    @abstractmethod
    def careful_differences(self, frame: Frame) -> Matrix:
        """f's curvature between each two steps, to second order."""

    @abstractmethod
    def least_height(self) -> float:
        """The least rise in f at which `careful_differences` are good to a percent or so."""

    def _differenced(self, confirming: bool) -> Curvature | None:
        """By groups, by products or whole, whichever the size and the caller's wishes allow."""
        matrices, walk = self._matrices, self.walk
        free = ~self.firmly_held() if walk.box.binds else None
        if free is not None and not free.any():
            return Subspace.empty(walk.scales.weights)
        if matrices.pattern is not None:
            steps = self._product_steps() * (True if free is None else free)
            grouped = matrices.groups().matrix(self._changed, walk.box.inward(walk.x, steps))
            return matrices.of_sparse(grouped, confirming, self.metric, free)
        if matrices.prefers_products(confirming):
            return matrices.of_products(self._product, self.metric, free)
        found = self._whole(free)
        if found is None and self.metric is not None:
            self.metric = None  # its axes may be to blame
            found = self._whole(free)
        return found

    def _differencing_cost(self, whole: float) -> float:
        matrices = self._matrices
        if matrices.pattern is not None:
            return len(matrices.groups()) + matrices.factorization_cost(self.metric)
        return math.inf if matrices.prefers_products(confirming=False) else whole

    def _of_differences(self, frame: Frame, projected: Matrix, error: float) -> Curvature | None:
        if not is_finite(projected):
            return None
        found = frame.curvature(projected, self.walk.scales.weights, error)
        return self._matrices.learnt(found) if is_finite(found.diagonal) else None

    @abstractmethod
    def _whole(self, free: Mask | None) -> Curvature | None: ...

    @abstractmethod
    def _changed(self, step: Vector) -> tuple[Vector, Vector]:
        """The displacement that a step really makes, and the change in the gradient."""

    @abstractmethod
    def _product_steps(self) -> Vector:
        """How far each variable may move in a difference of the gradient."""

    def _product(self, vector: Vector) -> Vector:
        """The Hessian times a vector. Entries that a bound bars are differenced the other way."""
        walk = self.walk
        multiple = 1 / max_norm(vector / self._product_steps())
        step = multiple * vector
        parts = [step]
        if not walk.box.contains(walk.x + step):
            ahead = np.where(walk.box.project(walk.x + step) == walk.x + step, step, 0.0)
            parts = [ahead, walk.box.inward(walk.x, ahead - step)]
        product = np.zeros_like(vector)
        for sign, part in zip((1, -1), parts, strict=False):
            if part.any():
                moved, change = self._changed(part)
                largest = np.abs(part / walk.sizes()).argmax()
                product += change * (sign * part[largest] / moved[largest] / multiple)
        return product

    def _longest(self, usual: float, power: float) -> float:
        """The longest step, as a share of a variable's size; noise calls for a longer one."""
        noise, span = self.walk.noise, max(self.walk.path.total_fall, abs(self.walk.fun))
        if not (span and noise.is_above_rounding(self.walk.fun)):
            return usual
        return min(max(usual, 10 * (noise.level / span) ** power), _LONGEST_STEP)

    def _frame(
        self, x: Vector, height: float, longest: float, free: Mask | None, on_axes: bool = True
    ) -> Frame:
        """Steps along which f's curvature should add up to `height`."""
        box, metric, sizes = self.walk.box, self.metric, self.walk.scales.sizes(x)
        least, most = LEAST_STEP * np.maximum(np.abs(x), _NEAR_ZERO * sizes), longest * sizes
        known = metric is not None and height > 0
        lengths = _BLIND_STEP * most
        if metric is not None and known:
            lengths = np.clip(np.sqrt(height / metric.diagonal), least, most)
        among = single = np.arange(len(x))
        if box.binds:
            room, moving = box.room(x), box.lower < box.upper
            single = np.flatnonzero(moving if free is None else free)
            among = single[(room > _ROOMY * lengths)[single]]
            most = np.minimum(most, room / 2)
            # Twice the step must fit, for a difference to one side.
            lengths = box.inward(x, 2 * lengths) / 2
        joint, axes = _NO_INDEX, np.zeros((0, 0))
        if metric is not None and known and on_axes and (coupled := metric.axes(among)):
            joint, axes = coupled
            reach = np.abs(axes)
            limits = 1 / (reach / least[joint]).max(axis=1), 1 / (reach / most[joint]).max(axis=1)
            axes *= np.clip(math.sqrt(height), *limits)[:, None]
            single = np.setdiff1d(single, joint, assume_unique=True)
        return Frame(len(x), joint, axes, single, lengths[single])

    def _limits(self, step: Vector, longest: float, signs: Box) -> tuple[float, float]:
        """The least and the most that a step at the current point may be multiplied by."""
        x, sizes, box = self.walk.x, self.walk.sizes(), self.walk.box
        least = LEAST_STEP / max_norm(step / np.maximum(np.abs(x), _NEAR_ZERO * sizes))
        to_zero = signs.reach(x, -np.copysign(step * ~box.touched(x), x))
        most = min(longest / max_norm(step / sizes), max(to_zero / 2, 1.0))
        return least, min(most, box.reach(x, step) / 2) if box.binds else most
