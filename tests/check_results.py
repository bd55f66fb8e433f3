"""Fail if the committed tables differ from fresh ones by more than rounding explains.

Rounding differs between processors. It leaves VO's counts with derivatives alone, moves runs on
differences or past Wood's saddle by up to an eighth, and can change SciPy's runs entirely.
The helical valley in MAXAV 1 takes 11 to 15 iterations, so its figures may move by half.
Figures need only exist, since their bytes depend on matplotlib's version.

    python tests/check_results.py COMMITTED FRESH [CLAIM ...]
"""

import math
import re
import sys
from pathlib import Path

NUMBER = re.compile(r"(?<![A-Za-z])\d+\.?\d*(?:e[-+]?\d+)?")
SENSITIVE = re.compile(r"wood|MAXAV 1|values only|Claim [345]|ratio|does not determine")
ERRATIC = re.compile(r"helical.*MAXAV 1|(MAXAV 1|values only).*helical")
CONVERGED = 1e-3  # below this, a real is mostly rounding


def lines_of(path, claims):
    """Without the tables and the verdicts of other claims."""
    for section in re.split(r"(?m)^(?=#)", path.read_text("utf-8")):
        of_claim = re.match(r"#+ Claim (\d+)", section)
        for line in section.splitlines():
            verdict = section.startswith("### Verdicts") and re.match(r"\| +(\d+) ", line)
            if not (about := of_claim or verdict) or about[1] in claims:
                yield line


def cells(path, claims):
    """Each cell or note with all that labels it, apart from those about SciPy's methods."""
    title, headings = "", []
    for line in lines_of(path, claims):
        row = [cell.strip() for cell in re.split(r"(?<!\\)\|", line)[1:-1]]
        if line.startswith("#"):
            title, headings = line, []
        if line.startswith("|") and not headings:
            headings = row
        if not line.startswith("|") and line and not line.startswith("scipy:"):
            yield "", line
        elif line.startswith("|") and not re.fullmatch(r"[-:|]+", line):
            named = dict(zip(headings, row, strict=True))
            labels = [
                f"{key} {named[key]}" for key in ("problem", "method", "MAXAV") if key in named
            ]
            for heading, cell in zip(headings, row, strict=True):
                if "scipy:" not in (where := " ".join([title, *labels, heading])):
                    yield where, cell


def agree(where, old, new):
    if len({NUMBER.sub("0", cell).replace("=", "") for cell in (old, new)}) > 1:
        return False
    for pair in zip(NUMBER.findall(old), NUMBER.findall(new), strict=True):
        a, b = map(float, pair)
        counts = all(text.isdigit() for text in pair)
        if SENSITIVE.search(where):
            share, least = 0.5 if ERRATIC.search(where) else 0.25, 3 if counts else CONVERGED
            near = math.isclose(a, b, rel_tol=share, abs_tol=10 if "%" in old else least)
        else:
            near = a == b if counts else math.isclose(a, b, rel_tol=0.02, abs_tol=CONVERGED)
        if not near:
            return False
    return True


def differences(committed, fresh, claims):
    for new_path in sorted(fresh.iterdir()):
        old_path = committed / new_path.name
        if not old_path.exists():
            yield f"{old_path} is missing"
        elif new_path.suffix == ".md":
            old, new = list(cells(old_path, claims)), list(cells(new_path, claims))
            if [where for where, _ in old] != [where for where, _ in new]:
                yield f"{old_path} has other tables, rows or columns"
                continue
            for (where, before), (_, now) in zip(old, new, strict=True):
                if not agree(where, before, now):
                    yield f"{old_path}: {where}: {before} is now {now}"


if __name__ == "__main__":
    committed, fresh, *claims = sys.argv[1:]
    if found := list(differences(Path(committed), Path(fresh), claims or list("12345"))):
        sys.exit("\n".join([*found, "The results are out of date. Run `make results`."]))
    print("The results are current.")
