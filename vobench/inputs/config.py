"""The config file: its keys, and the checked settings that they give."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from vobench.errors import InputError
from vobench.inputs import schema
from vobench.inputs.budget import Budget
from vobench.inputs.catalogue import (
    MethodSource,
    ProblemSource,
    find_method,
    find_problem,
    formula_problem,
)
from vobench.inputs.perturbation import Perturbation
from vobench.inputs.plain_yaml import Node, read_yaml
from vobench.inputs.schema import mapping, one_or_more, parsed, point, text
from vobench.inputs.spelling import find_name, folded, read_integer, read_positive
from vobench.inputs.suites import suite_members

MAX_STARTS = 100_000


@dataclass(frozen=True)
class ProblemEntry:
    source: ProblemSource
    x0: tuple[float, ...] | None = None
    bounds: tuple[tuple[float, float], ...] | None = (
        None  # a pair for each variable, or one for all
    )


@dataclass(frozen=True)
class MethodEntry:
    source: MethodSource
    label: str
    options: dict[str, Any] = field(default_factory=dict)
    maxav: list[int] | None = None
    tolerance: float | str | None = None  # "default" sets the config's tolerance aside
    max_starts: int = MAX_STARTS


@dataclass(frozen=True)
class Starts:
    count: int = 10
    spread: float = 0.5
    seed: int = 0


def method_entry(typed: str, folder: Path = Path()) -> MethodEntry:
    source = find_method(typed, folder)
    return MethodEntry(source, source.name)


@dataclass(frozen=True)
class Config:
    description: str = ""
    problems: list[ProblemEntry] = field(default_factory=list)
    methods: list[MethodEntry] = field(default_factory=lambda: [method_entry("vo")])
    modern: list[MethodEntry] = field(default_factory=list)
    maxav: list[int] | None = None
    x0: tuple[float, ...] | None = None
    tolerance: float | None = None
    max_order: int | None = None
    stopping: str | None = None
    time_limit: float | None = None
    budget: Budget = field(default_factory=Budget)
    starts: Starts | None = None
    baseline: list[str] = field(default_factory=list)
    convergence: dict[str, Any] | None = None
    saddle: dict[str, Any] | None = None
    bounds: tuple[tuple[float, float], ...] | None = None  # for all the problems, as x0 is
    accuracy: float | None = None
    perturb: list[Perturbation | None] = field(default_factory=lambda: [None])
    repeats: int = 1


read_maxav = partial(read_integer, least=1, most=3)
read_order = partial(read_integer, least=2, most=4)
_positive = parsed(read_positive)
_count = parsed(partial(read_integer, least=1))
_starts_count = parsed(partial(read_integer, least=1, most=MAX_STARTS))
_SYNONYMS = {"problem": "problems", "method": "methods", "suite": "suites", "tol": "tolerance"}


def read_config(path: Path) -> Config:
    root = read_yaml(path)
    try:
        values = mapping(_readers(path.parent), _SYNONYMS)(root)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    problems = [values.pop(key, []) for key in ("problems", "suites", "formula")]
    return Config(problems=[entry for group in problems for entry in group], **values)


def _readers(folder: Path) -> dict[str, schema.Reader[Any]]:
    def problems(node: Node) -> list[ProblemEntry]:
        return [entry for group in one_or_more(partial(_problems, folder))(node) for entry in group]

    def suites(node: Node) -> list[ProblemEntry]:
        return [entry for name in one_or_more(text)(node) for entry in _suite(name)]

    methods = one_or_more(partial(_method, folder))
    budget = mapping(dict.fromkeys(("f", "g", "h", "iterations"), _count))
    seed = parsed(read_integer)
    starts = mapping({"count": _starts_count, "spread": _positive, "seed": seed})
    nearby = {"distances": one_or_more(_positive), "count": _starts_count, "seed": seed}
    return {
        "description": text,
        "problems": problems,
        "suites": suites,
        "formula": lambda node: [ProblemEntry(formula_problem(text(node)))],
        "methods": methods,
        "modern": methods,
        "maxav": one_or_more(parsed(read_maxav)),
        "x0": point,
        "tolerance": _positive,
        "max_order": parsed(read_order),
        "stopping": lambda node: find_name(text(node), ("referee", "own"), "stopping rule"),
        "time_limit": _positive,
        "budget": lambda node: Budget(**budget(node)),
        "starts": lambda node: (
            Starts(_starts_count(node)) if node.kind == "text" else Starts(**starts(node))
        ),
        "baseline": one_or_more(text),
        "convergence": _complete({"regular": problems, "singular": problems, **nearby}),
        "saddle": _complete({"problem": problems, "point": point, "trapped": methods, **nearby}),
    }


def _complete(readers: dict[str, schema.Reader[Any]]) -> schema.Reader[dict[str, Any]]:
    def read(node: Node) -> dict[str, Any]:
        values = mapping(readers)(node)
        if missing := [key for key in readers if key not in values]:
            raise InputError(f"add the missing keys: {', '.join(missing)}.")
        return values

    return read


def _suite(name: str) -> list[ProblemEntry]:
    return [ProblemEntry(find_problem(member)) for member in suite_members(name)]


def _problems(folder: Path, node: Node) -> list[ProblemEntry]:
    if node.kind != "mapping":
        prefix, _, name = text(node).partition(":")
        if folded(prefix) == "suite":
            return _suite(name)
        return [ProblemEntry(find_problem(text(node), folder))]
    values = mapping({"problem": text, "formula": text, "label": text, "x0": point})(node)
    if ("problem" in values) == ("formula" in values):
        raise InputError("each entry needs either 'problem' or 'formula'.")
    if "formula" in values:
        source = formula_problem(values["formula"])
    else:
        source = find_problem(values["problem"], folder)
    return [ProblemEntry(source.named(values.get("label", source.name)), values.get("x0"))]


def _method(folder: Path, node: Node) -> MethodEntry:
    if node.kind != "mapping":
        return method_entry(text(node), folder)
    readers: dict[str, schema.Reader[Any]] = {
        "method": text,
        "label": text,
        "options": schema.free_value,
        "maxav": one_or_more(parsed(read_maxav)),
        "tolerance": lambda node: "default" if folded(text(node)) == "default" else _positive(node),
        "max_starts": _starts_count,
    }
    values = mapping(readers, {"name": "method", "tol": "tolerance"})(node)
    if "method" not in values:
        raise InputError("each entry needs 'method', as in {method: vo, options: {max_order: 3}}.")
    if not isinstance(values.get("options", {}), dict):
        raise InputError("options must be a mapping, as in {max_order: 3}.")
    source = find_method(values.pop("method"), folder)
    return MethodEntry(source, **{"label": source.name, **values})
