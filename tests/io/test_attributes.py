"""The user's own data goes through to the result."""

import datetime
import io
from contextlib import nullcontext

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest

import gpucn
from gpucn import Graph, InputError, InputWarning
from tests.commands import run
from tests.helpers import DW, drops_loops, rows, triples

READERS = {"graphml": nx.read_graphml, "gexf": nx.read_gexf, "gml": nx.read_gml}
TABLE = 'to,from,"a note",code,weight,n\nb,a,"x, ""y""",007,2,\na,c,,12,5,4\nc,b,z,1,3.5,6\n'


def drawn_graph():
    graph = nx.DiGraph(name="friends")
    for node in range(8):
        graph.add_node(f"n{node}", x=node / 3, y=-1.5, r=node, g=0, b=255, **{"team": "é <&>"} if node % 2 else {})
    for u, v in zip(*np.triu_indices(8, 1)):
        ends = (f"n{u}", f"n{v}")[:: 1 if (u + v) % 2 else -1]
        graph.add_edge(*ends, weight=float(u + v), note=f"{u}-{v}", since=int(2000 + u))
    return graph


@pytest.mark.parametrize("source", READERS)
@pytest.mark.parametrize("target", [*READERS, "json"])
@drops_loops
def test_from_file_to_file(tmp_path, source, target):
    graph = drawn_graph()
    path = tmp_path / f"in.{source}"
    getattr(nx, f"write_{source}")(graph, path)
    small = gpucn.sparsify(path, edges=20, rng=0, attributes=True)
    with (
        pytest.warns(InputWarning, match="cannot hold the graph attribute 'name'")
        if target == "gexf"
        else nullcontext()
    ):
        small.write(tmp_path / f"small.{target}")
    if target == "json":  # NetworkX reads no HIF
        gpucn.read(tmp_path / "small.json", attributes=True).write(tmp_path / "small.gml")
    found = READERS.get(target, nx.read_gml)(tmp_path / f"small.{target.replace('json', 'gml')}")
    assert (found.is_directed(), found.name, found.number_of_edges()) == (True, "friends" * (target != "gexf"), 20)
    assert all(found.nodes[node].items() >= values.items() for node, values in graph.nodes(data=True))
    plain = {frozenset((u, v)): w for u, v, w in triples(gpucn.sparsify(path, edges=20, rng=0))}
    for u, v, values in found.edges(data=True):
        old = graph.edges[u, v]
        assert values.items() >= (old | {"weight": plain[frozenset((u, v))], "original_weight": old["weight"]}).items()
    if target == "gexf":
        drawing = found.nodes["n3"]["viz"]
        assert (drawing["position"]["x"], drawing["color"]["r"]) == (1, 3)


def test_drawings(save, tmp_path):
    gexf = (
        '<gexf><graph><nodes><node id="a" label="Ann"><viz:position x="1.5" y="2"/><viz:color r="1" g="2" b="3"/>'
        "</node></nodes></graph></gexf>"
    )
    yed = (
        '<graphml><graph><node id="a"><data key="g"><y:ShapeNode><y:Geometry x="1.5" y="2"/><y:Fill color="#010203"/>'
        "<y:NodeLabel>Ann</y:NodeLabel></y:ShapeNode></data></node></graph></graphml>"
    )
    pajek = "*Vertices 1\n1 a 1.5 2 box ic Red\n*Partition club\n*Vertices 1\n4\n"
    for content, more in (
        (gexf, {"label": "Ann", "b": 3}),
        (yed, {"label": "Ann", "color": "#010203"}),
        (pajek, {"ic": "Red", "club": 4}),
    ):
        assert (
            gpucn.read(save(content), attributes=True).to_networkx().nodes["a"].items()
            >= ({"x": 1.5, "y": 2} | more).items()
        )
    gpucn.read(save('graph [ node [ id 1 graphics [ x 1.5 fill "#f00" ] ] ]'), attributes=True).write(
        tmp_path / "a.gml"
    )
    assert nx.read_gml(tmp_path / "a.gml").nodes["1"] == {"graphics": {"x": 1.5, "fill": "#f00"}}


