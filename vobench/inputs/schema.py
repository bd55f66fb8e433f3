"""Readers that turn YAML nodes into checked values, and say where a bad one stands."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias, TypeVar

from vobench.errors import InputError
from vobench.inputs.plain_yaml import Node
from vobench.inputs.spelling import find_name, folded, read_number, read_point

T = TypeVar("T")
Reader: TypeAlias = Callable[[Node], T]

_EMPTY = ("", "~", "null")
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class LocatedError(InputError):
    """Its message already gives the line."""


def is_empty(node: Node) -> bool:
    return isinstance(node.value, str) and not node.quoted and node.value.lower() in _EMPTY


def text(node: Node) -> str:
    if not isinstance(node.value, str):
        raise InputError(f"give one value here, not a {node.kind}.")
    if is_empty(node):
        raise InputError("it has no value. Give one, or remove the line.")
    return node.value.strip()


def parsed(parse: Callable[[str], T]) -> Reader[T]:
    return lambda node: parse(text(node))


def one_or_more(read: Reader[T]) -> Reader[list[T]]:
    def read_list(node: Node) -> list[T]:
        items: list[Any] = list(node.value) if node.kind == "list" else [node]
        if not items:
            raise InputError("the list is empty. Give at least one entry.")
        return [read(item) for item in items]

    return read_list


def point(node: Node) -> tuple[float, ...]:
    if node.kind == "text":
        return read_point(text(node))
    return tuple(one_or_more(parsed(read_number))(node))


def free_value(node: Node) -> Any:
    """A value for which we have no schema, such as an option that goes to a library."""
    items: Any = node.value
    if node.kind == "list":
        return [free_value(item) for item in items]
    if node.kind == "mapping":
        values = {text(key): free_value(item) for key, item in items}
        if len(values) < len(items):
            raise InputError("a key is repeated. Keep one.")
        return values
    if node.quoted or is_empty(node):
        return items if node.quoted else None
    try:
        number = read_number(items)
    except InputError:
        return _TRUTHS.get(items.lower(), items)
    return int(number) if items.lstrip("+-").replace("_", "").isdigit() else number


def mapping(
    readers: Mapping[str, Reader[Any]], synonyms: Mapping[str, str] | None = None
) -> Reader[dict[str, Any]]:
    synonyms = synonyms or {}

    def read_mapping(node: Node) -> dict[str, Any]:
        if node.kind != "mapping":
            raise InputError(
                f"expected lines of 'key: value', with keys from: {', '.join(readers)}."
            )
        pairs: Any = node.value
        values: dict[str, Any] = {}
        for key_node, value_node in pairs:
            where = f"line {key_node.line}"
            try:
                typed = text(key_node)
                key = find_name(typed, [*readers, *synonyms], "key", f"Keys: {', '.join(readers)}.")
                key = synonyms.get(key, key)
                if key in values:
                    same = "" if folded(typed) == folded(key) else f", as '{key}'"
                    raise InputError(f"the key '{typed}' is repeated{same}. Keep one '{key}'.")
                where += f", {key}"
                values[key] = readers[key](value_node)
            except LocatedError:
                raise
            except InputError as error:
                raise LocatedError(f"{where}: {error}") from None
        return values

    return read_mapping
