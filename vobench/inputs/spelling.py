"""Names and numbers as people type them."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable

from vobench.errors import InputError

DASHES = dict.fromkeys(map(ord, "‐‑‒–—―−﹣－"), "-")


def folded(name: str) -> str:
    """The same for spellings that differ only in letter case, dashes, underscores or spaces."""
    return re.sub(r"[-_\s]+", "", unicodedata.normalize("NFKC", name).translate(DASHES).casefold())


def find_name(typed: str, names: Iterable[str], kind: str, hint: str = "") -> str:
    names = list(names)
    if typed in names:
        return typed
    by_spelling = {folded(name): name for name in names}
    if folded(typed) in by_spelling:
        return by_spelling[folded(typed)]
    # "BFGS" should suggest "scipy:BFGS", whose prefix would otherwise drown the match.
    nearby = {folded(name.rpartition(":")[2]): name for name in names} | by_spelling
    nearest = difflib.get_close_matches(folded(typed)[:100], nearby, n=1, cutoff=0.3)
    advice = f"Did you mean '{nearby[nearest[0]]}'?" if nearest else ""
    if not hint:
        hint = f"Choose from: {', '.join(names)}." if names else "There are none."
    raise InputError(" ".join(filter(None, [f"Unknown {kind} {typed!r:.80}.", advice, hint])))


def read_number(typed: str) -> float:
    text = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", typed.strip().translate(DASHES))
    try:
        number = float(text)
    except ValueError:
        advice = (
            "Use a decimal point, and no commas." if "," in text else "Write it as 0.5 or 1e-6."
        )
        raise InputError(f"{typed!r:.40} is not a number. {advice}") from None
    if not math.isfinite(number):
        raise InputError(f"{typed!r:.40} is not a finite number. Give one below 1e308.")
    return number


def read_infinity(typed: str) -> float | None:
    """Infinity as YAML or Python spells it. None for any other text."""
    found = re.fullmatch(r"([-+]?)\.?(?:inf|infinity|∞)", typed.strip().translate(DASHES).lower())
    return None if found is None else float(f"{found[1]}inf")


def read_positive(typed: str) -> float:
    number = read_number(typed)
    if number <= 0:
        raise InputError(f"{typed!r:.40} must be above 0.")
    return number


def read_integer(typed: str, least: int = 0, most: int = 10**15) -> int:
    number = read_number(typed)
    if not (number.is_integer() and least <= number <= most):
        raise InputError(f"{typed!r:.40} must be a whole number from {least} to {most:,}.")
    return int(number)


def read_point(typed: str) -> tuple[float, ...]:
    """Numbers parted by commas, semicolons or spaces, in brackets or not."""
    text = typed.strip().strip("[]()").strip().rstrip(",;")
    parts = re.split(r"\s*;\s*" if ";" in text else r"\s*,\s*" if "," in text else r"\s+", text)
    if any(len(part.split()) > 1 for part in parts):
        raise InputError(
            f"{typed!r:.40} is ambiguous. Write a point as -1.2,1 with decimal points."
        )
    return tuple(read_number(part) for part in parts)
