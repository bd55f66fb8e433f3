"""Frozen lists of problems, and the reference values that runs on them are scored against."""

import csv
from collections.abc import Callable
from functools import cache

from vobench.inputs.files import data_file
from vobench.inputs.spelling import find_name

REPORT_PROBLEMS = ["rosenbrock", "powell", "helical", "wood", "cragg-levy"]

_CUTEST_SUITES: dict[str, Callable[[bool, bool], bool]] = {
    "cutest": lambda tuning, small: True,
    "cutest-tuning": lambda tuning, small: tuning,
    "cutest-held-out": lambda tuning, small: not tuning,
    "cutest-small": lambda tuning, small: small,
    "cutest-small-tuning": lambda tuning, small: small and tuning,
    "cutest-small-held-out": lambda tuning, small: small and not tuning,
}
SUITES = ["report", *_CUTEST_SUITES]


@cache
def cutest_reference() -> dict[str, dict[str, str]]:
    with data_file("cutest.csv").open(newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def suite_members(typed: str) -> list[str]:
    name = find_name(typed, SUITES, "suite")
    if name == "report":
        return REPORT_PROBLEMS
    return [
        f"cutest:{problem}"
        for problem, row in cutest_reference().items()
        if _CUTEST_SUITES[name](row["tuning"] == "1", row["small"] == "1")
    ]
