# Figures published in A. J. Jimenez and S. W. Director, "A Variable Order Algorithm for
# Unconstrained Minimization", Carnegie-Mellon University report DRC-18-3-79, January 1979.
#
# Reals are quoted to keep the number of digits printed. The only copy is a poor scan:
#   misread:  what the scan shows for a cell, and how we got the value given here: recomputed
#             by the algorithm, or inferred from the cells around it
#   doubtful: cells given as scanned, though they look wrong; no check rests on them

table1:  # by MAXAV
  3:
    - {k: 0, nfev: 1, njev: 1, nhev: 0, error: "2.2", fun: "24.2", grad_norm: "215.6"}
    - {k: 1, nfev: 6, njev: 4, nhev: 1, order: 4, error: "1.314", fun: "2.0921", grad_norm: "12.1"}
    - {k: 2, nfev: 11, njev: 7, nhev: 2, order: 4, error: "0.9843", fun: "1.55", grad_norm: "15.25", misread: {error: [".9343", recomputed]}}
    - {k: 3, nfev: 18, njev: 10, nhev: 3, order: 4, error: "0.3961", fun: "0.383", grad_norm: "17.14", misread: {fun: [".333", recomputed]}}
    - {k: 4, nfev: 20, njev: 12, nhev: 4, order: 2, error: "0.3024", fun: "0.0663", grad_norm: "6.727"}
    - {k: 5, nfev: 25, njev: 15, nhev: 5, order: 4, error: "5e-3", fun: "7.8e-3", grad_norm: "3.545", misread: {fun: ["7.Ee-3", recomputed]}}
    - {k: 6, nfev: 30, njev: 18, nhev: 6, order: 4, error: "1e-3", fun: "2.6e-7", grad_norm: "1.3e-3"}
    - {k: 7, nfev: 33, njev: 21, nhev: 7, order: 4, error: "1e-9", fun: "7.3e-20", grad_norm: "1.1e-8", doubtful: [error], misread: {grad_norm: ["1.1e-3", recomputed]}}
    - {k: 8, nfev: 34, njev: 22, nhev: 8, order: 2, error: "0", fun: "0", grad_norm: "0"}
  2:
    - {k: 0, nfev: 1, njev: 1, error: "2.2", fun: "24.2", grad_norm: "215.6"}
    - {k: 1, nfev: 8, njev: 6, order: 4, error: "1.314", fun: "2.092", grad_norm: "12.1", misread: {nfev: ["3", recomputed]}}
    - {k: 2, nfev: 15, njev: 11, order: 4, error: "0.9845", fun: "1.549", grad_norm: "15.23"}
    - {k: 3, nfev: 24, njev: 16, order: 4, error: "0.4091", fun: "0.36", grad_norm: "16.29"}
    - {k: 4, nfev: 28, njev: 20, order: 2, error: "0.3152", fun: "0.06698", grad_norm: "6.504"}
    - {k: 5, nfev: 36, njev: 25, order: 4, error: "0.0102", fun: "7.3e-3", grad_norm: "3.411"}
    - {k: 6, nfev: 43, njev: 30, order: 4, error: "4e-3", fun: "4.2e-8", grad_norm: "3.6e-4", doubtful: [error], misread: {njev: ["33", inferred]}}
    - {k: 7, nfev: 47, njev: 34, order: 3, error: "4e-9", fun: "3e-18", grad_norm: "3.9e-9"}
  1:
    - {k: 0, nfev: 3, error: "2.2", fun: "24.2", grad_norm: "215.6"}
    - {k: 1, nfev: 17, order: 4, error: "1.313", fun: "2.095", grad_norm: "12.16"}
    - {k: 2, nfev: 31, order: 4, error: "0.9804", fun: "1.565", grad_norm: "15.54", misread: {error: [".9304", inferred]}}
    - {k: 3, nfev: 45, order: 4, error: "0.1932", fun: "0.5985", grad_norm: "26.27"}
    - {k: 4, nfev: 59, order: 4, error: "0.1219", fun: "1.3e-2", grad_norm: "3.591"}
    - {k: 5, nfev: 73, order: 4, error: "0.02", fun: "5.2e-4", grad_norm: "0.4573"}
    - {k: 6, nfev: 88, order: 4, error: "1e-3", fun: "3.6e-7", grad_norm: "0.0155"}
    - {k: 7, nfev: 102, order: 4, error: "7e-7", fun: "5.6e-11", grad_norm: "1.6e-8", doubtful: [grad_norm]}
    - {k: 8, nfev: 108, order: 2, error: "2e-9", fun: "4.8e-19", grad_norm: "5.5e-10"}

