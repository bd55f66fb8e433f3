"""Write runs.csv, the profiles and report.html from what a folder has stored."""

import base64
from collections import Counter
from pathlib import Path
from typing import Any

import jinja2

from vobench.bench.profiles import data_profiles, performance_profiles
from vobench.bench.scoring import (
    ACCURACY,
    COSTS,
    Scored,
    by_maxav_and_method,
    score,
    uses,
)
from vobench.bench.store import read_plan, read_runs
from vobench.inputs.files import data_file, write_atomically
from vobench.report.bench.details import failure_table, problem_tables, runs_csv
from vobench.report.bench.profile_figures import COST_NAMES, profile_figure
from vobench.report.bench.summary import summary_tables
from vobench.report.image_file import image_bytes
from vobench.report.table import Table, cell_text
from vobench.solver.status import BROKEN

_MOST_SKIPS_TOLD = 10  # the page has a table of them all
_KINDS = {"performance": performance_profiles, "data": data_profiles}


def build_report(folder: Path, image_format: str) -> tuple[list[Table], list[str]]:
    """The summary tables, and what a reader should be warned of."""
    plan, contents = read_plan(folder), read_runs(folder)
    scored = score(plan.runs, contents.runs)
    broken = sum(run.record.status in BROKEN for run in scored)
    counts = {
        "Runs not made yet, which `vobench bench` will make": len(plan.runs) - len(scored),
        "Runs that raised an error or crashed, which it will try again": broken,
        "Damaged lines in runs.jsonl, which were passed over": contents.damaged,
    }
    warnings = [f"{what}: {count}." for what, count in counts.items() if count]
    skipped = Counter((row["method"], row["maxav"], row["reason"]) for row in plan.skipped)
    warnings += [
        f"Skipped {method} in MAXAV {maxav} on {count} problem{'s' * (count > 1)}: {reason}"
        for (method, maxav, reason), count in skipped.most_common(_MOST_SKIPS_TOLD)
    ]
    summaries = summary_tables(scored, plan.baseline)
    write_atomically(folder / "runs.csv", runs_csv(scored))
    columns = {"problem": "problem", "method": "method", "maxav": "MAXAV", "reason": "reason"}
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(data_file("report.html").read_text(encoding="utf-8"))
    page = template.render(
        description=plan.description,
        runs=len(scored),
        warnings=warnings,
        accuracy=f"{ACCURACY:g}",
        summaries=summaries,
        costs=COST_NAMES,
        figures=_write_profiles(scored, folder / "profiles", image_format),
        problems=problem_tables(scored),
        failures=failure_table(scored),
        skipped=Table("skipped", f"Skipped: {len(plan.skipped)}", columns, plan.skipped),
        versions=sorted({pair for run in scored for pair in run.stored.versions.items()}),
        machines=sorted({run.stored.machine for run in scored}),
        cell_text=cell_text,
    )
    write_atomically(folder / "report.html", page)
    return summaries, warnings


def _write_profiles(scored: list[Scored], folder: Path, image_format: str) -> list[dict[str, Any]]:
    styles = list(dict.fromkeys(run.run.method for run in scored))
    figures, written = [], set()
    for maxav, methods in by_maxav_and_method(scored).items():
        for cost in COSTS:
            # A method that never makes this kind of call would win without merit.
            users = {name: runs for name, runs in methods.items() if uses(runs, cost)}
            for kind, profiles in _KINDS.items() if users else ():
                figure = profile_figure(kind, cost, maxav, profiles(users, cost), styles)
                svg, path = image_bytes(figure, ".svg"), folder / f"{kind}-maxav{maxav}-{cost}"
                for suffix in {".svg", f".{image_format}"}:
                    image = svg if suffix == ".svg" else image_bytes(figure, suffix)
                    write_atomically(path.with_suffix(suffix), image)
                    written.add(path.with_suffix(suffix))
                data = base64.b64encode(svg).decode()
                figures.append({"cost": cost, "kind": kind, "maxav": maxav, "data": data})
    drawn_before = {
        folder / f"{kind}-maxav{maxav}-{cost}.{suffix}"
        for kind in _KINDS
        for maxav in (1, 2, 3)
        for cost in COSTS
        for suffix in ("svg", "png", "pdf")
    }
    for stale in drawn_before - written:
        stale.unlink(missing_ok=True)
    return figures
