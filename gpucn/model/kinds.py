"""The kind of a graph: the options that read it back as it was. Our files and frames carry it under the name `MARK`."""

import json
from collections.abc import Mapping
from typing import Any

MARK = "gpucn"
SWITCHES = ("directed", "distances", "signed", "bipartite")
COLUMNS = ("source", "target", "weight")  # only a caller's own frame needs these

Kind = Mapping[str, Any]


def switched_on(**switches: bool) -> Kind:
    return {name: True for name, is_on in switches.items() if is_on}


def only(kind: Kind, *names: str) -> Kind:
    """The part of a kind that a result cannot show by itself."""
    return {name: kind[name] for name in names if name in kind}


def in_full(kind: Kind, has_low_scores: bool) -> Kind:
    """With False for each switch that is off, so that nothing is guessed. Signs stay open unless the caller said."""
    return {name: name in kind for name in SWITCHES if name != "signed" or name in kind or has_low_scores}


def of(mark: Any) -> Kind:
    """The kind in a mark, which is a mapping or its JSON. Anything else under that name says nothing."""
    try:
        found = json.loads(mark) if isinstance(mark, str | bytes) else mark
    except (ValueError, RecursionError):
        return {}
    types = dict.fromkeys(SWITCHES, bool) | dict.fromkeys(COLUMNS, str)
    items = found.items() if isinstance(found, Mapping) else ()
    kind = {name: value for name, value in items if type(value) is types.get(name)}
    return {"weight": "weight"} | kind if kind.get("distances") else kind  # and not an attribute called length


def in_schema(schema: Any) -> Kind:
    """The kind in the metadata of an Arrow schema."""
    return of((schema.metadata or {}).get(MARK.encode()))


def as_mark(kind: Kind) -> dict[str, str]:
    """The attribute or the metadata that holds a kind. A plain graph needs none."""
    return {MARK: json.dumps(dict(kind))} if kind else {}


def as_comment(kind: Kind) -> str:
    """The same for a format with comments, without the comment's own sign."""
    return "".join(f"{name}: {text}" for name, text in as_mark(kind).items())


def in_comment(text: bytes) -> Kind:
    """The inverse of `as_comment`, for the start of a text."""
    return of(text.partition(f"{MARK}: ".encode())[2].partition(b"}")[0] + b"}")
