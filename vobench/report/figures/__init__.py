"""The report's Figures 3 and 4, and the plot of any run."""

from vobench.report.figures.published import figure3, figure4
from vobench.report.figures.run import run_figure

__all__ = ["figure3", "figure4", "run_figure"]
