"""The report's figures, and how a measured one is set beside them."""

from functools import cache
from typing import Any

import yaml

from vobench.harness.run_spec import RunSpec
from vobench.inputs.files import data_file
from vobench.report.table import Beside

LEGEND = (
    "Each cell is: measured (published). = marks agreement to the published digits, "
    "? a doubtful cell of the scan, and - a figure that one side lacks."
)


@cache
def published() -> dict[str, Any]:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    return yaml.load(data_file("published.yaml").read_text(), loader)


def reports_problem(spec: RunSpec) -> str | None:
    """The name to look up, or None if the run is not from the report's own start."""
    return spec.problem.name if spec.x0 is None and spec.moved is None else None


def beside(measured: Any, printed: dict[str, Any], key: str, minimum: float | None = 0) -> Beside:
    """`measured` is a record or a row of one, or None where the report has more rows than we do."""
    value = getattr(measured, key, None)
    if key == "fun" and value is not None:
        value = None if minimum is None else value - minimum
    return Beside(value, printed.get(key), key in printed.get("doubtful", ()))
