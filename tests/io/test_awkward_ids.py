"""Ids of rare types, ids that look like syntax, and numbers that are no ids."""

import io
import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest
import scipy.sparse as sp

import gpucn
from gpucn import Graph, InputError
from tests.commands import run
from tests.helpers import clique, rows, triples


@pytest.mark.parametrize("kind", [pl.DataFrame, pa.table, pd.DataFrame])
@pytest.mark.parametrize("last", [3.0, 3.5])
def test_float_and_integer_ends_are_the_same_nodes(kind, last):
    frame = kind({"source": [1.0, 2.0, last], "target": [0, 1, 1]})
    assert rows(gpucn.sparsify(frame, keep=1)) == [(1, 0, 1), (2, 1, 1), (last, 1, 1)]
    assert rows(gpucn.triangle_counts(frame)) == [(node, 0) for node in (0, 1, 2, last)]


def test_rare_types_of_id():
    views = pa.table({end: pa.array(ids, pa.string_view()) for end, ids in (("source", "bb"), ("target", "ac"))})
    assert rows(gpucn.sparsify(views, keep=1)) == [("b", "a", 1), ("b", "c", 1)]
    for large in (7, 2**100):
        frame = pl.DataFrame({"source": [large, 1], "target": [1, 2]}, {"source": pl.Int128, "target": pl.Int128})
        assert rows(gpucn.sparsify(frame, keep=1).cast(pl.String)) == [("1", "2", "1.0"), (str(large), "1", "1.0")]
        assert gpucn.triangle_counts(frame)["node"].to_list() == [1, 2, large]


@pytest.mark.parametrize("ends", [("source", "target"), ("*Vertices", "2"), ("\ufeffa", "\ufeffb"), ("(a)", "(b)")])
@pytest.mark.parametrize("extension", ["txt", "csv", "tsv"])
def test_ids_that_look_like_syntax_read_back(tmp_path, ends, extension):
    graph = Graph(clique(2), nodes=ends)
    graph.write(tmp_path / f"graph.{extension}")
    assert set(gpucn.read(tmp_path / f"graph.{extension}").nodes) == set(ends)


def test_what_would_not_read_back_is_refused(tmp_path):
    for node in (" ", "a\rb"):
        with pytest.raises(InputError, match="cannot hold"):
            Graph([(node, "x")]).write(tmp_path / "graph.xlsx")
    Graph([(0, 1, -2.0)]).write(tmp_path / "graph.hif")
    assert triples(gpucn.read(tmp_path / "graph.hif")) == [(0, 1, -2)]


def test_a_terminal_gets_no_escape_sequence():
    class Terminal(io.BytesIO):
        def isatty(self):
            return True

    for file, wanted in ((Terminal(), b"\\x1b[2J\\x9b\xc3\xa9"), (io.BytesIO(), "\x1b[2J\x9bé".encode())):
        Graph([("\x1b[2J\x9bé", "b")]).write(file)
        assert wanted in file.getvalue()


def test_incidences_are_never_taken_for_hyperedges(save):
    matrix = np.array([[1, 0, 1], [0, 1, 1]])
    for data in (matrix, matrix.astype(bool), matrix.tolist(), sp.csr_array(matrix), sp.coo_matrix(matrix)):
        with pytest.raises(InputError, match="incidence matrix"):
            gpucn.Hypergraph(data)
    assert gpucn.Hypergraph(sp.lil_array(matrix).rows).hyperedges == [(0, 2), (1, 2)]
    for content in ("paper,author\np,a\np,b\nq,b\n", "Author_ID\tPaper_ID\na\tp\nb\tp\nb\tq\n"):
        assert gpucn.read_hypergraph(save(content)).hyperedges == [("a", "b"), ("b",)]
    path = save("pub,who\n1,5\n1,6\n")
    assert "--format table" in run("stats", path, "--hypergraph").stderr
    assert json.loads(run("stats", path, "--hypergraph", "--format", "table", "--json").stdout)["edges"] == 1
