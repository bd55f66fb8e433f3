"""Profiles as figures."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from vobench.bench.profiles import PER_SIMPLEX, Profile
from vobench.report.image_file import literal

COST_NAMES = {
    "f": "values of f",
    "g": "gradients",
    "H": "Hessians",
    "weighted": "weighted calls",
    "time": "seconds",
}
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
_DASHES = ("-", "--", "-.", ":")
_MOST_POINTS = 400


def profile_figure(
    kind: str, cost: str, maxav: int, profiles: dict[str, Profile], styles: list[str]
) -> Figure:
    """`styles` lists every method, so that each keeps its line from one figure to the next."""
    figure = Figure(figsize=(5.6, 3.9))
    axes = figure.add_axes((0.11, 0.13, 0.86, 0.78))
    steps = [step for profile in profiles.values() for step in profile.steps] or [1.0]
    left = 1.0 if kind == "performance" else min(steps) / 1.2
    right = max(max(steps) * 1.2, 2 * left)
    for name, profile in profiles.items():
        x = np.array([left, *profile.steps, right])
        if len(x) > _MOST_POINTS:
            x = np.geomspace(left, right, _MOST_POINTS)
        share = np.searchsorted(profile.steps, x, side="right") / profile.instances
        index = styles.index(name)
        colour, dashes = _COLOURS[index % len(_COLOURS)], _DASHES[index % len(_DASHES)]
        axes.step(x, share, where="post", color=colour, linestyle=dashes, label=literal(name))
    unit = " / (n + 1)" if cost in PER_SIMPLEX else ""
    label = ", as a multiple of the best method's" if kind == "performance" else unit
    axes.set_xscale("log")
    axes.set(xlim=(left, right), ylim=(0, 1.02), xlabel=COST_NAMES[cost] + label)
    axes.set_ylabel("share of problems solved")
    axes.set_title(f"{kind.capitalize()} profile, MAXAV {maxav} (measured)", y=1.0)
    axes.xaxis.set_major_locator(LogLocator(2 if right < 200 * left else 10, numticks=9))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda x, _: f"{x:.0f}" if x > 99 else f"{x:.2g}"))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right", fontsize=8)
    return figure
