description: CUTEst's small problems with bounds, with each method at its own default tolerance
suite: cutest-bounded-small
methods:
  - {method: vo-robust, tolerance: default}
  - {method: "scipy:L-BFGS-B", tolerance: default}
  - {method: "scipy:SLSQP", tolerance: default}
maxav: 1
baseline: "scipy:L-BFGS-B"
budget: {f: 5000, g: 5000, h: 5000}
time_limit: 8
