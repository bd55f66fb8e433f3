description: CUTEst's held-out problems, from starts that no tuning has seen
suite: cutest-held-out
starts: {count: 2, spread: 0.1, seed: 1979}
methods:
  - {method: vo-robust, maxav: [3, 2]}
  - {method: "scipy:trust-exact", maxav: 3}
  - {method: "scipy:BFGS", maxav: 2}
  - {method: "scipy:L-BFGS-B", maxav: 2}
baseline: ["scipy:trust-exact", "scipy:BFGS"]
tolerance: 1e-8
budget: {f: 5000, g: 5000, h: 5000}
time_limit: 8