@pytest.mark.parametrize("extension", ["csv", "tsv", "txt", "parquet", "arrow", "xlsx", "graphml", "gexf", "json"])
def test_a_table_keeps_its_columns_and_directions(save, tmp_path, extension):
    output = tmp_path / f"small.{extension}"
    assert run("prune", save(TABLE), "-k", 2, "--attributes", "-o", output).exit_code == 0
    frame = gpucn.read(output, attributes=True).to_frame().fillna({"a note": "", "n": 0})
    assert rows(frame[["source", "target", "weight", "original_weight", "a note", "code", "n"]]) == [
        ("a", "b", 2, 2, 'x, "y"', "007", 0),
        ("c", "a", 5, 5, "", "12", 4),
        ("b", "c", 3.5, 3.5, "z", "1", 6),
    ]


def test_columns_keep_their_types(tmp_path):
    columns = {"day": [datetime.date(2020, 1, 2)], "tags": [["a", "b"]], "small": pa.array([3], pa.int8())}
    table = pa.table({"source": [2], "target": [1], "weight": [0.5], **columns})
    pa.parquet.write_table(table, tmp_path / "in.parquet")
    graph = gpucn.read(tmp_path / "in.parquet", attributes=True)
    graph.write(tmp_path / "out.parquet")
    assert pa.parquet.read_table(tmp_path / "out.parquet").equals(table)
    graph.write(text := io.StringIO())
    assert text.getvalue().split("\n")[1] == '2,1,0.5,"2020-01-02","[""a"", ""b""]",3'


@drops_loops
def test_what_is_left_out_is_said(save, tmp_path):
    result = run("prune", save(TABLE), "-k", 2)
    assert result.stdout.split()[:2] == ["source,target,weight", '"a","b",2']
    assert "note: left out the edge attributes 'a note', 'code', 'n'; --attributes keeps them" in result.stderr
    assert "left out" not in run("prune", save("a b 2\n"), "-k", 2).stderr
    with pytest.warns(InputWarning, match="cannot hold the node attributes 'x'.*graph attribute 'name'"):
        Graph(drawn_graph(), attributes=True).write(tmp_path / "graph.csv")
    with pytest.raises(InputError, match="was built without"):
        gpucn.prune(gpucn.read(save(TABLE)), 1, attributes=True)


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table])
def test_frames_in_memory(kind):
    frame = kind({"source": [2, 0], "target": [1, 1], "weight": [3.0, 4.0], "note": ["a", "b"]})
    assert rows(gpucn.sparsify(frame, keep=1, attributes=True)) == [(0, 1, 4, "b", 4), (2, 1, 3, "a", 3)]
    assert rows(gpucn.sparsify(frame, keep=1, attributes=True, weight=None)) == [
        (0, 1, 4, "b", 1, 1),
        (2, 1, 3, "a", 1, 1),
    ]
    assert rows(gpucn.common_neighbors(frame, attributes=True)) == [(0, 1, 0, 4, "b"), (2, 1, 0, 3, "a")]


def test_graphs_in_memory():
    graph = drawn_graph().to_undirected()
    small = gpucn.sparsify(graph, edges=20, rng=0, attributes=True)
    assert all(old == graph.edges[u, v]["weight"] for u, v, old in small.edges(data="original_weight"))
    small = gpucn.sparsify(igraph.Graph.TupleList(DW, weights=True), keep=1, attributes=True)
    assert sorted(small.es["original_weight"]) == [w for _, _, w in DW]
    assert gpucn.clustering(graph, attributes=True)["r"].tolist() == list(range(8))
    turned = Graph(Graph(graph, attributes=True), nodes=["new", *list(graph)[::-1]]).to_networkx()
    assert dict(turned.nodes(data=True)) == dict(graph.nodes(data=True)) | {"new": {}}
    assert nx.utils.edges_equal(turned.edges(data=True), graph.edges(data=True))


@pytest.mark.parametrize("extension", READERS)
@pytest.mark.parametrize("command", ["count", "curvature", "resistance"])
def test_a_result_as_an_attribute_of_the_edges(save, tmp_path, command, extension):
    path = save("".join(f"n{u} n{v} {w}\n" for u, v, w in DW))
    assert run(command, path, "-o", tmp_path / f"out.{extension}").exit_code == 0
    found = READERS[extension](tmp_path / f"out.{extension}")
    table = pd.read_csv(io.StringIO(run(command, path).stdout))
    for (u, v, value), (_, _, w) in zip(rows(table), DW, strict=True):
        assert (found.edges[u, v][command], found.edges[u, v]["weight"]) == (pytest.approx(value), w)
    assert run(command, path, "-o", tmp_path / "out.mtx").exit_code == 2
