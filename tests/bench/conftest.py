import csv
import re
import subprocess
import sys
import time

import pytest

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
    started = []

    def start(words, cwd=tmp_path, **more):
        command = [sys.executable, "-m", *words.split()]
        more = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True} | more
        started.append(subprocess.Popen(command, cwd=cwd, **more))
        return started[-1]

    yield start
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
