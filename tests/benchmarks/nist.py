"""NIST's 27 nonlinear regressions from both starts, beside SciPy: python nist.py FOLDER.

FOLDER holds the .dat files of NIST's Statistical Reference Datasets, which are not shipped.
"""

import re
import sys
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import sympy
from scipy import optimize

import vobench
from vobench.report.formats import FORMATS
from vobench.report.table import Table


class Regression(NamedTuple):
    name: str
    starts: np.ndarray
    parameters: np.ndarray
    errors: np.ndarray
    squares: float
    x: np.ndarray
    y: np.ndarray
    model: object
    slopes: object
    bends: object


def read(path):
    text = path.read_text("ascii")
    rows = np.array([r.split() for r in re.findall(r"(?m)^\s*b\d+\s*=(.*)$", text)], dtype=float)
    names, *lines = text.rpartition("Data:")[2].strip().splitlines()
    y, *x = np.loadtxt(lines).T
    left, right = re.search(r"(?s)(log\[y\]|y)\s*=([^=]*?b1[^=]*?)\+\s*e\s", text).groups()
    right = " ".join(right.translate(str.maketrans("[]", "()")).replace("arctan", "atan").split())
    b, inputs = sympy.symbols(f"b1:{len(rows) + 1}"), sympy.symbols(names.split()[1:])
    model = sympy.sympify(right)

    def compiled(expressions):
        function = sympy.lambdify([inputs, *b], expressions)
        return lambda x, *p: np.stack(np.broadcast_arrays(x[0], *function(x, *p))[1:], axis=-1)

    value = compiled([model])
    return Regression(
        path.stem,
        rows[:, :2].T,
        *rows[:, 2:].T,
        float(re.search(r"Residual Sum of Squares:\s*(\S+)", text)[1]),
        np.array(x),
        y if left == "y" else np.log(y),
        lambda x, *p: value(x, *p)[:, 0],
        compiled([model.diff(one) for one in b]),
        compiled([model.diff(one, other) for one in b for other in b]),
    )


def agree(found, certified, digits):
    return bool((np.abs(found - certified) <= 10.0**-digits * np.abs(certified)).all())


def fits_as_well(case, found):
    """To six digits, or to rounding where the data are exact."""
    residuals = case.model(case.x, *found) - case.y
    return bool(residuals @ residuals <= case.squares * (1 + 1e-6) + 1e-18 * case.y @ case.y)


def fitted(library, case, start, with_jacobian):
    jacobian = case.slopes if with_jacobian else None
    try:
        found, covariance = library.curve_fit(case.model, case.x, case.y, start, jac=jacobian)
    except RuntimeError:
        return False, False, False
    right = agree(found, case.parameters, 4)
    errors = np.sqrt(covariance.diagonal())
    return right, right and agree(errors, case.errors, 3), fits_as_well(case, found)


def minimized(case, start, maxav):
    def residuals(p):
        return case.model(case.x, *p) - case.y

    def hessian(p):
        slopes = case.slopes(case.x, *p)
        return 2 * slopes.T @ slopes + 2 * (residuals(p) @ case.bends(case.x, *p)).reshape(
            len(p), -1
        )

    derivatives = {"jac": lambda p: 2 * residuals(p) @ case.slopes(case.x, *p), "hess": hessian}
    given = dict(list(derivatives.items())[: maxav - 1])
    result = vobench.minimize(lambda p: residuals(p) @ residuals(p), start, **given)
    return (
        result.success and agree(result.x, case.parameters, 4),
        None,
        fits_as_well(case, result.x),
    )


def row(call, supplied, runs, attempt):
    outcomes = {label: attempt(case, start) for label, case, start in runs}
    parameters, errors, squares = zip(*outcomes.values(), strict=True)
    return {
        "call": call,
        "supplied": supplied,
        "runs": len(runs),
        "parameters": sum(parameters),
        "errors": None if None in errors else sum(errors),
        "squares": sum(squares),
        "missed": ", ".join(
            label + " (=)" * as_well for label, (right, _, as_well) in outcomes.items() if not right
        ),
    }


def main(folder):
    cases = [read(path) for path in sorted(folder.glob("*.dat"))]
    if not cases:
        sys.exit(f"{folder} holds no .dat file. Download NIST's nonlinear regression data sets.")
    runs = [(f"{c.name} {k}", c, start) for c in cases for k, start in enumerate(c.starts, 1)]
    rows = [
        row(
            f"{name}.curve_fit", supplied, runs, lambda *run, a=library, j=given: fitted(a, *run, j)
        )
        for supplied, given in (("Jacobian", True), ("values", False))
        for name, library in (("vobench", vobench), ("scipy", optimize))
    ]
    rows += [
        row("vobench.minimize", f"MAXAV {maxav}", runs, lambda *run, m=maxav: minimized(*run, m))
        for maxav in (3, 2, 1)
    ]
    columns = {name: name for name in ("call", "supplied", "runs")}
    columns |= {"parameters": "parameters to 4 digits", "errors": "errors to 3"}
    columns |= {"squares": "sum of squares to 6", "missed": "parameters missed"}
    notes = [
        "Default settings, against NIST's certified values. minimize must also report success.",
        "(=) marks a miss that has the certified sum of squares, as when two terms trade places.",
        "Twelve of these regressions are also in the tuning half of CUTEst's equations.",
    ]
    print(
        FORMATS["markdown"]([Table("nist", "NIST's regressions (measured)", columns, rows, notes)])
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(Path(sys.argv[1]))
