"""`vobench figure3` and `figure4`."""

from collections.abc import Callable
from pathlib import Path

import click

from vobench.cli import options
from vobench.cli.options import Command
from vobench.harness.record import Record
from vobench.harness.run_spec import RunSpec
from vobench.harness.runner import run_or_raise
from vobench.inputs.catalogue import find_method, find_problem, load_problem
from vobench.inputs.problem import Problem
from vobench.report.image_file import image_path, save


def _out_flag(default: str) -> Callable[[Command], Command]:
    text = f"A PNG, SVG or PDF file; {default} unless given."
    return options.flag("--out", "-o", read=image_path, metavar="FILE", text=text, default=default)


def _rosenbrock_runs(*orders: int) -> tuple[list[Record], Problem]:
    source, vo = find_problem("rosenbrock"), find_method("vo")
    specs = [RunSpec(source, vo, "vo", options={"max_order": order}) for order in orders]
    return [run_or_raise(spec, keeps_history=True) for spec in specs], load_problem(source)


@click.command("figure3")
@_out_flag("figure3.png")
def figure3_command(out: Path) -> None:
    """Figure 3: the three trajectories from Rosenbrock's start.

    \b
    Example:
      vobench figure3 --out figure3.pdf
    """
    from vobench.report.figures import figure3

    save(figure3(*_rosenbrock_runs(2, 3, 4)), out)
    click.echo(f"Wrote {out}", err=True)


@click.command("figure4")
@_out_flag("figure4.png")
def figure4_command(out: Path) -> None:
    """Figure 4: VO's curved path down Rosenbrock's valley.

    \b
    Example:
      vobench figure4 --out figure4.svg
    """
    from vobench.report.figures import figure4

    (record,), problem = _rosenbrock_runs(4)
    save(figure4(record, problem), out)
    click.echo(f"Wrote {out}", err=True)
