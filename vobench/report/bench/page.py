"""Write runs.csv, the profiles, the tables and report.html from what a folder has stored."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vobench.bench.scoring import ACCURACY, COSTS, Scored, score
from vobench.bench.store import Plan, read_plan, read_runs, uncollected
from vobench.report.bench.charts import Chart, charts_of
from vobench.report.bench.details import RUN_COLUMNS, each_problem, problem_table, run_row
from vobench.report.bench.failures import cause_table, failure_table
from vobench.report.bench.findings import findings, listed
from vobench.report.bench.groups import Group, groups_of
from vobench.report.bench.markup import rendered
from vobench.report.bench.notices import failure_notices, skip_notices, warnings_of
from vobench.report.bench.outputs import outputs
from vobench.report.bench.profile_figures import profile_figure
from vobench.report.bench.summary import for_terminal, summary_tables
from vobench.report.formats import FORMATS, csv_text
from vobench.report.image_file import image_bytes
from vobench.report.table import Table, printable

LEVELS = (1e-1, 1e-3, 1e-5, 1e-7)  # Moré and Wild's; the page offers them beside the chosen one
_IMAGE_SUFFIXES = {".svg", ".png", ".pdf"}


@dataclass(frozen=True)
class Level:
    """The benchmark, scored at one accuracy."""

    accuracy: float
    scored: list[Scored]
    groups: list[Group]
    summaries: list[Table]
    charts: list[Chart]


@dataclass(frozen=True)
class Report:
    runs: list[dict[str, Any]]  # as in runs.csv
    summaries: list[Table]
    terminal: list[Table]  # the summaries, as a terminal has room for them
    problems: Table
    failures: Table
    causes: Table
    findings: dict[str, list[str]]
    warnings: list[str]  # about the figures
    notices: list[str]  # all that a command should say: the warnings, failures, skips and files

    def html(self) -> str:
        """A fragment with the findings and the summaries, for a notebook."""
        return rendered("notebook.html", report=self)


@uncollected()
def build_report(folder: Path, images: str | None = None, accuracy: float | None = None) -> Report:
    """Without `accuracy`, that of the benchmark's config is used."""
    plan, contents = read_plan(folder), read_runs(folder)
    accuracy = accuracy or plan.accuracy or ACCURACY
    levels = {
        each: _level(plan, score(plan.runs, contents.runs, each), each)
        for each in sorted({*LEVELS, accuracy}, reverse=True)
    }
    chosen, scored = levels[accuracy], levels[accuracy].scored
    causes, warnings = cause_table(scored), warnings_of(plan, scored, contents.damaged, accuracy)
    report = Report(
        runs=[run_row(run, accuracy) for run in scored],
        summaries=chosen.summaries,
        terminal=for_terminal(chosen.summaries, scored),
        problems=problem_table(scored, accuracy),
        failures=failure_table(scored),
        causes=causes,
        findings={group.title: findings(group) for group in chosen.groups},
        warnings=warnings,
        notices=list(
            map(printable, [*warnings, *failure_notices(causes, scored), *skip_notices(plan)])
        ),
    )
    texts = _exports(report, chosen) | {"report.html": _page(plan, report, chosen, levels)}
    report.notices.extend(_write(folder, texts, chosen.charts, images or "svg"))
    return report


def _level(plan: Plan, scored: list[Scored], accuracy: float) -> Level:
    groups = groups_of(scored, plan.baseline)
    return Level(accuracy, scored, groups, summary_tables(groups, accuracy), charts_of(groups))


def _exports(report: Report, level: Level) -> dict[str, str]:
    texts = {"runs.csv": csv_text(report.runs, RUN_COLUMNS)}
    for name, tables in {"summary": report.summaries, "problems": [report.problems]}.items():
        for suffix, form in {"csv": "csv", "tex": "latex"}.items():
            texts[f"tables/{name}.{suffix}"] = f"{FORMATS[form](tables)}\n"
    return texts | {f"profiles/{chart.name}.csv": chart.csv() for chart in level.charts}


def _page(plan: Plan, report: Report, chosen: Level, levels: dict[float, Level]) -> str:
    columns = {"problem": "problem", "method": "method", "maxav": "MAXAV", "reason": "reason"}
    return rendered(
        "report.html",
        description=plan.description,
        report=report,
        chosen=chosen,
        levels=list(levels.values()),
        costs=[cost for cost in COSTS if any(chart.cost == cost for chart in chosen.charts)],
        problems=each_problem(report.problems),
        skipped=Table("skipped", f"Skipped pairings: {len(plan.skipped)}", columns, plan.skipped),
        versions=sorted({pair for run in chosen.scored for pair in run.stored.versions.items()}),
        machines=sorted({run.stored.machine for run in chosen.scored}),
    )


def _write(folder: Path, texts: dict[str, str], charts: list[Chart], images: str) -> list[str]:
    """Every image format that the folder already has is kept current."""
    files = {name: text.encode(errors="replace") for name, text in texts.items()}
    with outputs(folder) as written:
        suffixes = {".svg", f".{images}", *(Path(name).suffix for name in written.own)}
        for chart in charts:
            figure = profile_figure(chart)
            for suffix in sorted(suffixes & _IMAGE_SUFFIXES):
                files[f"profiles/{chart.name}{suffix}"] = image_bytes(figure, suffix)
        kept = written.replace_all(files)
    main = [str(folder / name) for name in ("runs.csv", "report.html") if name not in kept]
    notices = [f"Wrote {' and '.join(main)}"] if main else []
    if kept:
        notices.insert(
            0,
            f"Left alone in {folder}, and not brought up to date: {listed(kept)}. vobench replaces "
            "only what it wrote and nobody has changed. Rename each, and run `vobench report`.",
        )
    return notices
