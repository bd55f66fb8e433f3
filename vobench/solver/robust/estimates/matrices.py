"""Which kind of model a Hessian becomes: dense, sparse, or a few products."""

from typing import TYPE_CHECKING, Any

import numpy as np

from vobench.solver.arrays import Matrix, Vector, is_finite
from vobench.solver.box import Mask
from vobench.solver.limits import MAX_DENSE_VARIABLES
from vobench.solver.robust.directions import generic_direction
from vobench.solver.robust.models.conjugate import Probe, probe
from vobench.solver.robust.models.curvature import Curvature
from vobench.solver.robust.models.dense import Dense
from vobench.solver.robust.models.keeping import LARGEST_DENSE_METRIC
from vobench.solver.robust.models.metric import Metric
from vobench.solver.robust.models.subspace import Operator, Subspace, lanczos
from vobench.solver.robust.walk import Walk

if TYPE_CHECKING:
    from vobench.solver.robust.estimates.groups import Groups
    from vobench.solver.robust.estimates.sparse_models import SparseModels
    from vobench.solver.robust.models.sparse import Sparse

PRODUCTS = 20  # find a negative curvature of about a hundredth of the largest
_MOST_PRODUCTS = 60
_STEPS_PER_PRODUCT = 10  # a long run shows a wide spectrum, and can afford a closer look at it
_BASIS_NUMBERS = 10**8  # 0.8 GB
_LARGEST_UNASKED = 1000  # variables: past this, no dense Hessian is made unless it is wanted
_AXES = 6  # are enough beside a probe that found the weakest
_LEAST_PROBE = 300  # products, which find a negative curvature of about 1e-4 of the largest
_LONGEST_PROBE = 3000
SUPPLIED_ERROR = 1e-13  # some hundreds of roundings, as in a sum over data


class Matrices:
    def __init__(self, walk: Walk, pattern: Any, final_hessian: bool) -> None:
        self._walk, self.pattern = walk, pattern
        self._n = len(walk.x)
        self._wants_dense = final_hessian and self._n <= MAX_DENSE_VARIABLES
        self._groups: Groups | None = None
        self._sparse: SparseModels | None = None
        self._exact: tuple[Sparse, Mask | None] | None = None  # the last one, and what was free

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

        self._exact = None  # frees its factors
        if not is_finite(matrix.data):
            return None
        matrix = symmetric(matrix)
        if self._n <= LARGEST_DENSE_METRIC:
            return self.of_dense(matrix.toarray() + (0 if rows is None else rows.T @ rows))
        self._sparse = self._sparse or SparseModels(self._walk, matrix)
        hessian = self._sparse.exact(matrix, rows)
        self.learnt(hessian)
        self._exact = hessian, free
        if confirming:
            return self.refined(metric)
        try:
            return self._sparse.for_step(hessian)
        except MemoryError:  # the layout has noted it, and now prices factors out
            return self._sparse.for_step(hessian)

    def refined(self, metric: Metric | None) -> Curvature | None:
        """The last sparse Hessian, fit for a verdict: with factors, unless products cost less."""
        assert self._sparse is not None
        assert self._exact is not None
        (hessian, free), sparse = self._exact, self._sparse
        if self._wants_dense:
            return sparse.priced(hessian)
        most = sparse.products_to_confirm(metric is not None and metric.has_factors)
        if most >= PRODUCTS // 2:
            size = np.abs(hessian.diagonal)
            diagonal = np.where(size > 0, size, size.max() or 1.0)
            solve = (lambda vector: vector / diagonal) if metric is None else metric.solve
            found = self._probed(
                hessian.times, solve, np.sqrt(diagonal), free, min(most, _LONGEST_PROBE)
            )
            if found.is_conclusive or most > _LONGEST_PROBE:
                part = self._subspace(hessian.times, solve, free, found.direction, _AXES)
                if part is not None:
                    part.whole = hessian.matrix()
                return part
        return sparse.priced(hessian)

    def of_products(
        self, product: Operator, metric: Metric | None, free: Mask | None
    ) -> Subspace | None:
        """A few directions of a Hessian that is known only by its products."""
        walk, n = self._walk, self._n
        weights = walk.scales.weights
        solve = (lambda change: change / weights / weights) if metric is None else metric.solve
        count = min(max(walk.path.steps // _STEPS_PER_PRODUCT, PRODUCTS), _MOST_PRODUCTS)
        count = min(count, n, max(_BASIS_NUMBERS // n, PRODUCTS // 2))
        anywhere = generic_direction(n, 5) / weights
        if n > LARGEST_DENSE_METRIC:
            most = _LEAST_PROBE + walk.path.steps // 2
            diagonal = weights * weights if metric is None else metric.diagonal
            plain = solve if metric and metric.has_factors else lambda change: change / diagonal
            anywhere = self._probed(product, plain, np.sqrt(diagonal), free, most).direction
        return self._subspace(product, solve, free, anywhere, count)

    def _probed(
        self, product: Operator, solve: Operator, scales: Vector, free: Mask | None, most: float
    ) -> Probe:
        generic = generic_direction(self._n, 5)
        if free is None:
            return probe(product, solve, generic, scales, most)
        return probe(
            lambda v: product(v) * free, lambda v: solve(v) * free, generic * free, scales, most
        )

    def _subspace(
        self, product: Operator, solve: Operator, free: Mask | None, seed: Vector, count: int
    ) -> Subspace | None:
        """Lanczos's steps, led by the estimate in hand, from the gradient and from `seed`."""
        walk = self._walk
        weights = walk.scales.weights

        def follow(change: Vector) -> Vector:
            return solve(change) if free is None else solve(change) * free

        seeds = [follow(walk.gradient), seed if free is None else seed * free]
        spectrum = lanczos(product, follow, seeds, weights, count)
        return None if spectrum is None else Subspace(spectrum, weights)
