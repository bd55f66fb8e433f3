"""How a sparse Hessian is put to use: by conjugate gradients, until factors would be cheaper."""

import math
from typing import Any

import numpy as np
from scipy.sparse import diags_array, tril, triu

from vobench.solver.arrays import EPSILON, Matrix, length
from vobench.solver.box import Box
from vobench.solver.robust.directions import generic_direction
from vobench.solver.robust.models.conjugate import descend
from vobench.solver.robust.models.interior import interior_step
from vobench.solver.robust.models.sparse import Sparse
from vobench.solver.robust.models.sparse_factors import Layout
from vobench.solver.robust.models.work import Work
from vobench.solver.robust.walk import Walk

_ASYMMETRY = 1e-10  # less is rounding
# What one solve by products may cost, and all of them together, in factorizations.
_ONE_SOLVE, _ALL_SOLVES = 0.5, 1.0
_MOST_PRODUCTS = 5000  # in one solve, so that the run still reports and checks its time
_FORCING = (1e-3, 0.5)  # a solve is as loose as the last model was wrong, within these limits
_TIGHTENING = 0.1  # of the forcing, at most, from one solve to the next
_CLEAR = 100.0  # times the noise: such a fall can show how wrong a model was
_CHEAP = 5.0  # steps: a factorization that costs less may be repeated for a new face or radius
_FACES = 3
# How far Newton's step is cut before a shift is tried, with cheap factors and with dear ones.
_CUTS = (10.0, 1e4)
_RESTLESS = 3  # factorized Hessians in a row that free more variables, before the interior is tried
_SHARES = (1e-8, 2.0)  # of the shortfall: 1 is sure to do, and 2 mirrors a negative curvature
_RAISE, _LOWER = 8.0, 4.0  # of that share, after a failure and for the next Hessian


def symmetric(matrix: Any) -> Any:
    """One triangle stands for both. Otherwise each entry is averaged with its twin."""
    probe = generic_direction(matrix.shape[0])
    product = matrix @ probe
    if not length(product - matrix.T @ probe) > _ASYMMETRY * length(product):
        return matrix
    if tril(matrix, -1).count_nonzero() and triu(matrix, 1).count_nonzero():
        return ((matrix + matrix.T) / 2).tocsr()
    return (matrix + matrix.T - diags_array(matrix.diagonal())).tocsr()


