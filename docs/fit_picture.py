"""Draws fit.svg from the first example in fitting.md."""

import re
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure

HERE = Path(__file__).parent


def main():
    example = {}
    exec(
        re.findall(r"(?s)```python\n(.*?)```", (HERE / "fitting.md").read_text("utf-8"))[0], example
    )
    decay, t, y, best, cov = (example[name] for name in ("decay", "t", "y", "best", "cov"))
    found = zip(("height", "rate", "background"), best, np.sqrt(cov.diagonal()), strict=True)
    label = "\n".join(f"{name} = {value:.2f} ± {error:.2f}" for name, value, error in found)
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    fine, dots = np.linspace(t[0], t[-1], 200), {"fmt": "o", "ms": 3, "lw": 0.8, "color": "0.25"}
    above.errorbar(t, y, 0.1, **dots)
    above.plot(fine, decay(fine, *best), label=label)
    above.set_ylabel("y")
    above.legend(frameon=False)
    below.axhline(0)
    below.errorbar(t, y - decay(t, *best), 0.1, **dots)
    below.set(xlabel="t", ylabel="y - fit")
    with mpl.rc_context({"svg.hashsalt": "fit"}):  # the same file on every run
        figure.savefig(HERE / "fit.svg", metadata={"Date": None})


if __name__ == "__main__":
    main()
