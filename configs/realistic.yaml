description: Realistic models, with each method at its own default tolerance
suite: realistic
methods:
  - {method: vo-robust, maxav: [3, 2, 1], tolerance: default}
  - {method: "scipy:trust-exact", maxav: 3, tolerance: default}
  - {method: "scipy:BFGS", maxav: [2, 1], tolerance: default}
  - {method: "scipy:L-BFGS-B", maxav: [2, 1], tolerance: default}
baseline: ["scipy:trust-exact", "scipy:BFGS"]
budget: {f: 5000, g: 5000, h: 5000}
time_limit: 8
