"""What GraphML and GEXF share: elements streamed through Expat, and typed values as text."""

import re
from contextlib import suppress
from functools import cache
from typing import Any
from xml.parsers import expat

import pyarrow as pa

from gpucn.base.errors import InputError
from gpucn.model.attributes import non_finite_text, plain_column
from gpucn.model.records import MAX_NESTING

NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_PIECE = 1 << 20

Attributes = dict[str, str]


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


class Reader:
    """A subclass has `start_TAG(attributes)` and `end_TAG(text)` for the elements that it wants.

    A tag is without its namespace, which real files declare wrongly or not at all. The text is what follows the last child.
    """

    def __init__(self) -> None:
        self.parser = expat.ParserCreate("utf-8")
        self.path: list[str] = []  # the tags around the element at hand

    def parse(self, data: bytes, root: str) -> None:
        parser, path, pieces = self.parser, self.path, list[str]()

        @cache
        def methods_for(name: str) -> tuple[str, Any, Any]:
            tag = name.rpartition(":")[2]
            return tag, getattr(self, f"start_{tag}", None), getattr(self, f"end_{tag}", None)

        def start_root(name: str, attributes: Attributes) -> None:
            path.append(methods_for(name)[0])
            if path != [root]:
                raise InputError(f"the XML is a <{path[0]}>, not a <{root}>")
            parser.StartElementHandler = start

        def start(name: str, attributes: Attributes) -> None:
            tag, on_start, _ = methods_for(name)
            if on_start:
                on_start(attributes)
            if len(path) >= MAX_NESTING:
                raise self.fault(f"the XML is nested deeper than the limit of {MAX_NESTING} levels")
            path.append(tag)
            pieces.clear()

        def end(name: str) -> None:
            path.pop()
            if on_end := methods_for(name)[2]:
                on_end("".join(pieces))
            pieces.clear()

        def refuse_entity(*declaration: object) -> None:
            raise self.fault("XML entities are refused, since they can expand without limit")

        parser.StartElementHandler, parser.EndElementHandler = start_root, end
        parser.CharacterDataHandler, parser.EntityDeclHandler, parser.buffer_text = pieces.append, refuse_entity, True
        data = data.lstrip()
        try:
            for offset in range(0, len(data) + 1, _PIECE):
                parser.Parse(data[offset : offset + _PIECE], offset + _PIECE > len(data))
        except expat.ExpatError as error:
            cause = expat.ErrorString(error.code)
            raise InputError(f"line {error.lineno}: not valid XML, or cut short: {cause}") from None
        finally:
            del self.parser  # its handlers hold this reader

    def fault(self, text: str) -> InputError:
        return InputError(f"line {self.parser.CurrentLineNumber}: {text}")
