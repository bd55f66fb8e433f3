description: CUTEst's small problems, with each method at its own default tolerance
suite: cutest-small
methods:
  - {method: vo-robust, tolerance: default}
  - {method: "scipy:BFGS", tolerance: default}
  - {method: "scipy:L-BFGS-B", tolerance: default}
maxav: 1
baseline: "scipy:BFGS"
budget: {f: 5000, g: 5000, h: 5000}
time_limit: 8
