"""cuDF and cuGraph in and out."""

import logging

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

import gpucn
from gpucn.backends import rapids_check
from tests.helpers import DW, clique, random_matrix, rows, triples

pytestmark = pytest.mark.gpu
NAMES = np.array(list("abcde"))


@pytest.mark.parametrize("ids", ["int32", "int64", "Int64", "int64[pyarrow]", "str", "category"])
def test_cudf_frames_in_and_out(rapids, ids):
    cudf, _ = rapids
    host = pd.DataFrame([(v, u, w, f"e{w}") for u, v, w in DW[::-1]], columns=["src", "dst", "score", "note"])
    for end in ("src", "dst"):
        host[end] = pd.Series(1000 * host[end] if "int" in ids.lower() else NAMES[host[end]]).astype(ids)
    host["score"] = host["score"].astype({"Int64": "Float32", "int64[pyarrow]": "double[pyarrow]"}.get(ids, float))
    frame = cudf.DataFrame(host)
    assert (gpucn.Graph(frame).device, triples(gpucn.Graph(frame))) == ("gpu", triples(gpucn.Graph(host)))
    for function in (
        gpucn.common_neighbors,
        gpucn.triangle_counts,
        lambda graph, **on: gpucn.sparsify(graph, keep=1, **on),
    ):
        for device in ("auto", "cpu"):
            result = function(frame, device=device)
            assert (type(result), rows(result)) == (cudf.DataFrame, rows(function(host)))
    small = gpucn.sparsify(frame, edges=4, rng=0).to_pandas()
    assert (len(small), list(small), small["src"].dtype.name) == (4, list(host), host["src"].dtype.name)


@pytest.mark.usefixtures("rapids")
def test_text_read_on_the_device_is_refused_for_ids_that_look_alike(save):
    with pytest.raises(gpucn.InputError, match="look alike"):
        gpucn.read(save("source,target\ncaf\u00e9,b\ncafe\u0301,b\n"), device="gpu")


def test_results_are_cudf_only_for_input_that_lived_on_the_gpu(rapids):
    assert type(gpucn.common_neighbors(gpucn.Graph(DW).to("gpu"))) is rapids[0].DataFrame
    assert type(gpucn.common_neighbors(DW, device="gpu")) is pd.DataFrame


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("named", [False, True])
def test_cugraph_graphs_in_and_out(rapids, directed, named):
    cudf, cugraph = rapids
    label = (lambda node: str(NAMES[node])) if named else int
    edges = [(label(u), label(v), w) for u, v, w in DW]
    host = pd.DataFrame(edges + [(v, u, w) for u, v, w in edges], columns=["src", "dst", "wgt"])  # as its datasets are
    graph = cugraph.Graph(directed=directed)
    graph.from_cudf_edgelist(cudf.DataFrame(host), source="src", destination="dst", weight="wgt")
    assert triples(gpucn.Graph(graph)) == triples(gpucn.Graph(graph, weight="wgt")) == edges
    assert not gpucn.Graph(graph, weight=None).weighted
    small = gpucn.sparsify(graph, edges=5, rng=0)
    assert (type(small), small.is_directed(), small.weight_column) == (cugraph.Graph, directed, "wgt")
    assert len(small.view_edge_list()) == 5 * (1 + directed)
    assert triples(gpucn.Graph(small)) == gpucn.sparsify(edges, edges=5, rng=0, device="gpu")


@pytest.mark.usefixtures("rapids")
def test_isolated_nodes_in_cugraph():
    assert gpucn.Graph(gpucn.Graph(DW, nodes=range(7)).to_cugraph()).n_nodes == 7
    with pytest.warns(gpucn.InputWarning, match="lacks 1 node"):
        gpucn.Graph([("a", "b")], nodes=list("abc")).to_cugraph()


def test_cugraph_supplies_triangle_counts_for_data_on_the_gpu(rapids, monkeypatch):
    assert rapids_check.works("cugraph")  # its one trial counts triangles too, so it runs before calls are counted
    calls, real = [], rapids[1].triangle_count
    monkeypatch.setattr(rapids[1], "triangle_count", lambda graph: calls.append(1) or real(graph))
    matrix = random_matrix(np.random.default_rng(0), 40, 0.3)
    matrix[7] = matrix[:, 7] = 0
    wanted = list(enumerate(np.diag(matrix @ matrix @ matrix) / 2))
    assert (rows(gpucn.triangle_counts(matrix, device="gpu")), calls) == (wanted, [])
    assert (rows(gpucn.triangle_counts(gpucn.Graph(matrix).to("gpu"))), calls) == (wanted, [1])


