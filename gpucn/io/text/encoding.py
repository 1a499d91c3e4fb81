"""Bring text to UTF-8, which all readers of text take."""

import codecs
import json

from gpucn.errors import InputError, warn


def to_utf8(data: bytes) -> bytes:
    """UTF-8, UTF-16, UTF-32, Windows-1252 or what an XML file declares, as UTF-8 without a byte order mark."""
    if data in (codecs.BOM_UTF8, codecs.BOM_UTF16_LE):  # an empty file from Notepad, which the library takes for damage
        return b""
    if not data.isascii() or b"\0" in data:
        from bs4.dammit import EncodingDetector, UnicodeDammit

        # The first that fits wins. Latin-1 fits any bytes, which keeps the library from guessing by statistics.
        stated = [json.detect_encoding(data), EncodingDetector.find_declared_encoding(data) or "utf-8"]
        decoded = UnicodeDammit(data, user_encodings=[*stated, "cp1252", "l1"])
        data = (decoded.unicode_markup or "").lstrip("\ufeff").encode(errors="replace")
        if b"\0" in data:
            line = line_at(data, data.index(0))
            raise InputError(f"line {line} holds binary data; this is not a format that gpucn reads")
        if decoded.original_encoding == "l1":
            raise InputError("the text is neither UTF-8 nor Windows-1252; save the file as UTF-8")
        if decoded.original_encoding == "cp1252":
            warn("the text is not UTF-8, so it was read as Windows-1252; if ids look wrong, save the file as UTF-8")
    return data.removesuffix(b"\x1a")  # the end mark of DOS


def line_at(data: bytes, offset: int) -> int:
    """The number of the line that holds the byte at `offset`."""
    return 1 + max(data.count(mark, 0, offset) for mark in (b"\n", b"\r"))
