"""The iteration of the robust rules: cheap steps, then a Hessian, then a curved step or a look."""

import math
from dataclasses import dataclass, field

from vobench.solver.arrays import Vector
from vobench.solver.box import Box
from vobench.solver.driver import Iterate, Iterates, Verdict
from vobench.solver.objective import Objective
from vobench.solver.robust.estimates.choice import source_for
from vobench.solver.robust.estimates.source import Source, Wishes
from vobench.solver.robust.models.model import Model
from vobench.solver.robust.steps.curved import CurvedStep
from vobench.solver.robust.steps.kept import kept_steps
from vobench.solver.robust.steps.settling import onto_bounds
from vobench.solver.robust.steps.stride import Stride
from vobench.solver.robust.stopping import Stopping
from vobench.solver.robust.verdict.examiner import Examiner, Retreat
from vobench.solver.robust.verdict.findings import Findings
from vobench.solver.robust.walk import Walk
from vobench.solver.status import Status

_FEEBLE_STEPS = 2  # in a row, after which the run counts as stalled
_CHECK_GRADIENT_EVERY = 40  # Hessians: a wrong gradient can make a run crawl and never stall


@dataclass(frozen=True)
class Options:
    tolerance: float | None = None
    bounds: tuple[Vector, Vector] | None = None  # with the start between them
    wishes: Wishes = field(default_factory=Wishes)
    max_order: int = 4
    curved_search: bool = True
    keep_factors: bool = True


class Run:
    """After `iterates` has ended, `source` and `examiner` hold what the run has learnt."""

    source: Source | None = None
    examiner: Examiner | None = None

    def __init__(self, options: Options) -> None:
        self._options = options
        self._hessians = self._feeble_steps = 0

    def iterates(self, objective: Objective, x0: Vector) -> Iterates:
        options = self._options
        walk = Walk(objective, x0, Box.of(len(x0), options.bounds))
        source = self.source = source_for(walk, options.wishes)
        if not (math.isfinite(walk.fun) and source.add_gradient(walk.here)):
            return Status.NOT_FINITE
        walk.learn_slopes()
        stopping = Stopping(walk, options.tolerance, source.resolution)
        examiner = self.examiner = Examiner(source, stopping, source.reports_hessian)
        curved = CurvedStep(Stride(source, stopping), options.max_order, options.curved_search)
        yield Iterate(walk.x, walk.fun, walk.gradient)
        cheap_steps = options.keep_factors and source.starts_with_cheap_steps()
        while not walk.path.has_run_away(walk.fun):
            confirming = cheap_steps and (yield from kept_steps(curved))
            if (point := onto_bounds(curved.stride)) is not None:
                yield curved.stride.commit(point)
            result = self._with_fresh_hessian(curved, examiner, confirming)
            if isinstance(result, Verdict):
                return result
            if result is not None:
                yield result
            cheap_steps = options.keep_factors and result is not None and source.has_factors()
        return examiner.end(Findings())

    def _with_fresh_hessian(
        self, curved: CurvedStep, examiner: Examiner, confirming: bool
    ) -> Iterate | Verdict | None:
        """None asks for another Hessian at the same point, now that more is known."""
        stride, source, walk = curved.stride, curved.stride.source, curved.stride.walk
        self._hessians += 1
        if walk.path.has_run_away(walk.fun):
            return None
        if self._hessians % _CHECK_GRADIENT_EVERY == 0 and examiner.finds_gradient_wrong():
            return examiner.end(Findings(bad_gradient=True))
        if (curvature := source.curvature(confirming)) is None:
            return examiner.end(Findings(no_derivatives=True))
        while True:
            model = Model(curvature, walk.x, walk.gradient, walk.box)
            newton = model.newton
            done = newton is not None and stride.is_done(newton.d2, newton.predicted)
            may_step = not done and self._feeble_steps < _FEEBLE_STEPS
            if may_step and (iterate := self._step(curved, model)):
                return iterate
            if not curvature.is_rough:
                break
            if (curvature := source.refined()) is None:
                return examiner.end(Findings(no_derivatives=True))
        self._feeble_steps = 0
        answer = examiner.examine(model, stalled=not done)
        if isinstance(answer, Retreat):
            return stride.restart()
        return answer if answer is None or isinstance(answer, Verdict) else stride.jump(answer)

    def _step(self, curved: CurvedStep, model: Model) -> Iterate | None:
        stride, walk = curved.stride, curved.stride.walk
        x, radius = walk.x, stride.radius
        if (iterate := curved.take(model)) is not None:
            feeble = stride.is_feeble(walk.x - x, stride.stopping.last_fall, stride.radius < radius)
            self._feeble_steps = self._feeble_steps + 1 if feeble else 0
            if stride.radius < radius:
                stride.source.note_poor_step(stride.radius / radius)
        return iterate
