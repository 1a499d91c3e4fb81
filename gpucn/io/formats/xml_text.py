"""What GraphML and GEXF share: elements streamed through Expat, and typed values as text."""

import re
from contextlib import suppress
from typing import Any
from xml.parsers import expat

import pyarrow as pa

from gpucn.base.errors import InputError
from gpucn.model.attributes import non_finite_text, plain_column
from gpucn.model.records import MAX_NESTING

NOT_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_PIECE = 1 << 20

Attributes = dict[str, str]
Values = dict[Any, Any]
Element = tuple[str, Attributes, Values]  # and its tag comes first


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
    """A subclass has a method `on_TAG(attributes, values, text)` for each element that it wants, called at its end.

    `values` is what the element's descendants have put there, and the text is what follows its last child. A tag is
    without its namespace, which real files declare wrongly or not at all.
    """

    def __init__(self) -> None:
        self.parser = expat.ParserCreate("utf-8")
        self.ancestors: list[Element] = []  # of the element at hand, from the root

    def parse(self, data: bytes, root: str) -> None:
        parser, ancestors, pieces = self.parser, self.ancestors, list[str]()
        known: dict[str, tuple[str, Any]] = {}

        def start(name: str, attributes: Attributes) -> None:
            if name not in known:
                tag = name.rpartition(":")[2]
                if not ancestors and tag != root:
                    raise InputError(f"the XML is a <{tag}>, not a <{root}>")
                known[name] = tag, getattr(self, f"on_{tag}", None) if ancestors else None
            ancestors.append((known[name][0], attributes, {}))
            if len(ancestors) > MAX_NESTING:
                raise self.fault(f"the XML is nested deeper than the limit of {MAX_NESTING} levels")
            pieces.clear()

        def end(name: str) -> None:
            _, attributes, values = ancestors.pop()
            if method := known[name][1]:
                method(attributes, values, "".join(pieces))
            pieces.clear()

        def refuse_entity(*declaration: object) -> None:
            raise self.fault("XML entities are refused, since they can expand without limit")

        parser.StartElementHandler, parser.EndElementHandler = start, end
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
