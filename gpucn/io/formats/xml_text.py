"""What GraphML and GEXF share: elements streamed through Expat, and typed values as text."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

import pyarrow as pa

from gpucn.base.errors import InputError
from gpucn.model.attributes import non_finite_text, plain_column
from gpucn.model.records import MAX_NESTING

NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_WITH_TEXT = ("data", "default", "NodeLabel", "EdgeLabel", "creator", "description", "keywords")
_PIECE = 1 << 20


@dataclass
class Element:
    tag: str  # without its namespace
    attributes: dict[str, str]
    line: int
    text: str = ""
    values: dict[Any, Any] = field(default_factory=dict)  # what its descendants have handed up


def typed_value(text: str, kind: str | None) -> Any:
    """The value of an attribute of this declared type, or the text if that is no such value."""
    kind = (kind or "").lower()
    if kind == "boolean":
        return {"true": True, "1": True, "false": False, "0": False}.get(text.strip().lower(), text)
    with suppress(ValueError):
        if kind in ("int", "integer", "long", "short", "byte"):
            return int(text)
        if kind in ("float", "double"):
            return float(text)
    return text


def type_and_texts(column: pa.Array) -> tuple[str, list[str | None]]:
    """The type to declare for a column, and its values as text that is not yet escaped."""
    column = plain_column(column)
    values = column.to_pylist()
    if pa.types.is_boolean(column.type):
        return "boolean", [None if value is None else str(value).lower() for value in values]
    if pa.types.is_integer(column.type):
        return "long", [None if value is None else str(value) for value in values]
    if pa.types.is_floating(column.type):
        return "double", [None if value is None else non_finite_text(value) or repr(value) for value in values]
    xml_texts([value for value in values if value is not None])
    return "string", values


def xml_texts(texts: list[str]) -> list[str]:
    if unfit := next(filter(NOT_XML.search, texts), None):
        raise InputError(f"XML cannot hold the control character in {unfit!r}; CSV can")
    return texts


def elements(data: bytes, root: str) -> Iterator[tuple[Element, tuple[Element, ...]]]:
    """Each element below the root as it closes, with its ancestors."""
    parser = expat.ParserCreate("utf-8")  # without namespaces, which real files declare wrongly or not at all
    stack: list[Element] = []
    closed: list[tuple[Element, tuple[Element, ...]]] = []

    def start(name: str, attributes: dict[str, str]) -> None:
        stack.append(Element(name.rpartition(":")[2], attributes, parser.CurrentLineNumber))
        if stack[0].tag != root:
            raise InputError(f"the XML is a <{stack[0].tag}>, not a <{root}>")
        if len(stack) > MAX_NESTING:
            raise InputError(f"line {stack[-1].line}: the XML is nested deeper than the limit of {MAX_NESTING} levels")

    def end(name: str) -> None:
        element = stack.pop()
        if stack:
            closed.append((element, tuple(stack)))

    def text(piece: str) -> None:
        if stack[-1].tag in _WITH_TEXT:
            stack[-1].text += piece

    def refuse_entity(*declaration: object) -> None:
        raise InputError(
            f"line {parser.CurrentLineNumber}: XML entities are refused, since they can expand without limit"
        )

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text
    parser.EntityDeclHandler = refuse_entity
    parser.buffer_text = True
    data = data.lstrip()
    try:
        for offset in range(0, len(data) + 1, _PIECE):
            parser.Parse(data[offset : offset + _PIECE], offset + _PIECE > len(data))
            yield from closed
            closed.clear()
    except expat.ExpatError as error:
        raise InputError(f"line {error.lineno}: not valid XML, or cut short: {expat.ErrorString(error.code)}") from None
