"""The report's Figures 3 and 4, and the plot of any run."""

from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vobench.harness.inspection import true_value
from vobench.harness.record import Record, Row
from vobench.inputs.problem import Problem
from vobench.report.image_file import literal
from vobench.solver.arrays import Matrix, Vector
from vobench.solver.trajectory import Trajectory

ORDER_COLOURS = {None: "#555555", 2: "#0072b2", 3: "#009e73", 4: "#d55e00"}
_ROSENBROCK_LEVELS = [0.5, 2, 5, 24.2, 100, 300]
_CONTOUR_STYLE: dict[str, Any] = {"colors": "#999999", "linestyles": "dashed", "linewidths": 0.7}
_FIGURE3_REACH = {2: 2.0, 3: 4.0, 4: 4.6}  # how far p runs on each trajectory
_FIGURE4_ITERATIONS = 5

Window = tuple[tuple[float, float], tuple[float, float]]


def _value(problem: Problem, x: Vector) -> float:
    """The window may reach outside the domain of f, where the user's code is free to raise."""
    try:
        with np.errstate(all="ignore"):
            return true_value(problem, x)
    except Exception:
        return np.nan


def _surface(problem: Problem, window: Window, points: int) -> tuple[Matrix, Matrix, Matrix]:
    x1, x2 = np.meshgrid(np.linspace(*window[0], points), np.linspace(*window[1], points))
    values = [_value(problem, x) for x in np.column_stack([x1.ravel(), x2.ravel()])]
    return x1, x2, np.ma.masked_invalid(np.reshape(values, x1.shape))


def _contours(axes: Axes, problem: Problem, window: Window, levels: list[float] | None) -> None:
    x1, x2, values = _surface(problem, window, 260 if levels else 120)
    finite = np.ma.compressed(values)
    if levels is None and finite.size and np.ptp(finite) > 0:
        levels = np.unique(np.quantile(finite, np.geomspace(0.01, 0.85, 8))).tolist()
    if levels:
        axes.clabel(axes.contour(x1, x2, values, levels, **_CONTOUR_STYLE), fontsize=7, fmt="%.3g")
    names = [literal(name) for name in problem.variables] or ["$x_1$", "$x_2$"]
    axes.set(xlabel=names[0], ylabel=names[1], xlim=window[0], ylim=window[1])


def _traced(curve: Trajectory, reach: float) -> Matrix:
    return np.array([curve(p) for p in np.linspace(0, reach, 100)])


def _pieces(history: list[Row]) -> list[tuple[int | None, Matrix]]:
    """The path of each iteration, with its order: a curve where VO took one, else a line."""
    return [
        (row.order, _traced(row.curve, row.p) if row.curve and row.p else np.array([last.x, row.x]))
        for last, row in pairwise(history)
    ]


def _path(axes: Axes, history: list[Row], problem: Problem) -> None:
    labelled = set()
    for order, points in _pieces(history):
        label = None if order in labelled else f"order {order}" if order else "straight step"
        axes.plot(*points.T, color=ORDER_COLOURS[order], linewidth=2, label=label)
        labelled.add(order)
    axes.plot(*np.transpose([row.x for row in history]), "ko", markersize=3.5, label="iterates")
    if problem.minimizer is not None:
        axes.plot(*problem.minimizer, "k*", markersize=13, fillstyle="none", label="minimizer")
    axes.legend(fontsize=8)


