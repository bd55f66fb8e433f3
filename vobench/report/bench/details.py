"""The runs themselves: one row each for runs.csv, a table per problem, and the failures."""

import statistics
from collections import Counter
from typing import Any

from vobench.bench.scoring import COSTS, Scored
from vobench.report.formats import csv_text
from vobench.report.table import Table
from vobench.solver.status import BROKEN

MOST_FAILURES = 1000
_FROM_PLAN = ("problem", "method", "maxav", "start")
_OUTCOME = ("n", "status", "success", "ending", "fun", "f_start", "grad_norm", "error")
_FROM_RECORD = (*_OUTCOME, "nit", "nfev", "njev", "nhev", "seconds")
_TO_TARGET = dict(zip(COSTS, ("nfev", "njev", "nhev", "weighted", "seconds"), strict=True))


def runs_csv(scored: list[Scored]) -> str:
    columns = [*_FROM_PLAN, *_FROM_RECORD, "f_best", "solved"]
    columns += [f"{name}_to_solve" for name in _TO_TARGET.values()] + ["message", "key"]
    return csv_text(map(_csv_row, scored), columns)


def _csv_row(run: Scored) -> dict[str, Any]:
    row = {key: getattr(run.record, key) for key in (*_FROM_RECORD, "message")} | vars(run.run)
    row |= {f"{_TO_TARGET[cost]}_to_solve": spent for cost, spent in (run.costs or {}).items()}
    return row | {"f_best": run.f_best, "solved": run.costs is not None}


def problem_tables(scored: list[Scored]) -> list[Table]:
    problems: dict[str, dict[tuple[int, str], list[Scored]]] = {}
    for run in sorted(scored, key=lambda run: -run.run.maxav):
        pairings = problems.setdefault(run.run.problem, {})
        pairings.setdefault((run.run.maxav, run.run.method), []).append(run)
    columns = {"method": "method", "maxav": "MAXAV", "solved": "solved"}
    columns |= {cost: cost for cost in COSTS} | {"time": "seconds"}
    columns |= {"lowest": "lowest f", "status": "ended as"}
    tables = []
    for name, pairings in problems.items():
        runs = [run for group in pairings.values() for run in group]
        n = max(run.record.n or 0 for run in runs) or "unknown"
        solved = sum(run.costs is not None for run in runs)
        title = f"{name}: n = {n}, solved in {solved} of {len(runs)} runs"
        tables.append(Table(name, title, columns, list(map(_pairing_row, pairings.values()))))
    return tables


def _pairing_row(runs: list[Scored]) -> dict[str, Any]:
    solved = [run.costs for run in runs if run.costs]
    lowest = min((run.record.gains[-1].fun for run in runs if run.record.gains), default=None)
    endings = Counter(run.record.status.value for run in runs).most_common()
    return {
        "method": runs[0].run.method,
        "maxav": runs[0].run.maxav,
        "solved": f"{len(solved)} of {len(runs)}",
        **{cost: statistics.median(costs[cost] for costs in solved) for cost in COSTS if solved},
        "lowest": None if lowest is None else f"{lowest:.9g}",
        "status": ", ".join(s if len(runs) == 1 else f"{s} ({count})" for s, count in endings),
    }


def failure_table(scored: list[Scored]) -> Table:
    """Errors and crashes come first, since they are the ones to put right."""
    failed = [run for run in scored if run.costs is None or run.record.status in BROKEN]
    failed.sort(key=lambda run: run.record.status not in BROKEN)
    rows = [
        vars(run.run) | {"status": run.record.status.value, "cause": _cause(run)}
        for run in failed[:MOST_FAILURES]
    ]
    columns = {key: key for key in (*_FROM_PLAN, "status", "cause")} | {"maxav": "MAXAV"}
    more = [f"The first {MOST_FAILURES}; runs.csv has all."] if len(failed) > MOST_FAILURES else []
    return Table("failures", f"Failures: {len(failed)}", columns, rows, more)


def _cause(run: Scored) -> str:
    record = run.record
    if record.status in BROKEN or not record.gains:
        return record.message
    reached = f"Reached f = {record.gains[-1].fun:.9g}, where the best is {run.f_best:.9g}."
    return f"{reached} {record.message}"
