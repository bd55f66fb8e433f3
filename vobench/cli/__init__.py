"""The command line: argument parsing and printing only."""

import gc
import importlib
import io
import sys
from typing import Any

import click

from vobench import __version__
from vobench.errors import InputError
from vobench.inputs.files import remedy_for
from vobench.inputs.spelling import find_name

# Each module loads only when one of its commands is asked for.
_COMMANDS = {
    "run": "run",
    "table1": "studies",
    "table2": "studies",
    "table3": "studies",
    "verify": "studies",
    "claims": "studies",
    "figure3": "figures",
    "figure4": "figures",
    "check": "check",
    "bench": "bench",
    "report": "bench",
    "list": "listing",
}
_INTERRUPTED = 130


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        name = find_name(cmd_name, _COMMANDS, "command")
        # Imports make many objects and no garbage; collecting among them is a tenth of a short run.
        gc.disable()
        try:
            module = importlib.import_module(f"vobench.cli.{_COMMANDS[name]}")
        finally:
            gc.freeze()
            gc.enable()
        return getattr(module, f"{name}_command")

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")  # a label may not fit its encoding
        try:
            return super().invoke(ctx)
        except InputError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2)
        except BrokenPipeError:
            raise
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            click.echo(f"Error: {where}{error.strerror or error}. {remedy_for(error)}", err=True)
            ctx.exit(2)
        except KeyboardInterrupt:
            click.echo("Interrupted.", err=True)
            ctx.exit(_INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="vobench")
def main() -> None:
    """The variable-order minimizer of Jimenez and Director (1979), and a harness to judge it.

    Exit status: 0 for success, 1 for no convergence or a failed check, 2 for bad input.

    \b
    Example:
      vobench run rosenbrock --maxav 3
    """