def figure3(records: list[Record], problem: Problem) -> Figure:
    """`records` are runs with the order capped at 2, 3 and 4; their first curves are drawn."""
    figure = Figure(figsize=(12, 5.4), layout="constrained")
    plane: Any = figure.add_subplot(1, 2, 1, title="(a) In the plane; dots mark p = 1, 2, ...")
    space: Any = figure.add_subplot(1, 2, 2, projection="3d", title="(b) With f as height")
    window, ceiling = ((-1.5, 0.25), (-0.5, 2.0)), 60.0
    _contours(plane, problem, window, _ROSENBROCK_LEVELS)
    space.contour(*_surface(problem, window, 200), [2, 5, 12, 24.2, 40, ceiling], **_CONTOUR_STYLE)
    for record in records:
        curve = record.history[1].curve
        assert curve is not None
        reach = _FIGURE3_REACH[curve.order]
        points, colour = _traced(curve, reach), ORDER_COLOURS[curve.order]
        plane.plot(*points.T, color=colour, linewidth=2, label=f"$h_{curve.order}(p)$")
        marks = [curve(p) for p in range(1, int(reach) + 1)]
        plane.plot(*np.transpose(marks), "o", color=colour, markersize=4)
        heights = np.array([_value(problem, x) for x in points])
        space.plot(*points.T, np.where(heights <= ceiling, heights, np.nan), color=colour, lw=2)
        space.plot(*points.T, 0, color=colour, linewidth=0.8, linestyle=":")
    plane.plot(*problem.x0, "ks", label="start")
    plane.plot(*records[-1].history[1].x, "kx", markersize=9, label="chosen by the search")
    plane.legend(fontsize=9)
    space.plot(*problem.x0, _value(problem, problem.x0), "ks")
    space.set(xlabel="$x_1$", ylabel="$x_2$", zlabel="f", zlim=(0, ceiling))
    space.view_init(elev=18, azim=-118)  # from the corner near x1 = -1.3, x2 = -0.5
    space.locator_params(nbins=5)
    figure.suptitle("Figure 3. The trajectories that leave Rosenbrock's start (measured)")
    return figure


def figure4(record: Record, problem: Problem) -> Figure:
    figure = Figure(figsize=(7.5, 5.6), layout="constrained")
    axes = figure.add_subplot(title="Figure 4. VO's first five iterations on Rosenbrock (measured)")
    _contours(axes, problem, ((-1.5, 1.5), (-0.5, 1.75)), _ROSENBROCK_LEVELS)
    shown = record.history[: _FIGURE4_ITERATIONS + 1]
    _path(axes, shown, problem)
    for row in shown:
        axes.annotate(str(row.k), (row.x[0], row.x[1]), (6, -11), textcoords="offset points")
    return figure


def run_figure(records: list[Record], problem: Problem) -> Figure:
    """Convergence of each run and, where n = 2, the path of the first."""
    first = records[0]
    with_path = len(problem.x0) == 2 and bool(first.history)
    figure = Figure(figsize=(14 if with_path else 9.5, 4.5), layout="constrained")
    panels = figure.subplots(1, 3 if with_path else 2)
    values = [row.fun for record in records for row in record.history]
    floor = min(values, default=0.0) if problem.minimum is None else problem.minimum
    for record in records:
        label = literal(f"{record.method}, MAXAV {record.maxav}")
        series = [[row.fun - floor, row.grad_norm] for row in record.history]
        for axes, column in zip(panels, np.reshape(series, (-1, 2)).T, strict=False):
            shown = np.where((column > 0) & (column < 1e300), column, np.nan)
            axes.plot(shown, "o-", markersize=3, label=label)
            if np.isfinite(shown).any():
                axes.set_yscale("log")
    gap = "f - lowest f reached" if problem.minimum is None else "f - f*"
    for axes, name in zip(panels, (gap, "gradient's max-norm"), strict=False):
        axes.set(xlabel="iteration", ylabel=name)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.grid(alpha=0.3)
    panels[0].legend(fontsize=8)
    if with_path:
        points = np.vstack([first.history[0].x, *(piece for _, piece in _pieces(first.history))])
        low, high = np.clip([points.min(axis=0), points.max(axis=0)], -1e150, 1e150)
        margin = 0.2 * np.where(high > low, high - low, np.maximum(np.abs(low), 1.0))
        low, high = low - margin, high + margin
        _contours(panels[2], problem, ((low[0], high[0]), (low[1], high[1])), None)
        _path(panels[2], first.history, problem)
    figure.suptitle(f"{literal(first.problem)} (measured)")
    return figure
