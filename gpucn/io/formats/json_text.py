"""Parse JSON and JSON Lines within the limit on nesting."""

import json
import re
from typing import Any

import numpy as np

from gpucn.base.errors import InputError
from gpucn.model.records import MAX_NESTING

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))


def has_incidences(data: bytes, name: str) -> bool:
    """Whether JSON is HIF. An attribute of a node may have that name too."""
    return b'"incidences"' in data and isinstance(document := load_json(data), dict) and "incidences" in document


def load_json(data: bytes) -> Any:
    """The document. JSON Lines give a list of theirs."""
    marks = np.frombuffer(re.sub(rb"\\.", b"", data).translate(None, _NOT_STRUCTURE), np.uint8)
    brackets = marks[~np.logical_xor.accumulate(marks == ord('"')) & (marks != ord('"'))]
    steps = np.isin(brackets, list(b"[{")).astype(np.int8) * 2 - 1
    if np.cumsum(steps, dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise InputError(f"the JSON is nested deeper than the limit of {MAX_NESTING} levels")
    try:
        return _documents(data.decode())
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not valid JSON, or cut short: {error.msg}") from None
    except ValueError as error:
        raise InputError(f"not usable JSON: {error}") from None


def _documents(text: str) -> Any:
    decoder = json.JSONDecoder()
    filled = re.compile(r"[^ \t\r\n\ufeff]")
    documents = []
    end = 0
    while start := filled.search(text, end):
        document, end = decoder.raw_decode(text, start.start())
        documents.append(document)
    return documents[0] if len(documents) == 1 else documents
