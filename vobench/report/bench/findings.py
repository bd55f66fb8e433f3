"""What a benchmark found, in a few sentences for each group of runs."""

from vobench.bench.scoring import Ratio, cost_ratio
from vobench.report.bench.groups import Group, solved
from vobench.report.bench.summary import conduct
from vobench.report.table import Interval, counted

_MOST_NAMED = 4


def findings(group: Group) -> list[str]:
    sentences = [_most_solved(group), _absent(group), _cheapest(group), *_misconduct(group)]
    if held_out := group.parts().get("held out"):
        sentences.insert(1, f"On the held-out problems, {_most_solved(held_out)}")
    return [sentence for sentence in sentences if sentence]


def listed(names: list[str]) -> str:
    if len(names) > _MOST_NAMED:
        names = [*names[: _MOST_NAMED - 1], f"{len(names) - _MOST_NAMED + 1} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _most_solved(group: Group) -> str:
    counts = {name: solved(runs) for name, runs in group.methods.items()}
    most, instances = max(counts.values()), len({run.instance for run in group.runs})
    leaders = [name for name, count in counts.items() if count == most]
    if len(leaders) == len(counts):
        return f"{listed(leaders)}{' each' * (len(leaders) > 1)} solved {most} of {instances}."
    second = max(count for count in counts.values() if count < most)
    followers = [name for name, count in counts.items() if count == second]
    return (
        f"{listed(leaders)} solved the most, {most} of {instances}; "
        f"{listed(followers)} solved {second}."
    )


def _absent(group: Group) -> str:
    instances = len({run.instance for run in group.runs})
    absent = [name for name, runs in group.methods.items() if len(runs) < instances]
    return f"{listed(absent)} did not run on all {instances}." if absent else ""


def _cheapest(group: Group) -> str:
    """A method that solves less than the baseline may be cheap only on the easy problems."""
    baseline = group.methods[group.baseline]
    ratios: dict[str, Ratio] = {
        name: ratio
        for name, runs in group.methods.items()
        if runs is not baseline
        and solved(runs) >= solved(baseline)
        and (ratio := cost_ratio(runs, baseline, "weighted"))
    }
    if not ratios:
        return ""
    name = min(ratios, key=lambda name: ratios[name].mean)
    ratio, whole = ratios[name], cost_ratio(group.methods[name], baseline, "weighted", True)
    assert whole is not None
    unsure = ratio.low is not None and ratio.high is not None and ratio.low < 1 < ratio.high
    return (
        f"Of the rivals that solved at least as many as {group.baseline}, the cheapest is {name}: "
        f"it took {Interval(*ratio).text} times its weighted calls to the target"
        f"{', which is no clear difference' * unsure}, and {Interval(*whole).text} times over the "
        "whole run."
    )


def _misconduct(group: Group) -> list[str]:
    found = {name: conduct(runs) for name, runs in group.methods.items()}
    kinds = {
        "false_claims": ("False claims of a minimum", "run"),
        "outside": ("Outside the bounds", "call"),
    }
    return [
        f"{what}: {listed(culprits)}."
        for key, (what, unit) in kinds.items()
        if (culprits := [f"{counted(c[key], unit)} of {m}" for m, c in found.items() if c[key]])
    ]
