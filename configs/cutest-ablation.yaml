description: CUTEst, with one part of vo-robust taken out at a time
suite: cutest
methods:
  - vo-robust
  - {method: vo-robust, label: no corrections, options: {max_order: 2}}
  - {method: vo-robust, label: no curved search, options: {curved_search: false}}
  - {method: vo-robust, label: no kept factors, options: {keep_factors: false}}
  - {method: vo-robust, label: trust region alone, options: {max_order: 2, keep_factors: false}}
  - "scipy:trust-exact"
maxav: 3
baseline: "scipy:trust-exact"
tolerance: 1e-8
budget: {f: 5000, g: 5000, h: 5000}
time_limit: 8
