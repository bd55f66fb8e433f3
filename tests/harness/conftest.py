import pytest

from vobench.harness.run_spec import RunSpec
from vobench.harness.runner import run
from vobench.inputs.catalogue import find_method, find_problem


@pytest.fixture
def refereed(write):
    """Runs a method on a problem. Each is a name, or else the text of its file."""

    def source(find, name, text):
        return find(write(name, f"import numpy as np\n{text}") if "\n" in text else text)

    def run_one(problem, method, keeps_history=False, **settings):
        sources = source(find_problem, "p.py", problem), source(find_method, "s.py", method)
        return run(RunSpec(*sources, "label", **settings), keeps_history)

    return run_one