class SparseModels:
    layout: Layout
    work: Work

    def __init__(self, walk: Walk, first: Any) -> None:
        self._walk, self.layout = walk, Layout(first)
        self._factorizes = False
        self._spent, self._forcing = 0.0, _FORCING[1]
        self._share = _SHARES[1]
        self._held: np.ndarray | None = None
        self._restless = 0
        self._foreseen = 0.0, 0.0  # f at the last solve by products, and the fall that it promised

    def exact(self, matrix: Any, rows: Matrix | None) -> Sparse:
        if not self.layout.suits(matrix):
            self.layout = Layout(matrix)
        self.work = Work(matrix.shape[0], matrix.nnz + (0 if rows is None else rows.size))
        return Sparse(matrix, self.layout, self._walk.scales.weights, rows)

    def cost(self) -> float:
        """Of a factorization, in steps from its factors."""
        price = self.layout.price()
        return price.work / (self.work.step + price.solve) if price.work < math.inf else math.inf

    def priced(self, hessian: Sparse) -> Sparse:
        hessian.cost = self.cost()
        is_cheap = hessian.cost < _CHEAP
        hessian.faces, hessian.longest_cut = (_FACES, _CUTS[0]) if is_cheap else (1, _CUTS[1])
        return hessian

    def for_step(self, hessian: Sparse) -> Sparse:
        if self._factorizes:
            self.layout.count_fill(self._spent)  # the pattern may have changed
        if not (self._factorizes and self.cost() < math.inf) and (allowance := self._allowance()):
            return self._by_products(hessian, allowance)
        self._factorizes = True
        convex = self._convex(self.priced(hessian))
        return self._through_interior(convex) if self._is_restless() else convex

    def products_to_confirm(self, has_factors: bool) -> float:
        """How many cost as much as a factorization would."""
        price = self.layout.price()
        if price.work == math.inf:
            return math.inf
        return price.work / (self.work.product + has_factors * (price.solve + self.work.step / 4))

    def _room(self) -> Box:
        """For a step that is subtracted from x."""
        box, x = self._walk.box, self._walk.x
        return Box(x - box.upper, x - box.lower) if box.binds else box

    def _allowance(self) -> float:
        """The work that the next solve by products may take."""
        # The pattern is not even looked at until the products have cost as much as that would.
        if self._spent < self.work.analysis:
            return self.work.analysis
        self.layout.count_fill(self._spent)
        price = self.layout.price().work
        allowance = min(_ONE_SOLVE * price, _ALL_SOLVES * price - self._spent)
        return allowance if allowance >= self.work.step else 0.0

    def _by_products(self, hessian: Sparse, allowance: float) -> Sparse:
        walk, room = self._walk, self._room()
        before, promised = self._foreseen
        if promised > _CLEAR * walk.noise.level:
            misfit = 2 * abs((before - walk.fun) / promised - 1)
            self._forcing = float(np.clip(max(misfit, _TIGHTENING * self._forcing), *_FORCING))
        # Where a curvature vanishes, the slope keeps the variable from moving far.
        diagonal = np.maximum(np.abs(hessian.diagonal), np.abs(walk.gradient) * hessian.weights)
        diagonal[diagonal == 0] = diagonal.max() or 1.0
        each = self.work.bounded_product if room.binds else self.work.product
        most = min(allowance / each, _MOST_PRODUCTS)
        found = descend(
            hessian.times, walk.gradient, diagonal, hessian.weights, room, self._forcing, most
        )
        was_priced = self._spent >= self.work.analysis and most < _MOST_PRODUCTS
        self._factorizes = was_priced and not found.is_finished
        self._spent += found.products * each
        self._foreseen = walk.fun, found.fall
        # Variables that weigh little in f are left with large errors, which one sweep mends.
        sweep = found.residual / np.maximum(hessian.majorant(np.sqrt(diagonal)), diagonal)
        return hessian.with_step(room.project(found.step + sweep))

    def _convex(self, hessian: Sparse) -> Sparse:
        """Where H is indefinite, only the rows that may be to blame are raised.

        One shift for all would hold every variable to the pace of the worst.
        """
        walk = self._walk
        free = ~walk.box.held(walk.x, walk.gradient) if walk.box.binds else None

        def is_definite(matrix: Sparse) -> bool:
            return (matrix if free is None else matrix.face(free)).factorize(0.0)

        if is_definite(hessian):
            return hessian
        shortfall = hessian.shortfall() + EPSILON * np.abs(walk.gradient) * hessian.weights
        share = max(self._share / _LOWER, _SHARES[0])
        while True:
            self._share = share = share if share < 1 else _SHARES[1]
            convex = hessian.plus(share * shortfall)
            if share == _SHARES[1] or is_definite(convex):
                return convex
            share *= _RAISE

    def _is_restless(self) -> bool:
        walk, before = self._walk, self._held
        if not walk.box.binds:
            return False
        self._held = walk.box.held(walk.x, walk.gradient)
        freed = before is not None and bool((before & ~self._held).any())
        self._restless = self._restless + 1 if freed else 0
        return self._restless >= _RESTLESS

    def _through_interior(self, convex: Sparse) -> Sparse:
        walk, room = self._walk, self._room()
        self._restless = -_RESTLESS
        moving = convex.face(room.lower < room.upper)
        assert isinstance(moving, Sparse)
        step = interior_step(
            moving.times, moving.solver, walk.gradient, moving.diagonal, walk.sizes(), room
        )
        return convex if step is None else convex.with_step(step)
