"""Problems solved, and cost ratios against a baseline, for each MAXAV."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from vobench.bench.scoring import COSTS, Scored, by_maxav_and_method, cost_ratio, uses
from vobench.harness.runner import SUPPLIES
from vobench.report.table import Interval, Table

_CALLS = COSTS[:3]
_RATIOS = (
    "Each cost is a ratio to the baseline's, up to the call that reached the target: the geometric "
    "mean over the runs that both solved, with a 95% bootstrap interval over problems."
)
_WHOLE_RUN = "'whole run' gives the ratios for all calls, those that confirm the minimum included."


def choose_baseline(methods: dict[str, list[Scored]], preferred: list[str]) -> str:
    peers = [name for name in methods if name.startswith("scipy:")]
    return next(name for name in [*preferred, *peers, *methods] if name in methods)


def summary_tables(scored: list[Scored], preferred: list[str]) -> list[Table]:
    tables = []
    for maxav, methods in by_maxav_and_method(scored).items():
        baseline = choose_baseline(methods, preferred)
        costs = [cost for cost in COSTS if uses(methods[baseline], cost)]
        calls = [cost for cost in _CALLS if cost in costs]
        for subset, part in _subsets(methods):
            rows = [_row(name, runs, part[baseline], costs, calls) for name, runs in part.items()]
            columns = {key: key for key in ("method", "solved", "runs", *costs)}
            columns |= {f"total_{cost}": f"whole run {cost}" for cost in calls}
            title = f"MAXAV {maxav} ({SUPPLIES[maxav]}), {subset} problems, against {baseline}"
            name = f"maxav{maxav}-{subset.replace(' ', '-')}"
            tables.append(Table(name, f"{title} (measured)", columns, rows))
    if tables:
        tables[-1].notes.extend([_RATIOS, _WHOLE_RUN])
    return tables


def narrowed(table: Table) -> Table:
    """For a terminal, which has room for the three kinds of call only."""
    shown = {key: key for key in ("method", "solved", "runs", *_CALLS) if key in table.columns}
    return replace(table, columns=shown, notes=table.notes[:1])


def _subsets(methods: dict[str, list[Scored]]) -> Iterator[tuple[str, dict[str, list[Scored]]]]:
    """CUTEst's problems that vo-robust was tuned on are also shown apart from the others."""
    yield "all", methods
    marks = {run.run.subset for runs in methods.values() for run in runs}
    for mark in ("held out", "tuning") if {"held out", "tuning"} <= marks else ():
        yield mark, {m: [r for r in runs if r.run.subset == mark] for m, runs in methods.items()}


def _row(
    name: str, runs: list[Scored], baseline: list[Scored], costs: list[str], calls: list[str]
) -> dict[str, Any]:
    row: dict[str, Any] = {"method": name, "runs": len(runs)}
    row["solved"] = sum(run.costs is not None for run in runs)
    for cost in costs:
        if ratio := cost_ratio(runs, baseline, cost):
            row[cost] = Interval(1.0, None, None) if runs is baseline else Interval(*ratio)
    for cost in calls:
        if ratio := cost_ratio(runs, baseline, cost, in_total=True):
            row[f"total_{cost}"] = Interval(ratio.mean, None, None)
    return row
