"""The order in which a stopped run is examined: the cheap check first, then the dearer ones."""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from vobench.solver.arrays import Vector, displaced, max_norm
from vobench.solver.driver import Verdict
from vobench.solver.robust.directions import generic_direction
from vobench.solver.robust.estimates.source import Source
from vobench.solver.robust.models.curvature import Curvature, Index
from vobench.solver.robust.models.model import Model
from vobench.solver.robust.models.trust_region import Step
from vobench.solver.robust.path import Point
from vobench.solver.robust.stopping import Stopping
from vobench.solver.robust.verdict import errors
from vobench.solver.robust.verdict.agreement import contradicts_gradient, is_regular
from vobench.solver.robust.verdict.decision import decide
from vobench.solver.robust.verdict.findings import Findings, Shape
from vobench.solver.robust.verdict.gauge import NEAR, Gauge
from vobench.solver.robust.verdict.holding import loose_among
from vobench.solver.robust.verdict.retreat import way_back
from vobench.solver.robust.verdict.survey import Survey
from vobench.solver.robust.verdict.tails import has_drifted, last_stretch
from vobench.solver.status import Status

_PAST_THE_STEP = 4.0  # times the fall that is left, for each axis: x^3 and exp(x) then show
_PAST_THE_STALL = 1e4  # times a fall that f refused: the gradient's error then no longer shows
_MOST_IDLE_ROUNDS = 60  # examinations that send the run on without a fall that matters
_CHANGED = 10.0  # two measurements of the same noise differ by less than this factor
_SHOWN = 1e-12  # of f: a fall that only cancellation inside f could hide
_AT_THE_FENCE = 0.25  # of the variable's size
_NO_VARIABLES = np.zeros(0, dtype=np.intp)

NOT_A_MINIMUM = "The run did not end at a minimum."


@dataclass(slots=True)
class Retreat:
    point: Point


# A verdict, a point from which to go on, or None for a fresh Hessian at the same point.
Answer: TypeAlias = Verdict | Point | Retreat | None


