"""A problem from a formula, which is parsed as mathematics and never run as code."""

import re

import numpy as np

from vobench.inputs.formula.expression import Evaluator
from vobench.inputs.formula.parser import parse
from vobench.inputs.problem import Problem


def problem_from_formula(text: str) -> Problem:
    """Its x0 gives only the size: the user must choose the start."""
    names, steps = parse(text)
    variables = tuple(sorted(names, key=_natural_order))
    evaluator = Evaluator(variables, steps)
    x0 = np.zeros(len(variables))
    return Problem(x0, evaluator.value, evaluator.gradient, evaluator.hessian, variables=variables)


def _natural_order(name: str) -> tuple[list[str], str]:
    """Alphabetical, but with x2 before x10."""
    parts = re.split(r"(\d+)", name.casefold())
    return [part.zfill(20) if part.isdigit() else part for part in parts], name
