description: CUTEst, with each method at its own default tolerance
suite: cutest
methods:
  - {method: vo-robust, maxav: [3, 2], tolerance: default}
  - {method: "scipy:trust-exact", maxav: 3, tolerance: default}
  - {method: "scipy:BFGS", maxav: 2, tolerance: default}
baseline: ["scipy:trust-exact", "scipy:BFGS"]
budget: {f: 5000, g: 3000, h: 500}
time_limit: 8
