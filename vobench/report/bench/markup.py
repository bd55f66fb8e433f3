"""The report as HTML. The profiles are drawn in the page, so that they fit any screen."""

import math
from functools import cache
from typing import Any

import jinja2
import numpy as np

from vobench.inputs.files import data_file
from vobench.report.bench.charts import COST_NAMES, SHARE, Chart
from vobench.report.table import Interval, cell_text

# The picture, and the edges of its axes, in SVG's units. At a width of 400 px one is about 1 px.
_FRAME = {"width": 380, "height": 250, "left": 46, "right": 364, "top": 8, "bottom": 208}
_LINE_WIDTH = 2


def rendered(template: str, **values: Any) -> str:
    return _environment().get_template(template).render(**values)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: data_file(name).read_text(encoding="utf-8")),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        cell_text=cell_text, drawn=_drawn, frame=_FRAME, cost_names=COST_NAMES, share=SHARE
    )
    environment.tests["interval"] = lambda cell: isinstance(cell, Interval)
    return environment


def _drawn(chart: Chart) -> dict[str, Any]:
    left, right = chart.limits

    def across(x: Any) -> Any:
        along = np.log(np.divide(x, left)) / math.log(right / left)
        return np.round(_FRAME["left"] + along * (_FRAME["right"] - _FRAME["left"]), 1).tolist()

    def up(share: Any) -> Any:
        return np.round(_FRAME["bottom"] + share * (_FRAME["top"] - _FRAME["bottom"]), 1).tolist()

    lines = []
    for line in chart.lines():
        (x, y), *corners = zip(across(line.x), up(line.share), strict=True)
        path = f"M{x:g} {y:g}"
        for x, height in corners:
            path += f"H{x:g}V{height:g}" if height != y else ""
            y = height
        dashes = " ".join(f"{_LINE_WIDTH * length:g}" for length in line.dashes) or "none"
        lines.append(vars(line) | {"path": f"{path}H{x:g}", "dashes": dashes})
    return {
        "lines": lines,
        "across": {across(tick): label for tick, label in chart.ticks().items()},
        "up": {up(tenths / 10): f"{tenths / 10:g}" for tenths in range(0, 11, 2)},
    }
