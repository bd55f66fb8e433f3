description: CUTEst with derivatives
suite: cutest
methods:
  - {method: vo-robust, maxav: [3, 2]}
  - {method: vo, maxav: 3}
  - {method: "scipy:trust-exact", maxav: 3}
  - {method: "galahad:TRU", maxav: 3}
  - {method: "scipy:BFGS", maxav: 2}
  - {method: "scipy:L-BFGS-B", maxav: 2}
baseline: ["scipy:trust-exact", "scipy:BFGS"]
tolerance: 1e-8
budget: {f: 5000, g: 5000, h: 5000}
time_limit: 8
