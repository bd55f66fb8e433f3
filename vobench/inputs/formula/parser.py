"""From the text of a formula to its steps, by recursive descent."""

import math
import re
import unicodedata
from typing import NoReturn

import numpy as np

from vobench.errors import InputError
from vobench.inputs.formula.expression import Operand, Step
from vobench.inputs.formula.operations import FUNCTIONS, operation
from vobench.inputs.spelling import DASHES, find_name

MAX_LENGTH = 10_000
MAX_NESTING = 50
MAX_VARIABLES = 200

_CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}
_SIGNS = DASHES | str.maketrans("×·⋅∗÷", "****/") | dict.fromkeys(map(ord, "\u200b\ufeff"))
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_DIGITS = r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)"
_NUMBER = re.compile(rf"{_DIGITS}(?:[eEdD][-+]?[0-9]+)?")
_FORTRAN = re.compile(rf"({_DIGITS})([dD][0-9]*)([-+][0-9]+)?")
_NAME = re.compile(r"[^\W\d_]\w*(?:\[[0-9]+\])?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{_NAME.pattern}|\S")


def parse(text: str) -> tuple[set[str], list[Step]]:
    """The variables, and the steps of which the last gives the value."""
    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula is over the limit of {MAX_LENGTH:,} characters in length.")
    text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(r"^(\g<0>)", text))
    parser = _Parser(_tokens(text.translate(_SIGNS).replace("**", "^")))
    whole = parser.sum()
    if parser.next:
        parser.fail("an operator")
    if isinstance(whole, float):
        raise InputError("The formula has no variable to minimize over. Use one, such as x.")
    if len(parser.variables) > MAX_VARIABLES:
        raise InputError(f"The formula has over {MAX_VARIABLES} variables, the limit. Use a file.")
    parser.apply("+", whole, 0.0)
    return parser.variables, parser.steps


def _tokens(text: str) -> list[str]:
    """1.5d-3 is Fortran's number, but 3d+2 may hold a variable d. The rest of the text decides."""
    tokens = _TOKEN.findall(text)
    names = {token for token in tokens if _NAME.fullmatch(token)}
    names = {name for name in names if name.lower() not in {*FUNCTIONS, *_CONSTANTS}}
    doubtful = {token: found for token in tokens if (found := _FORTRAN.fullmatch(token))}
    for found in doubtful.values():
        # Nobody writes 1d for d, and few write 3d+2 for 300.
        if found[1] != "1" and (not names or (found[3] and found[1].isdigit())):
            names.add(found[2])
    read = []
    for token in tokens:
        if token not in doubtful or doubtful[token][2] not in names:
            read.append(token)
            continue
        factor, name, term = doubtful[token].groups()
        if factor == "1":
            raise InputError(
                f"In the formula, {token} is ambiguous, as {name} is a variable. "
                f"Write {token.lower().replace('d', 'e')} for the number, or {token[1:]}."
            )
        read += [factor, name, *([term[0], term[1:]] if term else [])]
    return read


class _Parser:
    def __init__(self, tokens: list[str]) -> None:
        self._tokens, self._position, self._depth = [*tokens, ""], 0, 0
        self.variables: set[str] = set()
        self.steps: list[Step] = []

    @property
    def next(self) -> str:
        return self._tokens[self._position]

    def take(self) -> str:
        self._position += 1
        return self._tokens[self._position - 1]

    def fail(self, wanted: str) -> NoReturn:
        found = f"{self.next!r:.30}" if self.next else "nothing"
        before = "".join(self._tokens[: self._position])[-30:]
        where = f"after {before!r}" if before else "at its start"
        advice = " Write numbers with a decimal point." if self.next == "," else ""
        raise InputError(f"The formula needs {wanted} {where}, but has {found}.{advice}")

    def sum(self) -> Operand:
        left = self._product()
        while self.next in ("+", "-"):
            left = self.apply(self.take(), left, self._product())
        return left

    def _product(self) -> Operand:
        left, sign = self._power(), ""
        while True:
            if self.next in ("*", "/"):
                sign = self.take()
            elif self.next != "(" and not _NAME.fullmatch(self.next):
                return left
            elif sign == "/":
                self.fail("'*' or brackets, since a/b c is ambiguous,")
            left = self.apply(sign or "*", left, self._power())

    def _power(self) -> Operand:
        self._depth += 1
        if self._depth > MAX_NESTING + 1:
            raise InputError(f"The formula's nesting is over the limit of {MAX_NESTING} levels.")
        if self.next in ("+", "-"):
            result = self.apply("*", float(f"{self.take()}1"), self._power())
        else:
            result = self._atom()
            if self.next == "^":
                result = self.apply(self.take(), result, self._power())
        self._depth -= 1
        return result

    def _atom(self) -> Operand:
        if self.next == "(":
            return self._bracketed(1)[0]
        if _NUMBER.fullmatch(self.next):
            return _number(self.take())
        if not _NAME.fullmatch(self.next):
            self.fail("a number, a name or '('")
        name = self.take()
        if name.lower() in _CONSTANTS:
            return _CONSTANTS[name.lower()]
        if self.next == "(" or name.lower() in FUNCTIONS:
            hint = f"For a product write {name[:30]}*(...). Functions: {', '.join(FUNCTIONS)}."
            name = find_name(name, FUNCTIONS, "function", hint)
            return self.apply(name, *self._bracketed(operation(name).arity))
        if name.lower() in ("inf", "nan", "infinity"):
            raise InputError(f"The formula's constant {name} is not finite. Use a number.")
        self.variables.add(name)
        return name

    def _bracketed(self, count: int) -> list[Operand]:
        operands = []
        for opening in "(" + "," * (count - 1):
            self._expect(opening)
            operands.append(self.sum())
        self._expect(")")
        return operands

    def _expect(self, token: str) -> None:
        if self.next != token:
            self.fail(repr(token))
        self.take()

    def apply(self, name: str, *operands: Operand) -> Operand:
        if all(isinstance(operand, float) for operand in operands):
            with np.errstate(all="ignore"):
                constant = float(operation(name).value(*np.array(operands)))
            if not math.isfinite(constant):
                raise InputError(
                    f"A constant in the formula is undefined, or over the limit of 1e308 in size: "
                    f"{name} of {' and '.join(f'{operand:g}' for operand in operands)}."
                )
            return constant
        last = operands[-1]
        if isinstance(last, float) and (name, last) == ("/", 0):
            raise InputError("The formula divides by zero. Check its constants.")
        if isinstance(last, float) and name == "^" and last in (0, 1):
            # The general rule for a power has no second derivative at 0 for these.
            return self.apply("+", self.apply("*", operands[0], last), 1 - last)
        self.steps.append(Step(operation(name), operands))
        return len(self.steps) - 1


def _number(token: str) -> float:
    text = token.lower().replace("d", "e")
    number = float(text)
    if number == math.inf or (number == 0 and re.search("[1-9]", text.partition("e")[0])):
        raise InputError(
            f"The constant {token!r:.30} is past the limits of size, 1e-308 to 1e308. Rescale it."
        )
    return number
