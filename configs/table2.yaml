description: Table 2, VO on the report's five problems
problems: [rosenbrock, powell, helical, wood, cragg-levy]
method: vo
maxav: [3, 2, 1]
tolerance: 1e-4
