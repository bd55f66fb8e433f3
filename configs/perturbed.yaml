description: Quick problems with noise, in single precision, rescaled and rotated
# The report's five all fall to 0, and relative noise with them. The others do not.
problems:
  - suite:report
  - cutest:ALLINITU
  - cutest:BARD
  - cutest:BROWNDEN
  - cutest:ENGVAL1
  - cutest:EXPFIT
  - cutest:JENSMP
  - cutest:KOWOSB
perturb: [none, {noise: 1e-6}, {noise: 1e-3}, single, {rescale: 1000}, rotate]
methods:
  - {method: vo-robust, maxav: [3, 2, 1]}
  - {method: "scipy:trust-exact", maxav: 3}
  - {method: "scipy:BFGS", maxav: [2, 1]}
  - {method: "scipy:L-BFGS-B", maxav: 2}
  - {method: "scipy:Nelder-Mead", maxav: 1}
  - {method: "nlopt:NEWUOA", maxav: 1}
baseline: ["scipy:trust-exact", "scipy:BFGS"]
accuracy: 1e-3  # no method can see past the noise
tolerance: 1e-8
budget: {f: 5000, g: 5000, h: 5000}
time_limit: 8