table2:  # by problem and MAXAV
  rosenbrock:
    3: {nit: 7, nfev: 32, njev: 20, nhev: 7, error: "5e-8", fun: "7e-16", grad_norm: "7e-8", misread: {error: ["5e-5", recomputed]}}
    2: {nit: 7, nfev: 46, njev: 33, error: "1e-7", fun: "2e-13", grad_norm: "2e-5"}
    1: {nit: 7, nfev: 94, error: "6e-6", fun: "2e-11", grad_norm: "9e-5"}
  powell:
    3: {nit: 3, nfev: 15, njev: 8, nhev: 3, error: "1e-2", fun: "8e-8", grad_norm: "3e-5"}
    2: {nit: 3, nfev: 27, njev: 20, error: "1e-2", fun: "8e-6", grad_norm: "3e-5", doubtful: [fun]}
    1: {nit: 3, nfev: 80, error: "1e-2", fun: "7e-5", grad_norm: "3e-5", doubtful: [fun]}
  helical:
    3: {nit: 9, nfev: 46, njev: 26, nhev: 9, error: "5e-7", fun: "5e-13", grad_norm: "9e-6"}
    2: {nit: 10, nfev: 75, njev: 57, error: "5e-6", fun: "3e-11", grad_norm: "6e-5"}
    1: {nit: 10, nfev: 202, error: "1e-6", fun: "2e-12", grad_norm: "2e-5"}
  wood:
    3: {nit: 5, nfev: 26, njev: 14, nhev: 5, error: "1e-7", fun: "2e-14", grad_norm: "1e-6"}
    2: {nit: 5, nfev: 46, njev: 34, error: "1e-7", fun: "1e-14", grad_norm: "1e-6"}
    1: {nit: 5, nfev: 132, error: "6e-7", fun: "1e-11", grad_norm: "9e-5"}
  cragg-levy:
    3: {nit: 6, nfev: 26, njev: 16, nhev: 6, error: "5e-2", fun: "2e-7", grad_norm: "3e-5"}
    2: {nit: 4, nfev: 38, njev: 28, error: "3e-2", fun: "5e-8", grad_norm: "1e-5"}
    1: {nit: 4, nfev: 111, error: "5e-2", fun: "6e-7", grad_norm: "9e-5"}

table3:  # by MAXAV, problem and method: ITN, FUN and, in MAXAV 2, GRAD
  2:
    rosenbrock: {FR: [27, 155, 28], DFP: [19, 96, 20], B: [35, 51, 36], F: [39, 47, 47], vo: [7, 46, 33]}
    powell: {FR: [104, 624, 105], DFP: [36, 434, 37], B: [38, 374, 39], F: [60, 68, 68], vo: [3, 27, 20]}
    helical: {FR: [36, 202, 37], DFP: [20, 141, 21], B: [21, 140, 22], F: [35, 42, 42], vo: [10, 75, 57]}
    wood: {FR: [189, 3288, 190], DFP: [57, 475, 58], B: [42, 310, 43], F: [60, 61, 61], vo: [5, 46, 34], misread: {FR nit: ["139", inferred]}}
    cragg-levy: {FR: [39, 221, 40], DFP: [96, 424, 97], B: [84, 350, 85], F: [82, 91, 91], vo: [4, 38, 28]}
  1:
    rosenbrock: {P: [37, 153], S: [23, 152], C: [25, 145], vo: [7, 94]}
    powell: {P: [25, 966], S: [41, 622], C: [18, 148], vo: [3, 80]}
    helical: {P: [4, 48], S: [21, 191], C: [26, 177], vo: [10, 202]}
    wood: {P: [25, 276], S: [38, 715], vo: [5, 132]}
    cragg-levy: {P: [36, 3480], S: [128, 1662], vo: [4, 111]}

worked_example:  # Rosenbrock's function from (-1.2, 1): the coefficients of -p, -p^2 and -p^3
  h2: [["-0.024719", "-0.380674"]]
  h3: [["-0.037079", "-0.571011"], ["-0.012048", "0.248304"]]
  h4: [["-0.045318", "-0.697903"], ["-0.024096", "0.496608"], ["-0.003681", "-0.065691"]]
  p: "4.1957"
  x: ["-0.313788", "0.037963"]

# Not printed in the report: the values of p in iterations 3 to 7 that its Table 1(a) implies.
replayed_steps: [4.19984, 1, 2, 1, 1]
