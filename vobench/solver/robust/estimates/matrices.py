"""Which kind of model a Hessian becomes: dense, sparse, or a few products."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from vobench.solver.arrays import Matrix, is_finite
from vobench.solver.box import Mask
from vobench.solver.limits import MAX_DENSE_VARIABLES
from vobench.solver.robust.estimates.product_models import AXES, ProductModels
from vobench.solver.robust.models.curvature import Curvature
from vobench.solver.robust.models.dense import Dense
from vobench.solver.robust.models.keeping import LARGEST_DENSE_METRIC
from vobench.solver.robust.models.metric import Metric
from vobench.solver.robust.models.subspace import Operator
from vobench.solver.robust.walk import Walk
from vobench.solver.sum_of_squares import SumOfSquares

if TYPE_CHECKING:
    from vobench.solver.robust.estimates.groups import Groups
    from vobench.solver.robust.estimates.sparse_models import SparseModels

_LARGEST_UNASKED = 1000  # variables: past this, no dense Hessian is made unless it is wanted
SUPPLIED_ERROR = 1e-13  # some hundreds of roundings, as in a sum over data


class Matrices:
    def __init__(self, walk: Walk, pattern: Any, final_hessian: bool) -> None:
        self._walk, self.pattern = walk, pattern
        self._n = len(walk.x)
        self._wants_dense = final_hessian and self._n <= MAX_DENSE_VARIABLES
        self._groups: Groups | None = None
        self._sparse: SparseModels | None = None
        self._products = ProductModels(walk)
        self._refine: Callable[[Metric | None], Curvature | None] | None = None

    def groups(self, symmetric: bool = True) -> "Groups":
        from vobench.solver.robust.estimates.groups import Groups

        if self._groups is None:
            self._groups = Groups(self.pattern, symmetric)
        return self._groups

    def prefers_products(self, confirming: bool) -> bool:
        if self._wants_dense:
            return False
        return self._n > (AXES if confirming else _LARGEST_UNASKED)

    def factorization_cost(self, metric: Metric | None) -> float:
        """In steps from kept factors; nothing while the run does without them."""
        sparse = self._sparse
        return sparse.cost() if sparse and metric and metric.has_factors else 0.0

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

    def of_sparse(
        self,
        matrix: Any,
        confirming: bool,
        metric: Metric | None,
        free: Mask | None,
        rows: Matrix | None = None,
    ) -> Curvature | None:
        """Unless it is `confirming`, the model may be a rough one, which `refined` replaces."""
        from vobench.solver.robust.estimates.sparse_models import SparseModels, symmetric

        self._refine = None  # frees the last one's factors
        if matrix.nnz and not is_finite(matrix.data):
            return None
        matrix = symmetric(matrix)
        if self._n <= LARGEST_DENSE_METRIC:
            return self.of_dense(matrix.toarray() + (0 if rows is None else rows.T @ rows))
        sparse = self._sparse = self._sparse or SparseModels(self._walk, self._products, matrix)
        hessian = sparse.exact(matrix, rows)
        self.learnt(hessian)
        needs_factors = self._wants_dense and not isinstance(self._walk.objective, SumOfSquares)
        self._refine = partial(sparse.for_verdict, hessian, free, needs_factors)
        return self.refined(metric) if confirming else sparse.for_step(hessian)

    def of_products(
        self, product: Operator, metric: Metric | None, free: Mask | None
    ) -> Curvature | None:
        """Of a Hessian that is known in no other way. The model may be a rough one."""
        self._refine = lambda metric: self._products.thorough(product, metric, free)
        if self._n <= LARGEST_DENSE_METRIC:
            return self.refined(metric)
        return self._products.rough(product, metric)

    def refined(self, metric: Metric | None) -> Curvature | None:
        """The last Hessian, fit for a verdict."""
        assert self._refine is not None
        return self._refine(metric)
