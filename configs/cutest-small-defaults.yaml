description: CUTEst's small problems, with each method at its own default tolerance
suite: cutest-small
methods:
  - {method: vo-robust, tolerance: default}
  - {method: "scipy:BFGS", tolerance: default}
maxav: 1
budget: {f: 5000, g: 3000, h: 500}
time_limit: 8
