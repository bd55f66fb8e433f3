"""`vobench run`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import click

from vobench.bench.grid import build_grid
from vobench.cli import options
from vobench.errors import InputError
from vobench.harness.runner import run_or_raise
from vobench.inputs.catalogue import find_config, find_problem, formula_problem, load_problem
from vobench.inputs.config import Config, ProblemEntry, read_config
from vobench.inputs.files import strict_json
from vobench.inputs.spelling import DASHES
from vobench.report.formats import FORMAT_VERSION
from vobench.report.history import history_table, run_fields
from vobench.report.image_file import image_path


class SpacedStart(click.Command):
    """Takes `--x0 -1.2 1` as well as `--x0 -1.2,1`."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        joined: list[str] = []
        for word in args:
            numeric = re.fullmatch(r"[-+]?[\d.][-+\d.,eEdD]*\]?", word.translate(DASHES))
            if joined[-2:-1] == ["--x0"] and numeric:
                joined[-1] += f" {word}"
            else:
                joined.append(word)
        return super().parse_args(ctx, joined)


def target_config(target: str | None, formula: str | None) -> Config:
    is_config = target is not None and target.lower().endswith((".yaml", ".yml"))
    if not is_config and (target is None) == (formula is None):
        raise InputError("Give one problem: a name from `vobench list`, a file, or --formula.")
    config = read_config(find_config(str(target))) if is_config else Config()
    if formula is not None:
        return replace(config, problems=[ProblemEntry(formula_problem(formula))])
    return config if is_config else Config(problems=[ProblemEntry(find_problem(str(target)))])


@click.command("run", cls=SpacedStart)
@click.argument("target", required=False, metavar="PROBLEM|FILE.py|CONFIG.yaml")
@click.option("--formula", metavar="TEXT", help="Minimize this formula; needs --x0.")
@options.maxav_flag
@options.method_flag
@options.x0_flag
@options.tolerance_flag
@options.order_flag
@options.flag("--plot", read=image_path, metavar="FILE", text="Draw the run, as PNG, SVG or PDF.")
@options.format_flag
def run_command(
    target: str | None, formula: str | None, plot: Path | None, output_format: str, **flags: Any
) -> None:
    """Minimize one problem, and print each iteration.

    The method is vo unless given. MAXAV is the most that the problem supplies unless given.

    \b
    Examples:
      vobench run rosenbrock --maxav 3
      vobench run wood --method DFP --maxav 2
      vobench run --formula "100*(y - x^2)^2 + (1 - x)^2" --x0 -1.2,1
    """
    grid = build_grid(options.overridden(target_config(target, formula), **flags), "own")
    specs = grid.runs or grid.complete()
    if plot is not None and len({spec.problem.name for spec in specs}) > 1:
        raise InputError("--plot draws one problem, and this config has several. Name one.")
    for reason in dict.fromkeys(reason for _, reason in grid.skipped):
        click.echo(f"Skipped: {reason}", err=True)
    records = [run_or_raise(spec, keeps_history=True) for spec in specs]
    variables = [
        load_problem(spec.problem).variables if spec.problem.formula else () for spec in specs
    ]
    if output_format == "json":
        runs = list(map(run_fields, records, variables))
        several = {"format_version": FORMAT_VERSION, "runs": runs}
        click.echo(strict_json(runs[0] if len(runs) == 1 else several, 1))
    else:
        tables = list(map(history_table, records, variables))
        options.show(tables, output_format)
        if output_format == "csv":
            click.echo("\n".join(note for table in tables for note in table.notes), err=True)
    if plot is not None:
        from vobench.report.figures import run_figure
        from vobench.report.image_file import save

        save(run_figure(records, load_problem(specs[0].problem)), plot)
    options.finish(all(record.success for record in records))
