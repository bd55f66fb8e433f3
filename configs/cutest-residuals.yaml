description: CUTEst's equations as least squares, with and without a Jacobian
suite: cutest-residuals
methods: [vo-lsq, "scipy:trf", "scipy:lm"]
maxav: [2, 1]
baseline: "scipy:trf"
tolerance: 1e-8
budget: {f: 5000, g: 5000, h: 5000}
time_limit: 8
