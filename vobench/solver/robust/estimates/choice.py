"""The source of derivatives that suits what an objective supplies."""

from vobench.solver.robust.estimates.gradients import FromGradients
from vobench.solver.robust.estimates.hessians import FromHessians
from vobench.solver.robust.estimates.residuals import FromResiduals
from vobench.solver.robust.estimates.source import Source, Wishes
from vobench.solver.robust.estimates.values import FromValues
from vobench.solver.robust.walk import Walk
from vobench.solver.sum_of_squares import SumOfSquares


def source_for(walk: Walk, wishes: Wishes) -> Source:
    if isinstance(walk.objective, SumOfSquares):
        return FromResiduals(walk, wishes)
    kinds: dict[int, type[Source]] = {1: FromValues, 2: FromGradients, 3: FromHessians}
    return kinds[walk.objective.maxav](walk, wishes)
