description: CUTEst with bounds and derivatives
suite: cutest-bounded
methods:
  - {method: vo-robust, maxav: [3, 2]}
  - {method: "ipopt:IPOPT", maxav: 3}
  - {method: "scipy:trust-constr", maxav: 3}
  - {method: "scipy:L-BFGS-B", maxav: 2}
  - {method: "scipy:SLSQP", maxav: 2}
  - {method: "scipy:TNC", maxav: 2}
baseline: ["ipopt:IPOPT", "scipy:L-BFGS-B"]
tolerance: 1e-8
budget: {f: 5000, g: 5000, h: 5000}
time_limit: 8
