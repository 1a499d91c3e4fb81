"""A file is read as what it is, or the message says what else it may be. tests/cases has a file for each fault."""

import gzip
import io
import json
import re
import time
import warnings
from pathlib import Path
from unittest.mock import ANY

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

import gpucn
from gpucn import InputError, InputWarning
from gpucn.io.formats.catalog import FORMATS, READABLE
from tests.examples import ROOT
from tests.helpers import clique, random_matrix, triples
from tests.io.test_graph_files import mutations, zipped

CASES = Path(__file__).parents[1] / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())
TEXTS = [name for name in EXPECTED if not name.endswith((".npy", ".mat", ".zip", ".xlsx"))]
# The cases that are refused: what the message names, and the options that settle it.
REFUSED = {
    "ratings.csv": ("bipartite=True", {"bipartite": True}),
    "matrix-directed-diagonal.txt": ('format="matrix"', {"format": "matrix"}),
    "time-first.txt": ("weight=None.*columns 1 and 2", {"weight": None, "merge": "max"}),
    "spaced-names.edgelist": ("names hold spaces", None),
    "graph.tgf": ("TGF.*GraphML", None),
    "graph.gdf": ("GDF.*GraphML", None),
    "comment-first.dot": ("DOT.*gv2gml", None),
    "one-column-missing.csv": ("one end is missing.*source=", None),
    "node-table.csv": ("table of nodes.*source=", None),
    "survey-friends.csv": ("which two.*'Name'.*adjlist", {"format": "adjlist", "header": True}),
    "baskets-padded.csv": ("which two.*adjlist", {"format": "adjlist"}),
    "contacts-classes.dat": ("source=", {"source": 1, "target": 2, "weight": None}),
    "invoice-track.csv": ("bipartite=True", {"bipartite": True}),
    "matrix-one-label-differs.csv": ("matrix share labels.*'Doha City', 'Doha'", None),
    "matrix-error-cell.csv": ("line 2: the matrix entry '#DIV/0!'", None),
    "routes-no-header.dat": ("source=", {"source": 2, "target": 4, "weight": None}),
    "road-metadata.tntp": ("TNTP.*keep only its links", None),
    "words.txt": ("also nodes.*header=False", {"header": False}),
    "neo4j-composite.csv": ("several START_ID", None),
    "dynamic.gexf": ("changes in time; merge=", None),
    "one-sign-missing.csv": ("line 4.*skip_incomplete=True", None),
    "rides.csv": ("'minutes'.*weight=None", {"weight": None}),
}
EDGES = [("a", "b", 2.0), ("a", "c", 5.0), ("b", "c", 3.5), ("c", "d", 1.5)]
UNWEIGHTED = [(u, v, 1) for u, v, _ in EDGES]


