"""One run: its iterations in the layout of Table 1, and its JSON."""

from typing import Any

from vobench.harness.record import Ending, Record
from vobench.report.formats import FORMAT_VERSION
from vobench.report.table import Table

COUNTERS = {"nfev": "FUN", "njev": "GRAD", "nhev": "HESS"}
ACCURACY = {"error": "|x - x*|", "fun": "f - f*", "grad_norm": "|g|"}
SHOWN_VARIABLES = 20

_ROW_FIELDS = ("k", *COUNTERS, "order", "p", "x", "fun", "grad_norm", "error")
_VERDICT = ("problem", "method", "maxav", "status", "success", "message", "ending")
_RUN_FIELDS = (*_VERDICT, "x", "fun", "grad_norm", "error", "nit", *COUNTERS)


def history_table(record: Record, variables: tuple[str, ...]) -> Table:
    columns = {"k": "k", **COUNTERS, "order": "ORDER", "p": "p", **ACCURACY, "fun": "f"}
    rows = [{key: getattr(row, key) for key in columns} for row in record.history]
    title = f"{record.problem}: {record.method} in MAXAV {record.maxav} (measured)"
    counts = ", ".join(f"{name} {getattr(record, key)}" for key, name in COUNTERS.items())
    notes = [f"ITN {record.nit}, {counts}"]
    if record.x is not None and record.fun is not None:
        shown = [f"{value:.9g}" for value in record.x[:SHOWN_VARIABLES]]
        shown += ["..."] * (len(record.x) > SHOWN_VARIABLES)
        name = f"({', '.join(variables)})" if variables else "x"
        notes += [f"{name} = ({', '.join(shown)})", f"f = {record.fun:.12g}"]
    notes.append(record.message)
    if record.ending is Ending.OTHER_MINIMUM:
        notes.append(f"f is above the problem's stated minimum, {record.minimum:g}.")
    return Table("history", title, columns, rows, notes)


def run_fields(record: Record, variables: tuple[str, ...]) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        **{key: getattr(record, key) for key in _RUN_FIELDS},
        "variables": variables or None,
        "history": [{key: getattr(row, key) for key in _ROW_FIELDS} for row in record.history],
    }
