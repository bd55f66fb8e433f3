"""The tuned constants that differ for a sum of squares."""

from dataclasses import replace

from vobench.solver.robust.steps.constants import GENERAL

# A correction costs one residual vector and no derivative, so it is tried more readily.
RESIDUALS = replace(
    GENERAL,
    rescue=1e4,
    least_gain=0.05,
    least_bend=0.7,
    widen_misfit=0.0,
    patience=1.0,
    poor_ratio=0.9,
    look_ahead=0.0,
)
RESIDUALS_WITHOUT_JACOBIAN = replace(
    GENERAL, rescue=100.0, longest_correction=0.75, patience_per_variable=0.5
)
