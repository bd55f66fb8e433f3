"""The operations that a formula may use, with their derivatives from SymPy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import sympy

_A, _B = sympy.symbols("a b", real=True)
_PLAIN = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh erf"

FUNCTIONS = {name: getattr(sympy, name)(_A) for name in _PLAIN.split()}
FUNCTIONS |= {"arc" + name[1:]: rule for name, rule in FUNCTIONS.items() if name[0] == "a"}
FUNCTIONS |= {
    "ln": sympy.log(_A),
    "log10": sympy.log(_A, 10),
    "log2": sympy.log(_A, 2),
    "abs": sympy.Abs(_A),
    "atan2": sympy.atan2(_A, _B),
}
_RULES = FUNCTIONS | {"+": _A + _B, "-": _A - _B, "*": _A * _B, "/": _A / _B, "^": _A**_B}


@dataclass(frozen=True)
class Operation:
    arity: int
    value: Callable[..., Any]
    first: Callable[..., Any]
    second: Callable[..., Any]


@cache
def operation(name: str) -> Operation:
    rule = _RULES[name]
    operands = [_A, _B][: len(rule.free_symbols)]

    def derivative(expression: Any, operand: Any) -> Any:
        # Merging powers turns b a^b / a into b a^(b-1), which is defined at a = 0.
        merged = sympy.powsimp(expression.diff(operand))
        return merged.replace(sympy.DiracDelta, lambda *_: 0)

    first = [derivative(rule, operand) for operand in operands]
    second = [[derivative(slope, operand) for operand in operands] for slope in first]
    modules = ["scipy", "numpy"] if name == "erf" else ["numpy"]
    compiled = (sympy.lambdify(operands, part, modules) for part in (rule, first, second))
    return Operation(len(operands), *compiled)
