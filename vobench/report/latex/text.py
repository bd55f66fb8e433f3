"""Any text as LaTeX that needs no package, and an estimate of how wide it will be set."""

import math
import re
import unicodedata
from functools import cache, lru_cache

from vobench.report.table import printable

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega"
)
_GREEK_CAPITALS = (
    "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P Sigma Sigma T Upsilon Phi X Psi Omega"
)
_MATH = {
    chr(first + i): rf"\{name}" if len(name) > 1 else rf"\mathrm{{{name}}}"
    for first, names in ((0x3B1, _GREEK), (0x391, _GREEK_CAPITALS))
    for i, name in enumerate(names.split())
} | {
    symbol: "\\" + name
    for symbol, name in re.findall(
        r"(\S)=(\w+)",
        "≤=leq ≥=geq ≠=neq ≈=approx ≡=equiv ±=pm \xd7=times ÷=div ·=cdot ∞=infty ∇=nabla ∂=partial "
        "√=surd ∑=Sigma ∆=Delta ∈=in →=to ←=gets ↔=leftrightarrow ⇒=Rightarrow \u2113=ell ‖=Vert "
        "•=bullet †=dagger ★=star ϵ=epsilon ϕ=phi ϑ=vartheta \u223c=sim \u2217=ast",
    )
}
_MATH |= {"\u2212": "-", "°": r"^\circ", "\u2032": "'"}
_TEXT = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's \\ these two would be taken as its arguments
    "*": "{*}",
    '"': r"\texttt{\char34}",
    "`": "{`}",
    "\u2010": "-",
    "\u2013": r"\textendash{}",
    "\u2014": r"\textemdash{}",
    "\u2018": "{`}",
    "\u2019": "'",
    "\u2044": "/",
    "“": "{``}",
    "”": "{''}",
    "\u0131": r"{\i}",
}
_TEXT |= {
    letter: rf"{{\{name}}}"
    for letter, name in zip("ßæÆœŒøØłŁ", "ss ae AE oe OE o O l L".split(), strict=True)  # noqa: SIM905
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
# Widths in Computer Modern, in ems. Each group has that of its widest member.
_WIDTHS = {
    character: width
    for characters, width in {
        "il.,:;'!|[]`": 0.28,
        " -fj": 0.334,
        "()rstI": 0.395,
        "cez": 0.445,
        "0123456789ago*/?_{}\\~^$": 0.5,
        'bdhnpukqvxyJS"': 0.556,
        "EFLPZ": 0.681,
        "wABCDGHKNOQRTUVXY+=<>@&": 0.785,
        "m%#": 0.834,
    }.items()
    for character in characters
}
_WIDEST = 1.03
_REMEMBERED = 2**14  # texts; a long table repeats its names and counts


@cache
def _spelt(character: str) -> tuple[str, float]:
    """The LaTeX for one character, and its width. One that LaTeX lacks is shown by its number."""
    if character in _MATH:
        return f"${_MATH[character]}$", _WIDEST
    if character in _TEXT or character.isascii():
        return _TEXT.get(character, character), _WIDTHS.get(character, _WIDEST)
    parts = unicodedata.normalize("NFKD", character)
    base, marks = parts[0], parts[1:]
    if base.isascii() and marks and all(mark in _ACCENTS for mark in marks):
        letter, size = _spelt(base)
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}", size
    if parts == character or any(map(unicodedata.combining, parts)):
        parts = f"(U+{ord(character):04X})"
    plain = "".join(_spelt(part)[0] for part in parts)
    script = {"<super>": "^", "<sub>": "_"}.get(unicodedata.decomposition(character).split(" ")[0])
    return rf"${script}{{\mbox{{\tiny {plain}}}}}$" if script else plain, width(parts)


def _normal(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFC", text)


@lru_cache(_REMEMBERED)
def width(text: str) -> float:
    """In ems, and rather too much than too little."""
    return sum(_spelt(character)[1] for character in _normal(text))


@lru_cache(_REMEMBERED)
def escaped(text: str, room: float = math.inf) -> str:
    """A word that is wider than `room` ems may be broken anywhere."""

    def word(letters: str) -> str:
        joint = r"\hspace{0pt}" if width(letters) > room else ""
        return joint.join(_spelt(character)[0] for character in letters)

    text = re.sub(r"(?<![^\s(])'(?=\S)", "`", text)  # an opening quote
    spelt = " ".join(map(word, _normal(printable(text)).split(" ")))
    return re.sub(r"(?<=-)(?=-)", "{}", spelt)  # or the hyphens of a flag would join into a dash


def folded(text: str, room: float) -> list[str]:
    """The lines that the text takes in `room` ems. A word that is wider has a line to itself."""
    lines: list[str] = []
    for word in printable(text).split():
        if lines and width(f"{lines[-1]} {word}") <= room:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return lines or [""]


def line_count(text: str, room: float) -> int:
    return sum(1 + int(width(line) // (room + 1e-9)) for line in folded(text, room))
