"""From the factors that gave a step to the estimate that the next steps use."""

import numpy as np

from vobench.solver.arrays import EPSILON, Vector
from vobench.solver.robust.models.dense_metric import DenseMetric, YoungMetric
from vobench.solver.robust.models.limited_memory import LimitedMemory
from vobench.solver.robust.models.metric import Metric
from vobench.solver.robust.models.products import times
from vobench.solver.robust.models.subspace import Subspace
from vobench.solver.robust.models.trust_region import Step

# Past this, a dense update and differences along its axes take longer than most functions do.
LARGEST_DENSE_METRIC = 200


def guessed_metric(diagonal: Vector) -> Metric:
    return (
        YoungMetric(diagonal) if len(diagonal) <= LARGEST_DENSE_METRIC else LimitedMemory(diagonal)
    )


def kept_metric(step: Step, s: Vector, y: Vector, curvatures: Vector) -> Metric | None:
    """The step's shifted Hessian, updated by a secant pair; None if it has no whole factors.

    A variable that the factors leave out, being on a bound, gets its entry of `curvatures`.
    """
    face, shift = step.face, step.shift
    if isinstance(face, Subspace) or face.ready_step is not None:
        return None
    diagonal = np.abs(face.diagonal + shift * face.squares)
    beside = None
    if face.index is not None:
        beside = ~face.covers()
        relative = curvatures / face.squares
        floor = max(shift, EPSILON * relative.max()) or 1.0
        typical = np.where(relative > floor, relative, max(relative.mean(), floor))
        diagonal[beside] = (typical * face.squares)[beside]
    if face.n <= LARGEST_DENSE_METRIC and (roots := face.roots(shift)) is not None:
        root, factor = roots
        if face.index is not None:
            block = np.ix_(face.index, face.index)
            root, factor = np.diag(np.sqrt(diagonal)), np.diag(1 / np.sqrt(diagonal))
            root[block], factor[block] = roots
        dense = DenseMetric(factor, np.einsum("ij,ij->j", root, root))
        whitened = times(root, s)
        dense.update(s, y, whitened, times(root.T, whitened))
        return dense

    def first(right_side: Vector) -> Vector:
        solved = step.solve(right_side)
        return solved if beside is None else np.where(beside, right_side / diagonal, solved)

    limited = LimitedMemory(diagonal, first)
    pushed = face.times(s) + shift * face.squares * s
    limited.update(s, y, pushed if beside is None else np.where(beside, diagonal * s, pushed))
    return limited
