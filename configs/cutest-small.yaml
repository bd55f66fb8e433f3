description: CUTEst's small problems with values alone
suite: cutest-small
methods: [vo-robust, "scipy:BFGS", "scipy:L-BFGS-B", "nlopt:NEWUOA"]
maxav: 1
baseline: "scipy:BFGS"
tolerance: 1e-8
budget: {f: 5000, g: 5000, h: 5000}
time_limit: 8
