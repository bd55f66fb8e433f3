"""The Hessian 2 J'J, where J is too large to be made dense."""

import math
from typing import Any

import numpy as np

from vobench.solver.box import Mask
from vobench.solver.robust.estimates.matrices import Matrices
from vobench.solver.robust.models.curvature import Curvature
from vobench.solver.robust.models.metric import Metric

_MOST_FILL = 2e8  # products in J'J, past which it is not formed


def normal_curvature(
    jacobian: Any, matrices: Matrices, confirming: bool, metric: Metric | None, free: Mask | None
) -> Curvature | None:
    """Sparse, with the dense rows of J kept apart, or else by products."""
    from vobench.solver.robust.models.sparse_factors import dense_rows

    if hasattr(jacobian, "tocsr"):
        rows, thin = None, jacobian
        if len(crowded := dense_rows(jacobian)):
            rows = math.sqrt(2) * jacobian[crowded].toarray()
            thin = jacobian[np.setdiff1d(np.arange(jacobian.shape[0]), crowded)]
        if (np.diff(thin.indptr).astype(float) ** 2).sum() <= _MOST_FILL:
            normal = thin.T.tocsr() @ thin
            normal.data *= 2
            normal.sort_indices()
            return matrices.of_sparse(normal, confirming, metric, free, rows)
    return matrices.of_products(lambda v: 2 * (jacobian.T @ (jacobian @ v)), metric, free)
