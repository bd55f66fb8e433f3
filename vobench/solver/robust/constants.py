"""The tuned constants of the robust rules: one set for all problems and all three MAXAV.

They were fitted on the CUTEst problems marked for tuning, from moved starts, and then rounded.
"""

# The trust region. Lengths are relative to max(|x|, 1) in each variable.
SHIFT_MARGIN = 0.4  # how far past the most negative eigenvalue a shift aims
GOOD_RATIO = 0.5  # of the fall found to the fall predicted: above it the radius grows
GROW = 2.0
SHRINK_RANGE = (0.15, 0.5)
WIDEN_MISFIT = 0.05  # a model that is this exact at the radius is tried farther out at once
WIDEN = 8.0

# The corrections d3 and d4
RESCUE = 1.0  # they are still tried where d2 raises f by this many predicted falls
LONGEST_CORRECTION = 0.5  # relative to d2
LEAST_GAIN = 0.02  # of d2's predicted fall
LEAST_RECOVERY = 0.3  # of the rise that d2 caused

# The search along the curve
LEAST_BEND = 0.25  # no search if d3 is shorter than this share of d2; a quartic gives 0.30
VERTEX_GAP = 0.15  # a vertex within this share of the best p is not worth a call

# Steps from kept factors
PATIENCE = 2.0  # the slow steps allowed per Hessian, plus the Hessian's own cost
FACTORIZATION_COST = 0.06  # per variable, in steps; set by wall time on Rosenbrock's chain
FAST = 0.06  # a step is fast if it cuts the predicted fall to this share
FAST_STEP_COST = 0.15  # in patience, where a slow step costs 1
POOR_RATIO = 0.7  # a step that achieves less of its predicted fall costs 1 more
REACH = 0.7  # of the radius
RETREATS = 2
RETREAT_RANGE = (0.25, 0.5)
RADIUS_AFTER_RETREAT = 0.2
LONGEST_EXTENSION = 6.0
# A step stands if the line's minimum seems to lie within these multiples of it. Where a gradient
# costs n values of f, a closer search pays.
SETTLED = (0.0, 3.0)
SETTLED_WITHOUT_GRADIENT = (0.85, 1.7)

# The secant update
FIRST_CURVATURE = 0.1  # the first step meets the stiffest directions, so the others start softer
LOOK_AHEAD = 1.5  # 0 takes a step's mean curvature, 1 that at its end; the next step lies beyond
LOOK_AHEAD_LIMIT = 6.0
DAMPING = 0.5  # the share of its curvature that a direction keeps where f curves downward
SOFTENING_POWER = 2 / 3  # curvature lower than expected is passed on to all directions, in part
MOST_SOFTENING = 0.3
