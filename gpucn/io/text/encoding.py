"""Bring text to UTF-8, which all readers of text take."""

import codecs
import json

from gpucn.base.errors import InputError, UsageError, log, option


def to_utf8(data: bytes, encoding: str | None = None) -> bytes:
    """UTF-8 without a byte order mark: from `encoding`, or else UTF-8, -16, -32, what XML declares, or Windows-1252."""
    if encoding is not None:
        try:
            data = data.decode(encoding).lstrip("\ufeff").encode(errors="replace")
        except LookupError:
            raise UsageError(f"{option('encoding', encoding)} is not known; try cp1252 or shift_jis") from None
        except UnicodeDecodeError as error:
            raise InputError(f"line {line_at(data, error.start)} is not in {option('encoding', encoding)}") from None
    elif data in (
        codecs.BOM_UTF8,
        codecs.BOM_UTF16_LE,
    ):  # an empty file from Notepad, which the library takes for damage
        return b""
    elif not data.isascii() or b"\0" in data:
        from bs4.dammit import EncodingDetector, UnicodeDammit

        # The first that fits wins. Latin-1 fits any bytes, which keeps the library from guessing by statistics.
        stated = [json.detect_encoding(data), EncodingDetector.find_declared_encoding(data) or "utf-8"]
        decoded = UnicodeDammit(data, user_encodings=[*stated, "cp1252", "l1"])
        data = (decoded.unicode_markup or "").lstrip("\ufeff").encode(errors="replace")
        if decoded.original_encoding == "l1" and b"\0" not in data:
            raise InputError(f"the text is neither UTF-8 nor Windows-1252; {option('encoding')} names what it is")
        if decoded.original_encoding == "cp1252":
            log.info("read the text as Windows-1252, since it is not UTF-8; %s names another", option("encoding"))
    if b"\0" in data:
        raise InputError(
            f"line {line_at(data, data.index(0))} holds binary data; this is not a format that gpucn reads"
        )
    return data.removesuffix(b"\x1a")  # the end mark of DOS


def line_at(data: bytes, offset: int) -> int:
    """The number of the line that holds the byte at `offset`."""
    return 1 + max(data.count(mark, 0, offset) for mark in (b"\n", b"\r"))
