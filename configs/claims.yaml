description: The experiments behind `vobench claims`
suite: report
tolerance: 1e-4
budget: {f: 20000, iterations: 5000}

convergence:  # claim 1
  regular: [rosenbrock, helical, wood]
  singular: [powell]
  distances: [1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5]
  count: 25
  seed: 1979

saddle:  # claim 3
  problem: wood
  point: [-0.96797402, 0.94713914, -0.96951631, 0.95124767]
  trapped: [FR, DFP]
  distances: [1e-1, 1e-2, 1e-3, 1e-4, 1e-5]
  count: 40
  seed: 1979

starts: {count: 100, spread: 0.5, seed: 1979}  # claims 4 and 5

methods:
  - {method: FR, maxav: 2}
  - {method: DFP, maxav: 2}
  - {method: B, maxav: 2}
  - {method: F, maxav: 2}
  - {method: P, maxav: 1}
  - {method: S, maxav: 1}
  - {method: C, maxav: 1}
  - {method: vo, maxav: [3, 2, 1]}
modern:
  - {method: "scipy:trust-exact", maxav: 3}
  - {method: "scipy:BFGS", maxav: [2, 1]}
  - {method: "scipy:L-BFGS-B", maxav: 2}
  - {method: "scipy:CG", maxav: 2}
  - {method: "scipy:Nelder-Mead", maxav: 1}
  # These three take far longer per run, so they get only the first of the starts.
  - {method: "scipy:Newton-CG", maxav: 3, max_starts: 25}
  - {method: "scipy:Powell", maxav: 1, max_starts: 25}
  - {method: "scipy:COBYQA", maxav: 1, max_starts: 5}
