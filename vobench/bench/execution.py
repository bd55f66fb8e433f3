"""Bring a results folder up to date with a config."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from tqdm import tqdm

from vobench.bench.cluster import run_on_cluster
from vobench.bench.fingerprint import fingerprint, settings_of
from vobench.bench.grid import build_grid
from vobench.bench.pool import run_locally
from vobench.bench.store import Plan, Planned, Writer, read_runs
from vobench.harness.run_spec import RunSpec
from vobench.inputs.config import Config
from vobench.inputs.spelling import find_name
from vobench.inputs.suites import cutest_reference
from vobench.solver.status import BROKEN

TOLERANCE = 1e-8  # tight, so that no method stops short of the score's target
TIME_LIMIT = 300.0


def plan_runs(config: Config) -> tuple[Plan, dict[str, RunSpec]]:
    tolerance, time_limit = config.tolerance or TOLERANCE, config.time_limit or TIME_LIMIT
    grid = build_grid(replace(config, tolerance=tolerance, time_limit=time_limit), "own")
    specs = grid.runs or grid.complete()
    labels = dict.fromkeys(entry.label for entry in config.methods)
    baseline = [find_name(typed, labels, "baseline") for typed in config.baseline]
    runs = list(map(_planned, specs))
    pairings = {(s.problem.name, s.label, s.maxav, reason): None for s, reason in grid.skipped}
    columns = ("problem", "method", "maxav", "reason")
    skipped = [dict(zip(columns, pairing, strict=True)) for pairing in pairings]
    by_key = {run.key: spec for run, spec in zip(runs, specs, strict=True)}
    return Plan(config.description, baseline, runs, skipped), by_key


def _planned(spec: RunSpec) -> Planned:
    assert spec.maxav is not None
    start = spec.moved.index if spec.moved else 0
    run = Planned(fingerprint(spec), spec.problem.name, spec.label, spec.maxav, start)
    if (row := cutest_reference().get(spec.problem.cutest or "")) is None:
        return run
    subset = "tuning" if row["tuning"] == "1" else "held out"
    return replace(run, reference=float(row["f_best"]), subset=subset)


def run_missing(
    plan: Plan,
    specs: dict[str, RunSpec],
    folder: Path,
    writer: Writer,
    workers: int | str,
    say: Callable[[str], None],
) -> None:
    """`workers` is a number of local processes, or the address of a Dask scheduler."""
    stored = read_runs(folder).runs
    done = {key for key, run in stored.items() if run.record.status not in BROKEN}
    del stored
    writer.set_plan(plan)
    missing = {key: spec for key, spec in specs.items() if key not in done}
    reused = len(specs) - len(missing)
    say(f"{len(specs)} runs: {reused} already stored, {len(missing)} to run.")
    if not missing:
        return
    if isinstance(workers, str):
        results = run_on_cluster(missing, workers, say)
    else:
        results = run_locally(missing, workers)
    with closing(results), tqdm(total=len(specs), initial=reused, unit="run", disable=None) as bar:
        for key, result in results:
            writer.add(key, settings_of(specs[key]), result)
            bar.update()
