description: Large sparse problems, in wall time
suite: large
methods:
  - {method: vo-robust, maxav: [3, 2]}
  - {method: vo-lsq, maxav: 2}
  - {method: "ipopt:IPOPT", maxav: 3}
  - {method: "scipy:Newton-CG", maxav: 3}
  - {method: "scipy:trust-krylov", maxav: 3}
  - {method: "scipy:L-BFGS-B", maxav: 2}
  - {method: "scipy:trf", maxav: 2}
baseline: ["ipopt:IPOPT", "scipy:L-BFGS-B"]
# On a fine grid the gradient is below 1e-8 from the start. IPOPT pays about one iteration for
# 1e-12, but often never meets 1e-16, which would inflate its whole run.
tolerance: 1e-12
budget: {iterations: 1000000}  # only time ends a run
time_limit: 20