@pytest.mark.usefixtures("rapids")
@pytest.mark.parametrize(
    ("content", "plain"),
    [
        ("0 1\n1 2\n-2 70000000000", True),
        ("# SNAP\r\n# FromNodeId\tToNodeId\r\n5\t3\r\n3\t9\r\n", True),
        ("weight,target,source\n0.5,b,a\n2e1,é,b\n\n", True),
        ("source,target\n007,7\n7,8\n", True),
        ("0 1 2.5 1700000000\n1 2 3 1700000001\n", True),
        ("0 1\n\n1 2\n", False),
        ("0 1\n# note\n1 2\n", False),
        ("0  1\n1 2\n", False),
        ("0, 1\n1, 2\n", False),
        ('"a",b\nb,c\n', False),
        ("0;1;2,5\n1;2;3\n", False),
        ("1 99999999999999999999\n1 2\n", False),
        ("0 1\r1 2\r", False),
    ],
    ids=ascii,
)
def test_cudf_parses_plain_text_and_leaves_the_rest_to_the_cpu(save, caplog, content, plain):
    with caplog.at_level(logging.INFO, "gpucn"):
        graph = gpucn.read(save(content), device="gpu")
    assert (graph.device, "parsed on the host" not in caplog.text) == ("gpu", plain)
    assert triples(graph.to("cpu")) == triples(gpucn.read(save(content)))


@pytest.mark.usefixtures("rapids")
@pytest.mark.parametrize("row", ["1", "1 2 3 4", "1 2 x", "1 2 1e999"])
def test_rows_that_cudf_would_misread_are_errors(save, row):
    with pytest.raises(gpucn.InputError, match="line 301"):
        gpucn.read(save("0 1 1\n" * 300 + row + "\n2 3 1\n"), device="gpu")


@pytest.mark.usefixtures("stand_in", "rapids")
@pytest.mark.parametrize("extension", ["csv", "parquet"])
def test_from_a_file_to_a_small_graph_the_edges_stay_on_the_device(stand_in, tmp_path, extension):
    gpucn.Graph(clique(120), nodes=range(0, 360, 3)).write(tmp_path / f"graph.{extension}")
    gpucn.alpha(DW, device="gpu")  # the self-test has transfers of its own
    stand_in.reset()
    small = gpucn.sparsify(tmp_path / f"graph.{extension}", keep=0.5, rng=0, device="gpu")
    assert (small.device, len(small.to_frame())) == ("gpu", 3570)
    assert max(stand_in.to_host + stand_in.to_device) <= 1000


def test_cugraph_graphs_that_were_converted_or_built_otherwise(rapids):
    cudf, cugraph = rapids
    graph = cugraph.Graph()
    graph.from_cudf_edgelist(cudf.DataFrame(pd.DataFrame(DW)), source=0, destination=1, weight=2)
    matrix, listed = gpucn.Graph(DW).to_scipy(), cugraph.Graph()
    listed.from_cudf_adjlist(*map(cudf.Series, (matrix.indptr, matrix.indices, matrix.data)))
    for form in (graph, graph.to_directed(), graph.to_undirected(), listed):
        assert triples(gpucn.Graph(form)) == DW


def test_parquet_with_pandas_metadata_of_an_index_reads_as_on_the_host(rapids, tmp_path):
    table = pd.DataFrame(DW, columns=["source", "target", "weight"])
    table.set_index(["source", "target"]).to_parquet(tmp_path / "grouped.parquet")
    chunks = [pa.Table.from_pandas(chunk) for chunk in (table[:2], table[2:])]
    pa.parquet.write_table(pa.concat_tables(chunks), tmp_path / "chunked.parquet")
    for path in tmp_path.iterdir():
        assert triples(gpucn.read(path, device="gpu")) == DW


def test_numbered_users_and_named_films_share_a_column_as_text(rapids):
    seen = gpucn.Graph([(1, "Alien"), (2, "Alien")], bipartite=True).to("gpu")
    assert rows(gpucn.triangle_counts(seen)) == [("1", 0, 0), ("2", 0, 0), ("Alien", 0, 1)]
