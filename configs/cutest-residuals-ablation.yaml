description: CUTEst's equations, with one part of vo-lsq taken out at a time
suite: cutest-residuals
methods:
  - vo-lsq
  - {method: vo-lsq, label: no corrections, options: {max_order: 2}}
  - {method: vo-lsq, label: no curve, options: {curved_search: false}}
  - "scipy:trf"
maxav: [2, 1]
baseline: "scipy:trf"
tolerance: 1e-8
budget: {f: 5000, g: 5000, h: 5000}
time_limit: 8
