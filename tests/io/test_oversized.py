"""Files that unpack past the free memory are refused with the cause, unless the bulk is in an unused column."""

import io
import zipfile

import numpy as np
import openpyxl
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet
import pytest

import gpucn
from gpucn import InputError
from gpucn.core import memory
from tests.io.test_graph_files import zipped

FREE = 70 * 10**6
WRITERS = {
    "parquet": lambda table, file: pa.parquet.write_table(table, file, compression="zstd"),
    "plain parquet": lambda table, file: pa.parquet.write_table(table, file, use_dictionary=False),
    "arrow": lambda table, file: pa.feather.write_feather(table, file, compression="zstd"),
}


@pytest.fixture(autouse=True)
def little_memory(monkeypatch):
    monkeypatch.setattr(memory, "available_memory", lambda: FREE)


@pytest.mark.parametrize("writer", WRITERS)
def test_only_the_columns_that_are_needed_are_unpacked(writer):
    table = pa.table({"source": np.arange(100), "target": np.arange(1, 101), "note": ["x" * 300_000] * 100})
    WRITERS[writer](table, file := io.BytesIO())
    assert gpucn.read(io.BytesIO(file.getvalue())).n_edges == 100
    for options in ({"attributes": True}, {"target": "note"}):
        with pytest.raises(InputError, match="'note', which unpack to.*GB is free"):
            gpucn.read(io.BytesIO(file.getvalue()), **options)


@pytest.mark.parametrize("compression", ["uncompressed", "lz4", "zstd"])
def test_arrow_files_and_streams_with_columns_of_every_kind(compression):
    frame = pl.DataFrame({"none": [None] * 800, "nested": [{"a": [1, 2]}] * 800, "text": ["x" * 99] * 800})
    frame = frame.with_columns(kind=pl.col("text").cast(pl.Categorical), source=pl.int_range(800), target=0)
    for write in (frame.write_ipc, frame.write_ipc_stream):
        write(file := io.BytesIO(), compression=compression)
        assert gpucn.read(io.BytesIO(file.getvalue())).n_edges == 799
        kept = gpucn.read(io.BytesIO(file.getvalue()), attributes=True).to_frame()
        assert (set(kept["kind"]), set(kept["text"])) == ({"x" * 99}, {"x" * 99})


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"1 2\n" * 2_000_000, "4,000,000 or so words need about.*--workers"),
        (b"[" + b"[1,2]," * 300_000 + b"[1,2]]", "words need about.*CSV or Parquet"),
        (b"source,target" + b",c" * 60_000 + b"\n1,2" + b",3" * 60_000, "60,002 columns are more than the limit"),
        (b"*Vertices 2\n*Edges\n" + b"1 2\n" * 400_000, "words need about"),
    ],
    ids=["lines", "json", "columns", "pajek"],
)
def test_text_that_would_not_fit(content, message):
    with pytest.raises(InputError, match=message):
        gpucn.read(io.BytesIO(content))


@pytest.mark.slow
def test_a_small_workbook_that_spans_too_much():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["B2"] = 1
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name).replace(b'<row r="2"', b'<row r="2000000000"') for name in archive.namelist()}
    with pytest.raises(InputError, match="past Excel's last"):
        gpucn.read(io.BytesIO(zipped(parts)))
