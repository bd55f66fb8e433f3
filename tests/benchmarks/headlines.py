"""Each CUTEst figure against the peer that is best at it: python headlines.py FOLDER.

FOLDER holds each config's runs as NAME.csv, as `make bench-cutest` leaves them in build/.
"""

import csv
import statistics
import sys
from collections import defaultdict
from pathlib import Path

from vobench.report.formats import FORMATS
from vobench.report.table import Table

GENERAL = {"f": "nfev", "g": "njev", "H": "nhev"}
RESIDUAL = {"r": "nrev", "J": "njac"}
# What is supplied, the config, its MAXAV, and our method there.
CASES = [
    ("No bounds", "f, g, H", "cutest", 3, "vo-robust"),
    ("No bounds", "f, g", "cutest", 2, "vo-robust"),
    ("No bounds", "f", "cutest-small", 1, "vo-robust"),
    ("Bounds", "f, g, H", "cutest-bounded", 3, "vo-robust"),
    ("Bounds", "f, g", "cutest-bounded", 2, "vo-robust"),
    ("Bounds", "f", "cutest-bounded-small", 1, "vo-robust"),
    ("Residuals", "r, J", "cutest-residuals", 2, "vo-lsq"),
    ("Residuals", "r", "cutest-residuals", 1, "vo-lsq"),
]
LONG_TAIL = 4  # times the values to the target


def read(folder, config, maxav, held_out=False):
    """The runs of each method, by problem."""
    methods = defaultdict(dict)
    with (folder / f"{config}.csv").open(newline="", encoding="utf-8") as file:
        for run in csv.DictReader(file):
            if run["maxav"] == str(maxav) and (not held_out or run["subset"] == "held out"):
                methods[run["method"]][run["problem"]] = run
    return methods


def solved(runs):
    return {problem for problem, run in runs.items() if run["solved"] == "True"}


def to_target(run, counter):
    return int(run["nhev_used_to_solve" if counter == "nhev" else f"{counter}_to_solve"])


def in_all(run, counter):
    return int(run[counter]) - (int(run["nhev_rejected"]) if counter == "nhev" else 0)


def peers_of(methods):
    return {name.partition(":")[2]: runs for name, runs in methods.items() if ":" in name}


def against_the_best(methods, method, counters, cost):
    ours, cells = methods[method], []
    for name, counter in counters.items():
        ratios = {
            peer: statistics.geometric_mean(
                max(cost(ours[problem], counter), 1) / max(cost(runs[problem], counter), 1)
                for problem in solved(ours) & solved(runs)
            )
            for peer, runs in peers_of(methods).items()
        }
        best = max(ratios, key=ratios.get)
        cells.append(f"{name} {ratios[best]:.2f} ({best})")
    return ", ".join(cells)


def comparison(folder, held_out):
    rows = []
    for problems, supplied, config, maxav, method in CASES:
        counters = {k: v for k, v in (GENERAL | RESIDUAL).items() if k in supplied.split(", ")}
        tight = read(folder, config, maxav, held_out)
        defaults = read(folder, f"{config}-defaults", maxav, held_out)
        counts = {peer: len(solved(runs)) for peer, runs in peers_of(tight).items()}
        best = max(counts, key=counts.get)
        rows.append(
            {
                "problems": problems,
                "supplied": supplied,
                "of": len(tight[method]),
                "solved": len(solved(tight[method])),
                "best peer": f"{counts[best]} ({best})",
                "cost to the target": against_the_best(tight, method, counters, to_target),
                "whole run at defaults": against_the_best(defaults, method, counters, in_all),
            }
        )
    part = "held-out" if held_out else "all"
    title = f"CUTEst, {part} problems, against the best peer at each figure (measured)"
    return Table(part, title, {key: key for key in rows[0]}, rows)


def tails(folder):
    rows = []
    for _, supplied, config, maxav, method in CASES[:3]:
        runs = read(folder, f"{config}-defaults", maxav)[method]
        ratios = [in_all(runs[p], "nfev") / to_target(runs[p], "nfev") for p in solved(runs)]
        rows.append(
            {
                "supplied": supplied,
                "solved": len(ratios),
                f"within {LONG_TAIL} times": sum(ratio <= LONG_TAIL for ratio in ratios),
                "median": statistics.median(ratios),
                "ninth decile": statistics.quantiles(ratios, n=10)[-1],
            }
        )
    title = "vo-robust at its defaults, all values of f over those to the target (measured)"
    return Table("tails", title, {key: key for key in rows[0]}, rows)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    tables = [comparison(folder, False), comparison(folder, True), tails(folder)]
    tables[0].notes.append(
        "A cost is our calls over the peer's, as the geometric mean over the problems that both "
        "solved. H leaves out Hessians that a peer took at a point that it then rejected."
    )
    print(FORMATS["markdown"](tables))
