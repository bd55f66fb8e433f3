"""All that was seen at the point where a run ends."""

from dataclasses import dataclass, field

import numpy as np

from vobench.solver.arrays import Vector
from vobench.solver.robust.verdict.line import Shape

_TAKES_PART = 0.05  # of the largest relative move along a direction


@dataclass
class Findings:
    shapes: dict[Shape, set[int]] = field(default_factory=dict)  # with the variables that show each
    roughness: float = 0.0
    no_derivatives: bool = False
    bad_gradient: bool = False
    unexplained: bool = False  # the model promises a fall that f neither shows nor refutes

    def note(self, shape: Shape, relative_move: Vector) -> None:
        parts = np.abs(relative_move)
        variables = np.flatnonzero(parts >= _TAKES_PART * parts.max())
        self.shapes.setdefault(shape, set()).update(variables.tolist())

    def is_a_bowl(self) -> bool:
        return self.shapes.keys() <= {Shape.BOWL}
