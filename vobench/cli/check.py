"""`vobench check`."""

import contextlib
import sys

import click

from vobench.cli import options
from vobench.cli.run import SpacedStart
from vobench.errors import InputError
from vobench.harness.derivative_check import Findings, check_derivatives
from vobench.harness.runner import start_of
from vobench.inputs.catalogue import find_problem, load_problem
from vobench.inputs.python_file import describe
from vobench.report.table import Table


@click.command("check", cls=SpacedStart)
@click.argument("target", metavar="PROBLEM|FILE.py")
@options.x0_flag
@options.format_flag
def check_command(target: str, x0: tuple[float, ...] | None, output_format: str) -> None:
    """Compare a problem's derivatives with differences.

    It looks at the start and at two points near it, and names each wrong entry.

    \b
    Example:
      vobench check rosenbrock
    """
    source = find_problem(target)
    problem = load_problem(source)
    if problem.gradient is None:
        raise InputError(f"{source.name} supplies no derivatives to check. Define gradient(x).")
    start = start_of(source, problem, x0)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            findings = check_derivatives(problem, start)
    except (Exception, SystemExit) as error:
        raise InputError(describe(error, [source.file] if source.file else [])) from None
    options.show([_table(source.name, findings)], output_format)
    options.finish(not findings.wrong)


def _table(name: str, findings: Findings) -> Table:
    rows = [
        {
            "entry": f"{'gradient' if len(index) == 1 else 'hessian'}{list(index)}",
            "supplied": f"{found.supplied:.8g}",
            "differenced": f"{found.differenced:.8g}",
            "point": f"near the start ({found.point})" if found.point else "the start",
        }
        for index, found in sorted(findings.wrong.items(), key=lambda item: (len(item[0]), item[0]))
    ]
    checked = "gradient and the Hessian agree" if findings.hessian_checked else "gradient agrees"
    notes = [f"The {checked} with differences at {len(findings.points)} points."]
    if rows:
        notes = [f"Wrong entries: {len(rows)}. Indices count from 0."]
        if findings.hessian_checked and any(len(index) == 1 for index in findings.wrong):
            notes.append("The Hessian's rows for wrong entries of the gradient were not checked.")
        for point in sorted({found.point for found in findings.wrong.values()} - {0}):
            notes.append(f"Point {point}: {findings.points[point][:20].tolist()}")
    columns = {key: key for key in ("entry", "supplied", "differenced", "point")}
    return Table("check", f"Derivatives of {name}", columns, rows, notes)
