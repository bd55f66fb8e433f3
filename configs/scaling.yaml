description: How the cost grows with n
problems: ["chained-rosenbrock:10", "chained-rosenbrock:30", "chained-rosenbrock:100"]
methods:
  - {method: vo-robust, maxav: [3, 2]}
  - {method: vo, maxav: [3, 2]}
  - {method: "scipy:trust-exact", maxav: 3}
  - {method: "scipy:BFGS", maxav: 2}
  - {method: "scipy:L-BFGS-B", maxav: 2}
time_limit: 60
