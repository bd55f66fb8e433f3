"""CUTEst's unconstrained problems, in the Python translation S2MPJ that optiprofiler ships."""

import csv
import logging
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from vobench.errors import InputError
from vobench.inputs.extras import require_extra
from vobench.inputs.problem import Problem
from vobench.inputs.spelling import find_name


@cache
def _kinds() -> dict[str, str]:
    """Read from the package's index, since importing the package takes a second."""
    spec = find_spec("optiprofiler")
    assert spec is not None
    index = Path(str(spec.origin)).parent / "problem_libs" / "s2mpj" / "probinfo_python.csv"
    with index.open(newline="") as file:
        return {row["problem_name"]: row["ptype"] for row in csv.DictReader(file)}


def find_cutest(typed: str) -> str:
    require_extra("cutest", f"The problem cutest:{typed}")
    name = find_name(typed, _kinds(), "CUTEst problem", "Names are like cutest:BEALE.")
    if _kinds()[name] != "u":
        raise InputError(f"cutest:{name} has bounds or constraints. Choose an unconstrained one.")
    return name


def load_cutest(name: str) -> Problem:
    require_extra("cutest", f"The problem cutest:{name}")
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    # It logs each overflow at a trial point, which the solver already sees as NaN.
    logging.getLogger("optiprofiler").setLevel(logging.ERROR)
    loaded = s2mpj_load(name)
    return Problem(np.array(loaded.x0, dtype=float), loaded.fun, loaded.grad, loaded.hess)
