"""Which runs solved their problem, and at what cost. Only what the referee counted is used."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vobench.bench.store import Planned, Stored
from vobench.harness.record import Gain, Record, weighted_calls

ACCURACY = 1e-6
COSTS = ("f", "g", "H", "weighted", "time")
_RESAMPLES = 2000


@dataclass(frozen=True)
class Scored:
    run: Planned
    stored: Stored
    f_best: float | None
    costs: dict[str, float] | None  # up to the call that reached the target; None if none did
    totals: dict[str, float]

    @property
    def record(self) -> Record:
        return self.stored.record

    @property
    def instance(self) -> tuple[str, int]:
        return self.run.problem, self.run.start


class Ratio(NamedTuple):
    mean: float
    low: float | None  # of the 95% interval; one problem alone gives none
    high: float | None


def target(f_start: float, f_best: float) -> float:
    return f_best + ACCURACY * max(min(f_start - f_best, max(1.0, abs(f_best))), 0.0)


def score(planned: Iterable[Planned], stored: Mapping[str, Stored]) -> list[Scored]:
    """Runs that are not stored yet are left out."""
    finished = [(run, stored[run.key]) for run in planned if run.key in stored]
    lowest: dict[tuple[str, int], float] = {}
    for run, result in finished:
        if gains := result.record.gains:
            instance = run.problem, run.start
            lowest[instance] = min(lowest.get(instance, math.inf), gains[-1].fun)
    scored = []
    for run, result in finished:
        record = result.record
        known = (run.reference, record.minimum, lowest.get((run.problem, run.start)))
        f_best, costs = next((value for value in known if value is not None), None), None
        if f_best is not None:
            goal = target(math.inf if record.f_start is None else record.f_start, f_best)
            hit = next((gain for gain in record.gains if gain.fun <= goal), None)
            costs = None if hit is None else _costs(record.n or 0, hit)
        scored.append(Scored(run, result, f_best, costs, _costs(record.n or 0, record)))
    return scored


def _costs(n: int, spent: Gain | Record) -> dict[str, float]:
    calls = spent.nfev, spent.njev, spent.nhev
    return dict(zip(COSTS, (*calls, weighted_calls(n, *calls), spent.seconds), strict=True))


def positive(cost: str, spent: float) -> float:
    """A ratio needs a cost above 0, and a target can be met before the first g or H."""
    return max(spent, 1e-6 if cost == "time" else 1)


def uses(runs: Iterable[Scored], cost: str) -> bool:
    return any(run.totals[cost] for run in runs)


def cost_ratio(
    ours: list[Scored], theirs: list[Scored], cost: str, in_total: bool = False
) -> Ratio | None:
    """The geometric mean over what both solved. The bootstrap resamples whole problems."""
    if not (uses(ours, cost) and uses(theirs, cost)):
        return None
    rivals = {run.instance: run for run in theirs}
    logs = defaultdict(list)
    for run in ours:
        if run.costs and (rival := rivals.get(run.instance)) and rival.costs:
            mine, other = (run.totals, rival.totals) if in_total else (run.costs, rival.costs)
            logs[run.run.problem].append(
                math.log(positive(cost, mine[cost]) / positive(cost, other[cost]))
            )
    if not logs:
        return None
    sums, counts = np.array([(sum(logs[name]), len(logs[name])) for name in sorted(logs)]).T
    mean = math.exp(sums.sum() / counts.sum())
    if len(logs) == 1:
        return Ratio(mean, None, None)
    random = np.random.default_rng(0)
    batches = (random.integers(len(logs), size=(100, len(logs))) for _ in range(_RESAMPLES // 100))
    means = [sums[picks].sum(axis=1) / counts[picks].sum(axis=1) for picks in batches]
    low, high = np.exp(np.percentile(means, [2.5, 97.5]))
    return Ratio(mean, float(low), float(high))


def by_maxav_and_method(runs: Iterable[Scored]) -> dict[int, dict[str, list[Scored]]]:
    """Methods are compared only with those that were offered the same derivatives."""
    groups: dict[int, dict[str, list[Scored]]] = {}
    for run in runs:
        groups.setdefault(run.run.maxav, {}).setdefault(run.run.method, []).append(run)
    return dict(sorted(groups.items(), reverse=True))
