description: CUTEst with bounds, with each method at its own default tolerance
suite: cutest-bounded
methods:
  - {method: vo-robust, maxav: [3, 2], tolerance: default}
  - {method: "ipopt:IPOPT", maxav: 3, tolerance: default}
  - {method: "scipy:L-BFGS-B", maxav: 2, tolerance: default}
  - {method: "scipy:SLSQP", maxav: 2, tolerance: default}
baseline: ["ipopt:IPOPT", "scipy:L-BFGS-B"]
budget: {f: 5000, g: 5000, h: 5000}
time_limit: 8