class Examiner:
    def __init__(self, source: Source, stopping: Stopping, wants_errors: bool) -> None:
        self._source, self._walk, self._stopping = source, source.walk, stopping
        self._wants_errors, self._bounds = wants_errors, source.walk.box
        self._measured_at: Vector | None = None
        self._idle_rounds, self._last_fall = 0, 0.0
        self._probed_to = math.inf  # f at the last lower point that a probe found
        self.was_measured_again = False
        self.shapes: dict[Shape, set[int]] = {}
        self._fenced: set[int] = set()
        self.vouched: Curvature | str = NOT_A_MINIMUM  # the Hessian to invert, or why there is none

    def examine(self, model: Model, stalled: bool) -> Answer:
        """The run has stopped, since its step is negligible or since no step lowers f."""
        walk, source = self._walk, self._source
        # Steps that only the gradient judged have undone a probe's gain: that much is its error.
        if (undone := walk.fun - self._probed_to) > walk.noise.level:
            walk.noise.note_roughness(walk.fun, undone)
        step = model.newton or model.within(NEAR)
        left = 0.0 if step is None else step.predicted
        gauge = Gauge(source, 0.0 if stalled else left, self._stopping.vanishing())
        if self._is_idle(gauge):
            return self.end(Findings(unexplained=True))
        if source.is_too_coarse():
            return None
        if walk.fun <= source.floor + gauge.significant and step and step.length < NEAR:
            return self.end(Findings())
        if self._noise_is_in_doubt(gauge, left, stalled) and (
            again := self._after_measuring_noise(left)
        ):
            return again[0]
        if self._has_loose_slopes(gauge):
            return None
        interior, doubtful = model.face, _NO_VARIABLES
        if walk.box.binds:
            touched = walk.box.touched(walk.x)
            interior = interior.face(~touched)
            doubtful = np.flatnonzero(touched & ~source.firmly_held())  # no slope holds them there
        troubled = left > gauge.significant
        height = (_PAST_THE_STALL if troubled else _PAST_THE_STEP * interior.size) * left
        suspect = (troubled and left > gauge.harmless) or has_drifted(gauge)
        regular = not suspect and is_regular(gauge, interior, height)
        if regular and not len(doubtful):
            return self._with_errors(gauge, Findings(), interior, regular)
        if not regular:
            if not gauge.has_vanished and (again := self._after_measuring_noise(left)):
                return again[0]
            if source.improve():
                return None
        found = self._surveyed(gauge, model, step, doubtful)
        if not isinstance(found, Findings):
            return found
        return self._with_errors(gauge, found, interior, regular)

    def _noise_is_in_doubt(self, gauge: Gauge, left: float, stalled: bool) -> bool:
        """Neither noise that was measured elsewhere nor a mere model of it may decide here."""
        noise, fun = self._walk.noise, self._walk.fun
        is_inherited = noise.measured_level() > _CHANGED * noise.rounding(fun)
        is_shown = stalled and left > max(_SHOWN * abs(fun), self._stopping.slight())
        return is_inherited or is_shown or left > gauge.significant

    def _surveyed(
        self, gauge: Gauge, model: Model, step: Step | None, doubtful: Index
    ) -> Findings | Answer:
        walk, descent = self._walk, None
        if step is not None and step.predicted > gauge.significant:
            descent = -step.d2
            if step.predicted > gauge.harmless and self.finds_gradient_wrong(descent):
                return Findings(bad_gradient=True)
        covered = model.curvature
        if walk.box.binds:
            covered = covered.face(~self._source.firmly_held())
        found = Survey(gauge, covered).run(descent, doubtful)
        if isinstance(found, Point):
            return self._going_on(gauge, found)
        if Shape.ROUGH in found.shapes:
            walk.noise.note_roughness(walk.fun, max(found.roughness, gauge.significant))
            return self._retreat()
        if (stretch := last_stretch(gauge)) is not None:
            found.note(Shape.ASYMPTOTE, stretch / gauge.sizes)
        return found

    def _with_errors(
        self, gauge: Gauge, found: Findings, interior: Curvature, regular: bool
    ) -> Verdict:
        verdict = self.end(found)
        if verdict.status is Status.CONVERGED and self._wants_errors:
            self.vouched = errors.vouched_for(gauge, interior, found, regular)
            self.was_measured_again = self.vouched is not interior
        return verdict

    def finds_gradient_wrong(self, direction: Vector | None = None) -> bool:
        """Along a direction, or else downhill and anywhere. Only an error that does harm counts."""
        walk, gauge = self._walk, Gauge(self._source, 0.0, 0.0)
        if not self._source.may_be_wrong:
            return False
        ways = [direction]
        if direction is None:
            anywhere = gauge.sizes * generic_direction(len(walk.x), 2)
            ways = [-walk.gradient * gauge.sizes**2, anywhere]
            if (metric := self._source.metric) is not None:
                ways.append(-metric.solve(walk.gradient))
        steps = (
            NEAR * way / max_norm(way / gauge.sizes)
            for way in ways
            if way is not None and way.any()
        )
        inside = (walk.box.project(walk.x + step) - walk.x for step in steps)
        return any(contradicts_gradient(gauge, step, gauge.harmless) for step in inside)

    def end(self, findings: Findings) -> Verdict:
        walk = self._walk
        for i in self._fenced:
            if walk.box.room(walk.x)[i] < _AT_THE_FENCE * walk.sizes()[i]:
                findings.note(Shape.ASYMPTOTE, displaced(0 * walk.x, i, 1.0))
        self.shapes = findings.shapes
        return decide(findings, walk, self._stopping.meets_tolerance())

    def _is_idle(self, gauge: Gauge) -> bool:
        fall, self._last_fall = (
            self._walk.path.total_fall - self._last_fall,
            self._walk.path.total_fall,
        )
        self._idle_rounds += not fall > max(gauge.harmless, gauge.significant)
        return self._idle_rounds > _MOST_IDLE_ROUNDS

    def _has_loose_slopes(self, gauge: Gauge) -> bool:
        """If so, the next Hessian covers those variables too."""
        source, box, x = self._source, self._walk.box, self._walk.x
        if not box.binds or (source.loose and source.loose[0] is x):
            return False
        if not (held := source.firmly_held() & (box.lower < box.upper)).any():
            return False
        source.loose = x, loose_among(gauge, held)
        return bool(source.loose[1].any())

    def _after_measuring_noise(self, left: float) -> tuple[Retreat | None] | None:
        """The answer that the noise here calls for, if it calls for one."""
        walk = self._walk
        if self._measured_at is walk.x:
            return None
        self._measured_at, assumed = walk.x, walk.noise.level
        walk.measure_noise()
        if (retreat := self._retreat()) is not None:
            return (retreat,)
        gave_up_early = _CHANGED * walk.noise.level < min(assumed, left)
        return (None,) if self._source.is_misled_by_noise() or gave_up_early else None

    def _retreat(self) -> Retreat | None:
        if (back := way_back(self._walk)) is None:
            return None
        point, box, variable = back
        self._fenced.add(variable)
        self._walk.go_back(point, box)
        self._probed_to = math.inf
        return Retreat(point)

    def _going_on(self, gauge: Gauge, lower: Point) -> Answer:
        walk, source = self._walk, self._source
        if gauge.has_vanished and self._measured_at is not walk.x:
            self._measured_at = walk.x
            walk.measure_noise()
            if not lower.fall > gauge.significant:
                return None
        if source.may_be_wrong and contradicts_gradient(gauge, lower.x - walk.x):
            if lower.fall > gauge.harmless:
                return self.end(Findings(bad_gradient=True))
            walk.noise.note_roughness(lower.fun, lower.fall)
        lower.gradient = None
        if source.add_gradient(lower, lower.fall):
            self._probed_to = lower.fun
            return lower
        findings = Findings()
        findings.note(Shape.EDGE, (lower.x - walk.x) / gauge.sizes)
        return self.end(findings)
