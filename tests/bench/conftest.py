import csv
import json
import re
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from vobench.bench.store import read_plan, read_runs

VARYING = re.compile("seconds|memory")


@pytest.fixture
def rows(tmp_path):
    """The rows of runs.csv, without the columns that vary from run to run."""

    def read(folder="out"):
        with (tmp_path / folder / "runs.csv").open(newline="") as file:
            table = list(csv.DictReader(file))
        return [{key: row[key] for key in row if not VARYING.search(key)} for row in table]

    return read


@pytest.fixture
def spawn(tmp_path):
    """Starts `python -m ...` in the background, and sees to it that it ends."""
    started, timers = [], []

    def start(words, cwd=tmp_path, **more):
        command = [sys.executable, "-m", *words.split()]
        more = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | more
        started.append(subprocess.Popen(command, cwd=cwd, **more))
        timers.append(threading.Timer(120, started[-1].kill))  # or a read may never end
        timers[-1].start()
        return started[-1]

    yield start
    for timer in timers:
        timer.cancel()
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline, "waited a minute in vain"
            time.sleep(0.02)

    return wait


@pytest.fixture
def tree(tmp_path):
    def write_files(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)

    return write_files


@pytest.fixture
def bench(cli, monkeypatch):
    """Without the report, which takes longer than the runs. Gives each record and what was made."""
    monkeypatch.setattr("vobench.cli.bench._report", lambda *_: None)

    def lines(folder):
        path = folder / "runs.jsonl"
        return path.read_text().splitlines() if path.exists() else []

    def run(*flags, out="out"):
        before = len(lines(folder := Path(out)))
        said = cli("bench", "c.yaml", "--out", out, *flags).stderr
        new = {json.loads(line)["key"] for line in lines(folder)[before:]}
        plan, stored = read_plan(folder).runs, read_runs(folder).runs
        return SimpleNamespace(
            records=[stored[run.key].record for run in plan],
            f_start={run.problem: stored[run.key].record.f_start for run in plan},
            made={run.problem for run in plan if run.key in new},
            said=said,
        )

    return run


# Ways for a problem to come by a number, as the text of p.py and of the files beside it, in which
# @ stands for the number. Each p.py is the same text whatever the number.
HERE = "from pathlib import Path\nhere = Path(__file__).parent\n"
LAYOUTS = {
    "data": {"p.py": f"{HERE}c = float((here / 'c.txt').read_text())", "c.txt": "@"},
    "numpy": {"p.py": f"{HERE}import numpy\nc = numpy.loadtxt(here / 'd/c.txt')", "d/c.txt": "@"},
    "package": {
        "p.py": "from mine import c",
        "mine/__init__.py": "from .core import c",
        "mine/core.py": "c = @",
    },
    "namespace": {"p.py": "from mine.core import c", "mine/core.py": "c = @"},
    "inside": {"p.py": "def f(x):\n    from helper import c\n    return c", "helper.py": "c = @"},
    "by_name": {
        "p.py": "import importlib\nf = lambda x: importlib.import_module('hel' + 'per').c",
        "helper.py": "c = @",
    },
    "by_path": {
        "p.py": f"""{HERE}from importlib.util import *
spec = spec_from_file_location('m', here / 'm.py')
spec.loader.exec_module(m := module_from_spec(spec))
c = m.c""",
        "m.py": "c = @",
    },
    "shadow": {"p.py": "from decimal import c", "decimal.py": "c = @"},
    "parent": {
        "p.py": f"{HERE}import sys\nsys.path.insert(0, str(here / 'lib'))\nfrom helper import c",
        "lib/helper.py": "c = @",
    },
    "chdir": {"p.py": f"{HERE}import os\nos.chdir(here)\nc = int(open('c').read())", "c": "@"},
    "program": {
        "p.py": f"{HERE}import subprocess\n"
        "c = int(subprocess.check_output(['cat', 'c.txt'], cwd=here))",
        "c.txt": "@",
    },
    "listing": {"p.py": f"{HERE}c = max(int(p.stem) for p in here.glob('*.n'))", "@.n": ""},
    "missing": {"p.py": f"{HERE}c = max(n for n in range(9) if (here / str(n)).exists())", "@": ""},
    "optional": {
        "p.py": "for n in range(9):\n try: c = __import__(f'm{n}').c\n except ImportError: pass",
        "m@.py": "c = @",
    },
}


@pytest.fixture
def layouts(tree):
    """Writes each layout in the folder, and returns f(x0) by the name of its problem."""

    def write_all(folder, number):
        for name, files in LAYOUTS.items():
            files = files | {
                "p.py": f"x0 = [1.0]\nf = lambda x: (x[0] - 1)**2 + c\n{files['p.py']}"
            }
            for file, text in files.items():
                tree(
                    {
                        f"{folder}/{name}/{file}".replace("@", str(number)): text.replace(
                            "@", str(number)
                        )
                    }
                )
        return {f"{folder}/{name}/p.py": number for name in LAYOUTS}

    return write_all
