"""Which kind of model a Hessian becomes: dense, sparse, or a few products."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from vobench.solver.arrays import Matrix, Vector, is_finite, length
from vobench.solver.box import Mask
from vobench.solver.limits import MAX_DENSE_VARIABLES
from vobench.solver.robust.directions import generic_direction
from vobench.solver.robust.models.curvature import Curvature
from vobench.solver.robust.models.dense import Dense
from vobench.solver.robust.models.keeping import LARGEST_DENSE_METRIC
from vobench.solver.robust.models.metric import Metric
from vobench.solver.robust.models.subspace import Operator, Subspace, lanczos
from vobench.solver.robust.walk import Walk

if TYPE_CHECKING:
    from vobench.solver.robust.estimates.groups import Groups
    from vobench.solver.robust.models.sparse_factors import Layout

PRODUCTS = 20  # find a negative curvature of about a hundredth of the largest
_MOST_PRODUCTS = 60
_STEPS_PER_PRODUCT = 10  # a long run shows a wide spectrum, and can afford a closer look at it
_BASIS_NUMBERS = 10**8  # 0.8 GB
_LARGEST_UNASKED = 1000  # variables: past this, no dense Hessian is made unless it is wanted
_DEAR = 60.0  # steps: past this, products confirm a point for less than a factorization does
SUPPLIED_ERROR = 1e-13  # some hundreds of roundings, as in a sum over data
_ASYMMETRY = 1e-10  # less is rounding


class Matrices:
    def __init__(self, walk: Walk, pattern: Any, final_hessian: bool) -> None:
        self._walk, self.pattern = walk, pattern
        self._n = len(walk.x)
        self._wants_dense = final_hessian and self._n <= MAX_DENSE_VARIABLES
        self._groups: Groups | None = None
        self.layout: Layout | None = None

    def groups(self, symmetric: bool = True) -> "Groups":
        from vobench.solver.robust.estimates.groups import Groups

        if self._groups is None:
            self._groups = Groups(self.pattern, symmetric)
        return self._groups

    def prefers_products(self, confirming: bool) -> bool:
        if self._wants_dense:
            return False
        return self._n > (PRODUCTS if confirming else _LARGEST_UNASKED)

    def factorization_cost(self, metric: Metric | None) -> float:
        """In the steps that the run is now taking."""
        if self.layout is None:
            return 0.0
        if not self.layout.fits:
            return math.inf
        return self.layout.cost if metric and metric.has_factors else self.layout.plain_cost

    def learnt(self, curvature: Curvature) -> Curvature:
        """The curvature, in the units that its own diagonal shows."""
        walk, diagonal = self._walk, np.abs(curvature.diagonal)
        if curvature.index is not None:
            diagonal = np.where(curvature.covers(), diagonal, walk.scales.curvatures)
        walk.learn_curvatures(diagonal, measured=True)
        curvature.reweigh(walk.scales.weights)
        return curvature

    def of_dense(self, hessian: Matrix) -> Curvature | None:
        """Overwrites `hessian`."""
        hessian += hessian.T
        hessian /= 2
        if not is_finite(hessian.ravel()):
            return None
        return self.learnt(Dense(hessian, self._walk.scales.weights, error=SUPPLIED_ERROR))

    def analysed(self, matrix: Any) -> Any:
        """The matrix, made symmetric, once `layout` suits it."""
        from vobench.solver.robust.models.sparse_factors import Layout

        probe = generic_direction(self._n)
        product = matrix @ probe
        if length(product - probe @ matrix) > _ASYMMETRY * length(product):
            matrix = ((matrix + matrix.T) / 2).tocsr()
        if self.layout is None or not self.layout.suits(matrix):
            self.layout = Layout(matrix)
        return matrix

    def of_sparse(
        self,
        matrix: Any,
        confirming: bool,
        metric: Metric | None,
        free: Mask | None,
        rows: Matrix | None = None,
    ) -> Curvature | None:
        from vobench.solver.robust.models.sparse import Sparse

        if not is_finite(matrix.data):
            return None
        if self._n <= LARGEST_DENSE_METRIC:
            return self.of_dense(matrix.toarray() + (0 if rows is None else rows.T @ rows))
        matrix = self.analysed(matrix)
        assert self.layout is not None
        whole = self.learnt(Sparse(matrix, self.layout, self._walk.scales.weights, rows))
        spare = confirming and not self._wants_dense and self.layout.plain_cost > _DEAR
        if self.layout.fits and not spare:
            return whole
        part = self.of_products(whole.times, metric, free)
        if part is not None:
            part.whole = whole.matrix()
        return part

    def of_products(
        self, product: Operator, metric: Metric | None, free: Mask | None
    ) -> Subspace | None:
        """Lanczos's steps, led by the estimate in hand, from the gradient and from anywhere."""
        walk, n = self._walk, self._n
        weights = walk.scales.weights

        def follow(change: Vector) -> Vector:
            direction = change / weights / weights if metric is None else metric.solve(change)
            return direction if free is None else direction * free

        anywhere = generic_direction(n, 5) / weights * (True if free is None else free)
        count = min(max(walk.path.steps // _STEPS_PER_PRODUCT, PRODUCTS), _MOST_PRODUCTS)
        count = min(count, n, max(_BASIS_NUMBERS // n, PRODUCTS // 2))
        spectrum = lanczos(product, follow, [follow(walk.gradient), anywhere], weights, count)
        return None if spectrum is None else Subspace(spectrum, weights)
