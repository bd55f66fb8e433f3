description: Large sparse problems, in wall time
suite: large
methods:
  - {method: vo-robust, maxav: 3}
  - {method: vo-robust, label: "vo-robust, g and pattern", maxav: 2}
  - {method: vo-robust, label: "vo-robust, g alone", maxav: 2, options: {use_sparsity: false}}
  - {method: vo-lsq, maxav: 2}
  - {method: "ipopt:IPOPT", maxav: 3}
  - {method: "scipy:Newton-CG", maxav: 3}
  - {method: "scipy:trust-krylov", maxav: 3}
  - {method: "scipy:L-BFGS-B", maxav: 2}
  - {method: "scipy:trf", maxav: 2}
baseline: ["ipopt:IPOPT", "scipy:L-BFGS-B"]
# On a fine grid the gradient can be below 1e-8 from the start, so that a looser tolerance would
# stop the peers short of the target. The time to the target does not depend on it.
tolerance: 1e-12
budget: {iterations: 1000000}  # only time ends a run
time_limit: 20
