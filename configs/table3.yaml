description: Table 3, VO against seven older methods, and against today's
problems: [rosenbrock, powell, helical, wood, cragg-levy]
tolerance: 1e-4
methods:
  - {method: FR, maxav: 2}
  - {method: DFP, maxav: 2}
  - {method: B, maxav: 2}
  - {method: F, maxav: 2}
  - {method: P, maxav: 1}
  - {method: S, maxav: 1}
  - {method: C, maxav: 1}
  - {method: vo, maxav: [2, 1]}
modern:  # added by --modern
  - {method: "scipy:BFGS", maxav: [2, 1]}
  - {method: "scipy:L-BFGS-B", maxav: 2}
  - {method: "scipy:CG", maxav: 2}
  - {method: "scipy:Newton-CG", maxav: [3, 2]}
  - {method: "scipy:trust-exact", maxav: 3}
  - {method: "scipy:Nelder-Mead", maxav: 1}
  - {method: "scipy:Powell", maxav: 1}
  - {method: "scipy:COBYQA", maxav: 1}
  - {method: vo, maxav: 3}
