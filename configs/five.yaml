description: VO and its rivals on the report's five problems
suite: report
methods: [vo, vo-robust, DFP, "scipy:trust-exact", "scipy:BFGS", "scipy:Nelder-Mead"]
maxav: [3, 2, 1]
baseline: ["scipy:trust-exact", "scipy:BFGS"]
budget: {f: 20000}
time_limit: 30
