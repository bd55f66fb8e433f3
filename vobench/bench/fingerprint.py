"""All that a run's result depends on. A stored run is reused only while its fingerprint stands."""

import ast
import hashlib
import importlib.metadata
import json
import platform
from functools import cache
from typing import Any

from vobench.harness.run_spec import RunSpec
from vobench.inputs.extras import EXTRAS
from vobench.inputs.files import PACKAGE
from vobench.inputs.python_file import PythonFile
from vobench.methods.registry import METHODS

_EVERY_RUN = (
    "harness/inspection.py",
    "harness/referee.py",
    "harness/run_spec.py",
    "harness/runner.py",
    "methods/registry.py",
    "methods/scipy_form.py",
    "solver/arrays.py",
    "solver/driver.py",
    "solver/objective.py",
)
_WHOLE_SOLVER = ("api/*.py", "solver/**/*.py")


def settings_of(spec: RunSpec) -> dict[str, Any]:
    """Labels and paths are left out, so that renaming or moving something reruns nothing."""
    problem, method = spec.problem, spec.method
    return {
        "problem": _file_digest(problem.file) if problem.file else None,
        "formula": problem.formula,
        "cutest": problem.cutest,
        "size": problem.size,
        "method": _file_digest(method.file) if method.file else method.name,
        "options": spec.options,
        "maxav": spec.maxav,
        "x0": spec.x0,
        "moved": spec.moved and vars(spec.moved),
        "tolerance": spec.tolerance,
        "refereed": spec.refereed,
        "budget": vars(spec.budget),
        "time_limit": spec.time_limit,
    }


def versions_of(spec: RunSpec) -> dict[str, str]:
    distributions, code = ["numpy", "scipy"], list(_EVERY_RUN)
    if spec.problem.cutest:
        distributions.append(EXTRAS["cutest"][1])
    if spec.problem.formula:
        distributions.append("sympy")
        code.append("inputs/formula/*.py")
    if spec.method.file is None:
        method = METHODS[spec.method.name]
        distributions += [EXTRAS[method.extra][1]] if method.extra else []
        code += method.code
    elif "vobench" in spec.method.file.imports:
        code += _WHOLE_SOLVER
    for file in (spec.problem.file, spec.method.file):
        for module in file.imports if file else ():
            if module not in ("numpy", "scipy", "vobench"):
                distributions += _providers().get(module, [])
    python = ".".join(platform.python_version_tuple()[:2])
    found = {"python": python, "vobench code": _code_digest(tuple(code))}
    return found | {name: _version(name) for name in distributions}


def fingerprint(spec: RunSpec) -> str:
    return _digest(json.dumps([settings_of(spec), versions_of(spec)], sort_keys=True))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:24]


@cache
def _file_digest(file: PythonFile) -> str:
    return f"sha256:{file.digest}"


@cache
def _code_digest(patterns: tuple[str, ...]) -> str:
    """Of the syntax trees, so that comments and layout do not count."""
    paths = [path for pattern in patterns for path in sorted(PACKAGE.glob(pattern))]
    return _digest("".join(ast.dump(ast.parse(path.read_bytes())) for path in paths))


_providers = cache(importlib.metadata.packages_distributions)
_version = cache(importlib.metadata.version)
