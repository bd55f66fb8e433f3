"""MAXAV 3: the Hessian is supplied, whole or by its products, until it proves wrong."""

from functools import partial
from typing import Any

import numpy as np

from vobench.solver.arrays import length
from vobench.solver.box import Mask
from vobench.solver.robust.directions import generic_direction
from vobench.solver.robust.estimates import differences
from vobench.solver.robust.estimates.gradients import FromGradients
from vobench.solver.robust.estimates.source import Wishes
from vobench.solver.robust.models.curvature import Curvature
from vobench.solver.robust.models.keeping import LARGEST_DENSE_METRIC
from vobench.solver.robust.steps.constants import GENERAL
from vobench.solver.robust.walk import Walk

_CHECK_STEPS = (1e-5, 1e-8)  # of a variable's size; one suits a noisy f, and one a sharp minimum
_WRONG = 0.02  # less does no harm to the steps


class FromHessians(FromGradients):
    tuning = GENERAL

    def __init__(self, walk: Walk, wishes: Wishes) -> None:
        super().__init__(walk, wishes)
        self._trusted = True
        self._by_products = walk.objective.by_products
        self._cost, self._is_dense = 0.0, False

    def starts_with_cheap_steps(self) -> bool:
        return self._by_products and self.objective.n > LARGEST_DENSE_METRIC

    def hessian_cost(self) -> float:
        if not self._trusted or (self._by_products and self.objective.n > LARGEST_DENSE_METRIC):
            return super().hessian_cost()
        return self._matrices.factorization_cost(self.metric) or self._cost

    def differences_hessian(self) -> bool:
        return not self._trusted

    def is_misled_by_noise(self) -> bool:
        return not self._trusted and super().is_misled_by_noise()

    def improve(self) -> bool:
        if not self._trusted or self.last is None:
            return False
        self._trusted = self._agrees(self.last[1])
        return not self._trusted

    def _given(self) -> Any:
        given = self.objective.hessian_as_given(self.walk.x)
        self._by_products = hasattr(given, "matvec")
        return given

    def _fresh(self, confirming: bool) -> Curvature | None:
        found = self._supplied(confirming) if self._trusted else None
        if found is None:
            return super()._fresh(confirming)
        self._cost = found.cost
        return found

    def _supplied(self, confirming: bool) -> Curvature | None:
        walk, matrices = self.walk, self._matrices
        held = self.firmly_held() if walk.box.binds else None
        free = None if held is None else ~held
        if self._is_dense:
            self.metric = None  # frees two n-by-n arrays before the next one is made
        given: Any = None if self.objective.by_products else self._given()
        self._is_dense = isinstance(given, np.ndarray)
        if self._by_products:
            product = partial(self.objective.product, walk.x) if given is None else given.matvec
            if matrices.prefers_products(confirming) or matrices.pattern is not None:
                return self._from_products(product, confirming, free)
            given = self.objective.hessian(walk.x) if given is None else given @ np.eye(len(walk.x))
        if isinstance(given, np.ndarray):
            self.metric = None  # frees an n-by-n array
            if held is not None and not np.isfinite(given).all():
                given[~np.isfinite(given) & (held | held[:, None])] = 0.0
            return matrices.of_dense(given)
        if held is not None and (broken := ~np.isfinite(given.data)).any():
            entries = given.tocoo()
            given.data[broken & (held[entries.row] | held[entries.col])] = 0.0
        return matrices.of_sparse(given, confirming, self.metric, free)

    def _from_products(self, product: Any, confirming: bool, free: Mask | None) -> Curvature | None:
        matrices = self._matrices
        if matrices.pattern is None:
            return matrices.of_products(product, self.metric, free)
        grouped = matrices.groups().matrix(lambda step: (step, product(step)), self.walk.sizes())
        return matrices.of_sparse(grouped, confirming, self.metric, free)

    def _agrees(self, curvature: Curvature) -> bool:
        walk, sizes = self.walk, self.walk.sizes()
        direction = sizes * generic_direction(len(sizes), 3) * np.sqrt(len(sizes))
        if walk.box.binds:
            direction *= ~walk.box.touched(walk.x)
        for share in (self._longest(_CHECK_STEPS[0], 1 / 3), _CHECK_STEPS[1]):
            step = curvature.within_reach(walk.box.inward(walk.x, share * direction))
            moved, found = differences.central_change(self._inside, walk.x, walk.gradient, step)
            found = curvature.within_reach(sizes * sizes * found) / sizes
            claimed = curvature.within_reach(sizes * sizes * curvature.times(moved)) / sizes
            if not length(found - claimed) > _WRONG * length(found):
                return True
        return False
