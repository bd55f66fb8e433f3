"""The tuned constants that differ for a sum of squares."""

from dataclasses import replace

from vobench.solver.robust.steps.constants import GENERAL

# A correction costs one residual vector and no derivative, so it is tried more readily.
RESIDUALS = replace(GENERAL, rescue=100.0, longest_correction=0.75)
RESIDUALS_WITHOUT_JACOBIAN = replace(RESIDUALS, patience_per_variable=0.5)
