"""Every run that a config asks for, checked before any of them starts."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from vobench.errors import InputError
from vobench.harness.run_spec import MovedStart, RunSpec
from vobench.harness.runner import obstacle, start_of
from vobench.inputs.catalogue import load_method, load_problem
from vobench.inputs.config import Config, MethodEntry, ProblemEntry
from vobench.inputs.spelling import find_name
from vobench.methods.method import Method

MAX_RUNS = 1_000_000


@dataclass
class Grid:
    runs: list[RunSpec] = field(default_factory=list)
    skipped: list[tuple[RunSpec, str]] = field(default_factory=list)

    def complete(self) -> list[RunSpec]:
        """The runs, for commands in which an impossible pairing is a mistake."""
        if self.skipped:
            raise InputError(f"{self.skipped[0][1]} Choose another MAXAV or method.")
        return self.runs


def build_grid(config: Config, default_stopping: str) -> Grid:
    if not config.problems:
        raise InputError("No problem is given. Add a line such as 'problem: rosenbrock'.")
    starts: list[MovedStart | None] = [None]
    if (moved := config.starts) is not None:
        starts = [MovedStart(i + 1, moved.spread, moved.seed) for i in range(moved.count)]
    if len(config.problems) * len(config.methods) * len(starts) > MAX_RUNS:
        raise InputError(f"The config asks for over {MAX_RUNS:,} runs, the limit. Split it.")
    _refuse_repeats("problem", [entry.source.name for entry in config.problems])
    methods = [(entry, load_method(entry.source)) for entry in config.methods]
    if config.max_order and not any("max_order" in (m.options or {}) for _, m in methods):
        raise InputError("max_order applies to vo and vo-robust only. Leave it out.")
    grid = Grid()
    for problem in config.problems:
        supplied = _checked_maxav(problem, config)
        pairings = []
        for entry, method in methods:
            options = _checked_options(entry, method, config.max_order)
            tolerance = entry.tolerance or config.tolerance
            for maxav in dict.fromkeys(entry.maxav or config.maxav or [supplied]):
                pairings.append(f"{entry.label} in MAXAV {maxav}")
                for start in starts[: entry.max_starts]:
                    spec = RunSpec(
                        problem.source,
                        entry.source,
                        entry.label,
                        maxav,
                        config.x0 or problem.x0,
                        start,
                        None if isinstance(tolerance, str) else tolerance,
                        (config.stopping or default_stopping) == "referee",
                        options,
                        config.budget,
                        config.time_limit,
                    )
                    if reason := obstacle(spec, supplied, method.needs):
                        grid.skipped.append((spec, reason))
                    else:
                        grid.runs.append(spec)
        _refuse_repeats("method", pairings)
    return grid


def _refuse_repeats(kind: str, names: list[str]) -> None:
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(f"The {kind} {name} is listed twice. Remove one, or give each a label.")


def _checked_maxav(entry: ProblemEntry, config: Config) -> int:
    x0 = config.x0 or entry.x0
    # Loading a whole CUTEst suite just to look at it would take a minute.
    if entry.source.cutest is not None and x0 is None:
        return 3
    problem = load_problem(entry.source)
    start_of(entry.source, problem, x0)
    return problem.maxav


def _checked_options(entry: MethodEntry, method: Method, max_order: int | None) -> dict[str, Any]:
    if method.options is None:
        return entry.options
    options = {}
    for typed, value in entry.options.items():
        name = find_name(typed, method.options, f"option of {method.name},")
        allowed = method.options[name]
        if value not in allowed:
            raise InputError(f"The option {name} of {method.name} must be one of {allowed}.")
        options[name] = allowed[allowed.index(value)]
    if max_order is not None and "max_order" in method.options:
        options["max_order"] = max_order
    return options