def outcome(file, **options):
    """The graph or None, and all messages."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            return gpucn.read(file, **options), " ".join(str(warning.message) for warning in caught)
        except InputError as error:
            return None, str(error)


def sizes(graph):
    return graph.n_nodes, graph.n_edges, graph.to_scipy().sum() / (1 if graph.directed else 2)


@pytest.mark.parametrize("name", EXPECTED)
def test_each_case(name):
    case = EXPECTED[name]
    graph, messages = outcome(CASES / name)
    if name in REFUSED:
        pattern, settling = REFUSED[name]
        assert (graph, case["must"] != "read") == (None, True)
        assert re.search(pattern, messages)
        assert [word for word in case.get("says", ()) if word not in messages] == []
        if not settling:
            return
        graph, messages = outcome(CASES / name, **settling)
    assert graph, messages
    assert sizes(graph) == (case["nodes"], case["edges"], case["weight"])
    assert (graph.directed, graph.nodes.tolist()) == (case.get("directed", graph.directed), case.get("ids", ANY))
    assert re.fullmatch("|the file is empty.*|dropped 4 self-loops.*", messages)


SAVED_AS = {
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old Mac": lambda text: text.replace("\n", "\r").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "blank lines": lambda text: text.replace("\n", "\n\n").encode(),
    "padded and packed": lambda text: gzip.compress(text.replace("\n", " \n").rstrip().encode()),
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.slow
def test_the_way_of_saving_changes_nothing(save, way):
    for name in TEXTS:
        graph, messages = outcome(CASES / name)
        other, other_messages = outcome(save(SAVED_AS[way]((CASES / name).read_text()), name.upper()))
        assert (name, other and triples(other), bool(other_messages)) == (
            name,
            graph and triples(graph),
            bool(messages),
        )


def networkx_graph():
    graph = nx.Graph()
    graph.add_weighted_edges_from(EDGES)
    return graph


def written(write):
    return lambda path: write(networkx_graph(), path)


def dumped(convert):
    return lambda path: path.write_text(json.dumps(convert(networkx_graph())))


def by_igraph(format):
    return lambda path: igraph.Graph.TupleList(EDGES, weights=True).write(str(path), format)


def by_pandas(**options):
    return lambda path: pd.DataFrame(EDGES, columns=["source", "target", "weight"]).to_json(path, **options)


WRITERS = {
    "adjacency": dumped(nx.adjacency_data),
    "cytoscape": dumped(nx.cytoscape_data),
    "dict of dicts": dumped(nx.to_dict_of_dicts),
    "edgelist": written(nx.write_edgelist),
    "edgelist with tabs": written(lambda graph, path: nx.write_edgelist(graph, path, delimiter="\t")),
    "lgl": by_igraph("lgl"),
    "pajek": by_igraph("pajek"),
    "lines": by_pandas(orient="records", lines=True),
    **{orient: by_pandas(orient=orient) for orient in ("columns", "index", "split", "table")},
}


@pytest.mark.parametrize("writer", WRITERS)
def test_what_other_libraries_write(tmp_path, writer):
    WRITERS[writer](tmp_path / "graph")
    assert triples(gpucn.read(tmp_path / "graph")) == EDGES


def test_adjacency_lists_and_dimacs_of_other_libraries(tmp_path):
    graph = nx.gnp_random_graph(40, 0.08, seed=1)
    wanted = [(u, v, 1) for u, v in sorted(graph.edges)]
    for delimiter in " ,\t":
        nx.write_adjlist(graph, tmp_path / "graph", delimiter=delimiter)
        assert (gpucn.read(tmp_path / "graph").n_nodes, triples(gpucn.read(tmp_path / "graph"))) == (40, wanted)
    (tmp_path / "graph").write_text(json.dumps(nx.to_dict_of_lists(graph)))
    assert triples(gpucn.read(tmp_path / "graph")) == wanted
    (tmp_path / "graph").write_text(json.dumps(nx.adjacency_data(graph)))
    assert triples(gpucn.read(tmp_path / "graph", merge="sum")) == wanted
    igraph.Graph.from_networkx(graph).write_dimacs(str(tmp_path / "graph"), 0, 1, [2] * len(wanted))
    assert triples(gpucn.read(tmp_path / "graph")) == [(u + 1, v + 1, 2) for u, v, _ in wanted]


FORMS = {
    "graphology": '{"options": {"type": "mixed"}, "nodes": [{"key": "a"}, {"key": "b"}, {"key": "c"}, {"key": "d"}],'
    ' "edges": ['
    + ",".join(
        f'{{"key": "{u}{v}", "source": "{u}", "target": "{v}", "attributes": {{"weight": {w}}}}}' for u, v, w in EDGES
    )
    + "]}",
    "elements": json.dumps(
        [{"data": {"id": node}} for node in "abcd"]
        + [{"data": {"source": u, "target": v, "weight": w}} for u, v, w in EDGES]
    ),
    "neo4j lines": "\n".join(
        json.dumps(
            {"type": "relationship", "id": "7", "properties": {"weight": w}, "start": {"id": u}, "end": {"id": v}}
        )
        for u, v, w in EDGES
    ),
    "lowerhalf": "dl n 4 format=lowerhalf diagonal absent\nlabels:\na,b,c,d\ndata:\n2\n5 3.5\n0 0 1.5\n",
    "upperhalf": "DL N=4\nFORMAT=UPPERHALF\nLABELS:\na b\nc d\nDATA:\n0 2 5 0 0 3.5 0 0 1.5 0\n",
    "embedded matrix": "dl n=4 labels embedded\ndata:\nB a c d\na 2 0 5 0\nb 0 2 3.5 0\nc 3.5 5 0 1.5\nd 0 0 1.5 0\n",
    "embedded edges": "dl n=4 format=edgelist1\nlabels embedded:\ndata:\na b 2\nA c 5\nb,c,3.5\nc d 1.5\n",
    "arrows": "a -- b 2\na -- c 5\nb -- c 3.5\nc -- d 1.5\n",
    "colons": "a::b::2\na::c::5\nb::c::3.5\nc::d::1.5\n",
    "triples": "subject,predicate,object,weight\na,x,b,2\na,y,c,5\nb,x,c,3.5\nc,x,d,1.5\n",
    "neo4j": "w:START_ID(P)\t:END_ID(P)\tweight:float\na\tb\t2\na\tc\t5\nb\tc\t3.5\nc\td\t1.5\n",
    "joined": "\ufeffFrom;To;Weight\r\na;b;2\r\na;c;5\r\n\ufeffFrom;To;Weight\r\nb;c;3,5\r\nc;d;1,5\r\nFrom;To;Weight",
    "joined and retyped": 'source,target,weight\na,b,2\n"Source", Target ,WEIGHT\na,c,5\nb,c,3.5\nc,d,1.5\n',
    "separators at the ends": ",a,b,c,d,\na,0,2,5,0,\nb,2,0,3.5,0,\nc,5,3.5,0,1.5,\nd,0,0,1.5,0,\n",
    "unnamed columns of R": '"","V1","V2","V3","V4"\n"a",0,2,5,0\n"b",2,0,3.5,0\n"c",5,3.5,0,1.5\n"d",0,0,1.5,0\n',
    "gexf default": '<gexf><graph><attributes class="edge"><attribute id="w" title="weight"><default>2</default>'
    '</attribute></attributes><edges><edge source="a" target="b"/>'
    + "".join(
        f'<edge source="{u}" target="{v}"><attvalues><attvalue for="w" value="{w}"/></attvalues></edge>'
        for u, v, w in EDGES[1:]
    )
    + "</edges></graph></gexf>",
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_that_leave_no_doubt(save, form):
    assert triples(gpucn.read(save(FORMS[form]))) == EDGES


@pytest.mark.parametrize(
    ("content", "wanted", "message"),
    [
        ("a likes b\na knows c\nb likes c\nc likes d\n", UNWEIGHTED, "as the relation"),
        ("a: b, c\nb: c\nc: d\n", UNWEIGHTED, "^$"),
        ("a b c\nb c\nc d\nd\n", UNWEIGHTED, "an adjacency list"),
        ("a pp b c\nb pd c\nc pp d\n", UNWEIGHTED, "^$"),
        ("DL n=4 format=nodelist1 labels embedded\ndata:\na b c\nb c\nc d\n", UNWEIGHTED, "^$"),
        ("a b -> c\nc -> d e\n", [("a b", "c", 1), ("c", "d e", 1)], "declares arcs"),
        ("[1, 2]\n[2, 3]\n", [(1, 2, 1), (2, 3, 1)], "^$"),
        ("h,r,t\na,x,b\n", [("a", "b", 1)], "^$"),
        (
            "DL N=2 FORMAT=edgelist\nLABELS:\nOn data: a note\nA reply\nDATA:\n1 2\n",
            [("On data: a note", "A reply", 1)],
            "^$",
        ),
        ("p tw 3 2\n1 2\n2 3\n", [(1, 2, 1), (2, 3, 1)], "^$"),
        ("3 2\n1 2 0.5\n2 3 4\n", [(1, 2, 0.5), (2, 3, 4)], "as the sizes"),
        ("3\n2\n0 1\n1 2\n", [(0, 1, 1), (1, 2, 1)], "as the sizes"),
        ("3 3 2\n1 2 7\n2 3 8\n", [(1, 2, 7), (2, 3, 8)], "as the sizes"),
        ("3 2\n1 2\n2 1\n2 3\n3 2\n", [(1, 2, 1), (2, 3, 1)], "as the sizes"),
        ("3 2\n1 2\n2 7\n", [(1, 2, 1), (3, 2, 1), (2, 7, 1)], "^$"),
        ("3 4\n1 2\n2 3\n", [(1, 2, 1), (2, 3, 1), (3, 4, 1)], "^$"),
        ("source,target,year\n0,1,1999\n1,2,2005\n", [(0, 1, 1), (1, 2, 1)], "^$"),
        ("source,target,paperId\n0,1,7\n1,2,3\n", [(0, 1, 1), (1, 2, 1)], "^$"),
        (
            "source,target,length_km\n0,1,7\n1,2,3\n",
            [(0, 1, 7), (1, 2, 3)],
            "^took column 'length_km'[^;]*$",
        ),
        ("[[0, 1, 1], [1, 0, 0], [1, 0, 0]]", [(0, 1, 1), (0, 2, 1)], "^$"),
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 1.5D+00\n", [(0, 1, 1.5)], "^$"),
        ("3 2 10 0\n9 2\n9 1 3\n9 2\n", [(1, 2, 1), (2, 3, 1)], "^$"),
    ],
    ids=lambda value: ascii(value)[:25],
)
def test_forms_of_text_and_their_notes(save, content, wanted, message, caplog):
    with caplog.at_level("INFO", "gpucn"):
        graph = gpucn.read(save(content))
    assert (triples(graph), bool(re.search(message, " ".join(caplog.messages)))) == (wanted, True), caplog.text


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("/* by igraph */\ngraph {\n0 -- 1;\n}", "DOT"),
        ("LEDA.GRAPH\nstring\n", "LEDA"),
        (">>graph6<<Cw\n", "graph6"),
        ("a 1\nb {'weight': 2}\nb 0\n", "multiline"),
        ("<http://a> <http://p> <http://b> .\n", "RDF"),
        (zipped({"model/data.pkl": b"\x80\x02", "model/version": b"3"}), "PyTorch"),
        ("p edge 3 3\ne 1 2\n", "cut short"),
        ("p edge 3 1\ne 1 4\n", "not a node from 1 to 3"),
        ("dl n=3\ndata:\n0 1 1\n1 0\n", "cut short"),
        ("dl n=2 format=edgelist1\ndata:\n1 3\n", "line 3: '3' is not one of the 2 nodes"),
        (",x,y,z\nann,1,#DIV/0!,0\nbo,0,1,1\n", "line 2: the matrix entry '#DIV/0!'"),
        ('// mine\n{"nodes": [], "links": []}', "line 1: not valid JSON"),
        (":ID,name\n1,a\n", "table of nodes"),
    ],
    ids=lambda value: ascii(value)[:25],
)
def test_refusals_name_the_format_or_the_cause(save, content, message):
    with pytest.raises(InputError, match=message):
        gpucn.read(save(content))


@pytest.mark.parametrize("size", [3, 4, 9, 300])
def test_matrices_as_numpy_and_pandas_save_them(tmp_path, size):
    matrix = random_matrix(np.random.default_rng(size), size, 0.9, lambda count: np.arange(count) % 7 + 1.5)
    path = tmp_path / "matrix"
    frame = pd.DataFrame(matrix)
    ways = [lambda: np.savetxt(path, matrix, "%g"), lambda: frame.to_csv(path), lambda: frame.to_csv(path, index=False)]
    for write in ways:
        write()
        assert np.array_equal(outcome(path)[0].to_scipy().toarray(), matrix)


@pytest.mark.parametrize("seed", range(30))
def test_ordinary_edge_lists_stay_quiet(seed):
    rng = np.random.default_rng(seed)
    graph = nx.barabasi_albert_graph(int(rng.choice([20, 200, 4000])), 2, seed=seed)
    ends = np.array(graph.edges)
    ends = rng.permutation(ends) if seed % 2 else ends
    columns = [rng.integers(1, rng.choice([5, len(graph)]), len(ends)), 10**9 + rng.integers(0, 10**8, len(ends))]
    konect = "% sym weighted" * (
        seed % 3 == 2
    )  # a fourth column leaves the ends in doubt, unless the format fixes them
    np.savetxt(text := io.StringIO(), np.column_stack([ends, *columns[: seed % 3]]), "%d", header=konect, comments="")
    assert gpucn.read(io.StringIO(text.getvalue())).n_edges == len(ends)


def test_arrays_of_edges(tmp_path):
    ends = np.array([[0, 1, 2, 7], [1, 2, 7, 0]])
    wanted = [(0, 1, 1), (7, 0, 1), (1, 2, 1), (2, 7, 1)]
    weighted = np.column_stack([ends.T, [2, 3, 4, 5]])
    for array in (ends, ends.T, ends.astype("uint8"), ends.astype(float)):
        assert triples(gpucn.Graph(array)) == wanted
    for array in (weighted, weighted.astype("float32")):
        assert triples(gpucn.sparsify(array, keep=1)) == [(0, 1, 2), (7, 0, 5), (1, 2, 3), (2, 7, 4)]
    np.savez(tmp_path / "pyg.npz", x=np.eye(8), edge_index=ends, edge_weight=weighted[:, 2])
    scipy.io.savemat(tmp_path / "edges.mat", {"E": weighted * 1.0, "n": 8})
    scipy.io.savemat(tmp_path / "old.mat", {"E": weighted * 1.0}, format="4")
    assert [triples(gpucn.read(path)) for path in tmp_path.iterdir()] == [triples(gpucn.Graph(weighted))] * 3
    with pytest.raises(InputError, match="2 × 3 could be an edge_index"):
        gpucn.Graph(ends[:, :3])
    for matrix in (weighted + 0.5, clique(5)[:, :3].astype(int)):
        with pytest.raises(InputError, match="must be square.*bipartite=True"):
            gpucn.Graph(matrix)


def test_a_folder_of_text_files(tmp_path):
    (tmp_path / "citations.csv").write_text("source,target,weight\n1,2,2\n")
    (tmp_path / "b.tsv.gz").write_bytes(gzip.compress(b"weight\ttarget\tsource\n3\tx\t2\n"))
    for name in ("_SUCCESS", "README.md", "c.csv"):
        (tmp_path / name).write_text("" if name == "c.csv" else "Nothing here")
    assert triples(gpucn.read(tmp_path)) == [("1", "2", 2), ("2", "x", 3)]
    for content, message in (
        ("source,target,weight\n1,3,x\n", "c.csv: line 2: the weight"),
        ("id,age\n1,3\n", "c.csv has"),
    ):
        (tmp_path / "c.csv").write_text(content)
        with pytest.raises(InputError, match=message):
            gpucn.read(tmp_path)


def test_the_manual_lists_every_format():
    page = (ROOT / "docs/formats.md").read_text(encoding="utf-8")
    assert [name for name in READABLE if f"`{name}`" not in page] == []
    assert [name for name, format in FORMATS.items() if bool(format.reader) == bool(format.refusal)] == []


def fuzz(count, seed):
    """Only a graph or an InputError may come of a mutated file. Gives how many were refused, and the longest time."""
    rng = np.random.default_rng(seed)
    samples = {name: (CASES / name).read_text() for name in TEXTS} | FORMS
    refused = 0
    longest = 0
    for name, content in samples.items():
        for data in mutations(content, rng, count):
            file = io.BytesIO(data)
            file.name = name
            options = {switch: rng.random() < 0.3 for switch in ("attributes", "bipartite", "distances")}
            started = time.process_time()
            try:
                refused += outcome(file, **options)[0] is None
            except Exception as error:
                raise AssertionError(f"{name}, {options}: {data!r}") from error
            longest = max(longest, time.process_time() - started)
    return refused / (count * len(samples)), longest


@pytest.mark.slow
def test_a_mutated_file_gives_a_graph_or_an_input_error():
    refused, longest = fuzz(15, seed=0)
    assert 0.2 < refused < 0.9
    assert longest < 20  # only a runaway pattern or loop takes that long
