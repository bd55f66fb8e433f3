"""Every constant of the 1979 rules.

stated: the report says it. derived: its printed numbers force it. calibrated: it is silent, and
the value was chosen because it lands near its tables.
"""

# Stopping
STPEPS = 1e-4  # stated: the bound on the gradient's max-norm in Tables 2 and 3

# Factorization
SMALLEST_PIVOT = 1e-8  # calibrated

# Search of order 2
ARMIJO = 1e-4  # calibrated
OVERSHOOT = 0.5  # calibrated: how far past the parabola's minimizer the next trial goes
SHRINK_RANGE = (0.1, 0.75)  # calibrated
MAX_BACKTRACKS = 150  # calibrated: 0.75^150 is below the rounding of p = 1

# Search of order 3 or 4, close to a minimum
CLOSE_GRADIENT = 1.0  # stated
UNIT_STEPS_UNTIL = 4.0  # calibrated: p = 2, 3, 4, and then 2p + 2
VERTEX_GAP = 0.02  # calibrated: a vertex nearer than this to the best p is not worth a call
# Calibrated: a vertex this near the middle of the last step shows only that f0 dwarfs its ends.
# Table 1 spends no call on one in row 6 of (a) or row 7 of (c), and does at 0.023 in row 6 of (c).
MIDWAY_GAP = 0.005
# Derived in kind, calibrated in size: Table 1(a) takes p = 2 at 1.04 f(h(1)), and refuses 4.3.
TOLERATED_RISE = 2.0
MAX_BRACKET_TRIALS = 60  # calibrated: ends the search where f falls for ever

# Search of order 3 or 4, far from a minimum
FARTHEST_P = 6  # stated
NEAREST_ROOT = 1.0  # calibrated
# Calibrated: Table 1(c) tries its roots beside one at 8.26, and Wood's function must not at 13.3.
DISTANT_ROOT = 10.0
MAX_ROOTS = 4  # calibrated
REQUIRED_FALL = 0.1  # calibrated: the share of the fall at p = 1 that a farther point must keep
LARGEST_RISE = 10.0  # calibrated: a farther point must stay under this many times f(h(1))

# Differences
GRADIENT_STEP = 3.5e-6  # calibrated: MAXAV 2, relative to max(|x|, GRADIENT_STEP_FLOOR)
GRADIENT_STEP_FLOOR = 0.01  # calibrated
VALUE_STEP = 5e-6  # calibrated: MAXAV 1, relative to 1 + |x|
