"""Text that a spreadsheet would run as a formula. A file has it behind an apostrophe, which the reader takes off.

Text that has apostrophes there already gets one more, so that any text reads back as it was. A handle such as @ann
runs nothing, and stays as it is.
"""

import re

import pyarrow as pa
import pyarrow.compute as pc

_FORMULA = r"'*(?:=|[-+@](?s:.*)[(|!])"


def guard(text: str) -> str:
    return f"'{text}" if re.match(_FORMULA, text) else text


def guarded(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if not pc.any(pc.match_substring_regex(pc.unique(cells), f"^{_FORMULA}")).as_py():
        return cells
    return pa.chunked_array([pa.array([text and guard(text) for text in cells.to_pylist()], cells.type)])


def unguarded(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    if not pc.any(pc.starts_with(cells, "'")).as_py():
        return cells
    return pc.if_else(pc.match_substring_regex(cells, f"^'{_FORMULA}"), pc.utf8_slice_codeunits(cells, 1), cells)
