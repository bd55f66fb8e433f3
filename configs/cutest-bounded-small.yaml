description: CUTEst's small problems with bounds and values alone
suite: cutest-bounded-small
methods: [vo-robust, "scipy:L-BFGS-B", "scipy:SLSQP", "nlopt:BOBYQA"]
maxav: 1
baseline: "scipy:L-BFGS-B"
tolerance: 1e-8
budget: {f: 5000, g: 5000, h: 5000}
time_limit: 8
