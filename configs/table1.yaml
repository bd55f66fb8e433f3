description: Table 1, VO's iterations on Rosenbrock's function
problem: rosenbrock
method: vo
maxav: [3, 2, 1]
tolerance: 1e-8  # the report gives none; this one matches the length of its part (a)
