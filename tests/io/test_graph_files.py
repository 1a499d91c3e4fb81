"""Every format but plain text and matrices: as other programs write it, damaged, and at the limits."""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import tarfile
import warnings
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import scipy.sparse as sp

import gpucn
from gpucn import InputError, InputWarning
from tests.helpers import drops_loops, either_way, triples

nx = pytest.importorskip("networkx")

EDGES = [("b", "a", 2.0), ("b", "c d", 5.0), ("a", "c d", 3.5)]
NODES = ["b", "a", "c d", "alone"]
CSV = b"source,target,weight\n0,1,2\n1,2,3\n0,2,5\n"
NUMBERED = [(0, 1, 2), (0, 2, 5), (1, 2, 3)]
SAMPLES = {
    "gml": '# c\nCreator "x"\ngraph [ directed 1 node [ id 7 label "b" graphics [ x 1.5 ] ] node [ id 3 label "a" ]\n'
    'edge [ source 3 target 7 value 2 ] edge [ source 7 target 3 value 2 ] node [ id 4 label "c&#32;d" ]\n'
    'node [ id 5 label "alone" ] edge [ source 7 target 4 value 5E0 ] edge [ source 3 target 4 value 3.5 ] ]',
    "pajek": '% c\n*Network n\n*Vertices 4\n1 b 0.1 0.2\n2 "a"\n3 "c d"\n4 alone\n'
    "*Arcs\n2 1 2 c Red\n*Edges\n1 3 5\n2 3 3.5\n",
    "pajek matrix": '*vertices 4\n1 b\n2 a\n3 "c d"\n4 alone\n*matrix\n0 2 5 0\n2 0 3.5 0\n5 3.5 0 0.000\n0 0 0 0\n',
    "graphml": '<?xml version="1.0"?><!-- c --><g:graphml xmlns:g="u"><g:key id="d" for="edge" attr.name="Weight">'
    '<g:default>2</g:default></g:key><g:graph><g:node id="b"/><g:node id="a"/><g:node id="c d"/><g:node id="alone"/>'
    '<g:edge source="a" target="b"/><g:edge source="b" target="c d"><g:data key="d"> 5 </g:data></g:edge>'
    '<g:edge source="a" target="c d"><g:data key="d"><![CDATA[3.5]]></g:data></g:edge></g:graph></g:graphml>',
    "gexf": '<gexf><graph><attributes class="edge"><attribute id="0" title="score"/></attributes><nodes><node id="b"/>'
    '<node id="a"/><node id="c d"/><node id="alone"/></nodes><edges>'
    + "".join(
        f'<edge source="{u}" target="{v}"><attvalues><attvalue for="0" value="{w}"/></attvalues></edge>'
        for u, v, w in EDGES
    )
    + "</edges></graph></gexf>",
    "d3": json.dumps(
        {
            "nodes": [{"name": node} for node in NODES],
            "links": [{"source": NODES.index(u), "target": NODES.index(v), "value": w} for u, v, w in EDGES],
        }
    ),
    "matrix": ",b,a,c d,alone\nb,0,2,5,0\na,2,,3.5,\nc d,5,3.5,0,0\nalone,0,0,0,0\n",
    "matrix, named corner": "who;a;b;c d;alone\nb;2;0;5;0\na;0;2;3,5;0\nc d;3,5;5;0;0\nalone;0;0;0;0\n",
    "matrix from R": '"b" "a" "c d" "alone"\n"b" 0 2 5 0\n"a" 2 0 3.5 0\n"c d" 5 3.5 0 0\n"alone" 0 0 0 0\n',
}
METIS = "% c\n4 3 011 2\n9 9 2 2 3 5\n9 9 1 2 3 3\n% c\n9 9 1 5 2 3\n9 9\n"


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, method)
    return packed.getvalue()


def tarred(members):
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w") as archive:
        for name, content in members.items():
            info = tarfile.TarInfo(name)
            info.size = len(content)
            archive.addfile(info, io.BytesIO(content))
    return packed.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": lambda data: zipped({"README.txt": b"hi", "__MACOSX/._g.csv": b"\0", "g.csv": data}),
    "tar": lambda data: tarred({"g/out.g": data, "g/meta.g": b"name: g"})[: 512 + len(data) + -len(data) % 512 + 1024],
    "tar.bz2": lambda data: bz2.compress(tarred({"g/README": b"hi", "g/g.csv.gz": gzip.compress(data)})),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", SAMPLES)
@drops_loops
def test_declared_nodes_keep_their_order_whatever_the_extension(save, name, encoding):
    graph = gpucn.read(save(SAMPLES[name].replace("\n", "\r\n").encode(encoding), "graph.csv"), directed=False)
    assert (graph.nodes.tolist(), either_way(triples(graph))) == (NODES, either_way(EDGES))


@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
@pytest.mark.parametrize("writer", ["gml", "graphml", "gexf", "pajek", "json"])
@drops_loops
def test_what_networkx_writes(tmp_path, writer, kind):
    graph, path = kind(), tmp_path / "graph"
    graph.add_nodes_from(NODES)
    graph.add_weighted_edges_from(EDGES, note="x")
    if writer == "json":
        path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))
    else:
        getattr(nx, f"write_{writer}")(graph, path)
    assert (gpucn.read(path).nodes.tolist(), triples(gpucn.read(path))) == (NODES, EDGES)
    assert not gpucn.read(path, weight=None).weighted


def test_ids_when_labels_do_not_serve(save):
    assert gpucn.read(save('graph [ node [ id 5 label "a" ] node [ id 2 label "a" ] ]')).nodes.tolist() == [5, 2]
    assert gpucn.read(save('graph [ node [ id 5 label "07" ] node [ id 2 label "1" ] ]')).nodes.tolist() == ["07", "1"]
    assert triples(gpucn.read(save("*Vertices 3\n1 a\n*Edgeslist\n1 2 3\n"))) == [(1, 2, 1), (1, 3, 1)]
    tuples = json.dumps(nx.node_link_data(nx.grid_2d_graph(1, 2), edges="links"))
    assert triples(gpucn.read(save(tuples))) == [((0, 0), (0, 1), 1)]


@pytest.mark.parametrize("name", ["graph.metis", "graph.txt"])
@pytest.mark.parametrize("merge", ["max", "sum"])
def test_metis(save, name, merge):
    graph = gpucn.read(save(METIS, name), merge=merge)
    assert (graph.n_nodes, triples(graph)) == (4, [(u + 1, v + 1, w) for u, v, w in NUMBERED])
    assert triples(gpucn.read(save(CSV, "edges.graph"))) == NUMBERED


def test_tables_and_arrays(tmp_path, save):
    frame, matrix = pd.read_csv(io.BytesIO(CSV)), gpucn.Graph(NUMBERED).to_scipy()
    (tmp_path / "folder").mkdir()
    for number, part in enumerate((frame[:1], frame[1:])):
        part.to_parquet(tmp_path / "folder" / f"part.{number}.parquet")
    (tmp_path / "folder" / "_SUCCESS").touch()
    frame.set_axis([7, 3, 9]).to_parquet(tmp_path / "indexed.parquet")
    frame.to_feather(tmp_path / "a.feather")
    frame.to_json(tmp_path / "records.json", orient="records")
    frame.to_json(tmp_path / "lists.json", orient="values")
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        frame[:1].to_excel(book, sheet_name="nodes")
        frame.astype(float).to_excel(book, sheet_name="Edges", startrow=2, startcol=1)
    sp.save_npz(tmp_path / "csr.npz", matrix)
    sp.save_npz(tmp_path / "coo.npz", sp.coo_matrix(matrix), compressed=False)
    np.save(tmp_path / "dense.npy", matrix.toarray())
    pd.DataFrame(matrix.toarray()).to_csv(tmp_path / "matrix.csv")
    assert [triples(gpucn.read(path)) for path in tmp_path.iterdir()] == [NUMBERED] * 10
    assert triples(gpucn.read(save("0 2 5 0\n2 0 3 0\n5 3 0 0\n0 0 0 0\n"))) == NUMBERED


@pytest.mark.parametrize("packer", PACKERS)
def test_packed_files_are_whole_or_an_error(save, packer):
    assert triples(gpucn.read(save(PACKERS[packer](CSV)))) == NUMBERED
    packed = PACKERS[packer]("".join(f"{i} {i * i % 9973 + 5000}\n" for i in range(5000)).encode())
    for size in (len(packed) // 3, len(packed) * 9 // 10):
        with pytest.raises(InputError, match="cut short or corrupt"):
            gpucn.read(save(packed[:size]))


def test_archives_of_several_files(save):
    with pytest.raises(InputError, match="holds a.csv, b.csv"):
        gpucn.read(save(zipped({"a.csv": CSV, "b.csv": CSV})))
    assert triples(gpucn.read(save(zipped({"nodes.csv": b"id\n0", "edges.csv": CSV})))) == NUMBERED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SAMPLES["gml"][:-2], "cut short: the list that opens on line 3"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]", "line 3: an edge uses the node '2'"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3: the node '1' is declared twice"),
        ("graph [ node [ id 1 ] node [ id 2 ]\nedge [ source 1 target 2 weight NAN ] ]", "line 2: the weight .* NaN"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: '3' is not a vertex from 1 to 2"),
        ("*Vertices 2\n*Edges\n1 2 heavy\n", "line 3: the weight 'heavy'"),
        (SAMPLES["graphml"][:-20], "not valid XML, or cut short"),
        ("<graphml><graph/><graph/></graphml>", "holds 2"),
        (SAMPLES["d3"][:-5], "not valid JSON, or cut short"),
        ('{"a": 1}', "not a graph"),
        ('{"incidences": [{"edge": 0, "node": 0}, {"edge": 0, "node": 1}, {"edge": 0, "node": 2}]}', "read_hypergraph"),
        ("<!DOCTYPE html><html>", "web page"),
        (b"\x80\x04\x95\x00", "pickle"),
        (b"PAR1\x15\x00\x00", "not valid Parquet"),
        ("graph [" + "a [" * 101, "nested deeper than the limit of 100"),
        ("<graphml>" + "<a>" * 101, "nested deeper than the limit of 100"),
        ("[" * 101, "nested deeper than the limit of 100"),
        ('<?xml version="1.0"?><!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "entities are refused"),
        (zipped({"xl/workbook.xml": '<!DOCTYPE g [<!ENTITY a "b">]><g/>'}), "entities are refused"),
    ],
    ids=lambda value: ascii(value)[:25],
)
def test_errors_name_the_file_the_line_and_the_cause(save, content, message):
    with pytest.raises(InputError, match=f"graph.txt: .*{message}"):
        gpucn.read(save(content))


def test_truncated_metis(save):
    with pytest.raises(InputError, match="cut short"):
        gpucn.read(save("4 3\n2 3\n1\n1 4\n", "graph.graph"))


def test_a_missing_extra_is_named(save, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[excel\]"'):
        gpucn.read(save(zipped({"xl/workbook.xml": "<a/>"})))


@pytest.mark.skipif(sys.platform != "linux", reason="caps the address space")
@pytest.mark.slow
def test_limits_refuse_before_memory_is_spent(save):
    piece = gzip.compress(b"0 1\n" * 2**22, 1)
    np.savez(huge := io.BytesIO(), format=b"coo", shape=[10**9] * 2, data=[1.0], row=[0], col=[1])
    cases = {
        "%%MatrixMarket matrix coordinate real general\n3000000000 3000000000 1\n1 2 1\n": "more than the limit",
        "%%MatrixMarket matrix coordinate real general\n900000000 900000000 1\n1 2 1\n": "GB of memory",
        "%%MatrixMarket matrix array real general\n90000 90000\n1\n": "GB of memory",
        "*Vertices 900000000\n": "GB of memory",
        huge.getvalue(): "GB of memory",
        piece * 200: "too much to read",
        zipped({"g.txt.gz": piece * 200}): "too much to read",
    }
    paths = [save(content, f"case{number}") for number, content in enumerate(cases)]
    paths.append(save("900000000 1\n2\n1\n", "case.graph"))
    script = """if True:
        import resource, sys, gpucn.graph, scipy.io
        mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (mapped + 2**29, -1))
        for path in sys.argv[1:]:
            try:
                gpucn.read(path)
            except gpucn.InputError as error:
                print(error)
    """
    done = subprocess.run([sys.executable, "-c", script, *paths], capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    for line, message in zip(done.stdout.splitlines(), [*cases.values(), "GB of memory"], strict=True):
        assert message in line


FUZZED = SAMPLES | {
    "metis": METIS,
    "csv": '# c\nsource,target,weight,note\n"a,b",c,1.5,x\nc,d,2,"y ""z"""\n\n,,,\nd,e,3,\n',
    "spaces": "% c\n0 1 2\n1  2\t3.5\r\n2 3 1e3\n",
    "dicts": "0 1 {'weight': 2}\n1 2 {}\n",
    "hif": '{"nodes": [{"node": 1}], "edges": [{"edge": "e", "weight": 2, "attrs": {}}], '
    '"incidences": [{"edge": "e", "node": 1}, {"edge": "e", "node": "b"}]}',
    "incidences": "hyperedge,node,weight\n0,a,2\n0,b,2\n1,b,3\n",
}
JUNK = [
    *b'0 1 -1 9e999 99999999999999999999 nan null true [ ] { } " , ; . # % & < > * \\ \\ud800 \xff \xc2\xb2'.split()
]
JUNK += [b"", b" ", b"\n", b"\r", b"\t", b"\0", b"\x0c", b"[]", b"{}", b'""', b"\xe2\x80\xa8"]


def mutations(content, rng, count):
    for _ in range(count):
        data = bytearray(content.encode())
        for _ in range(rng.integers(1, 5)):
            start, other = rng.integers(0, len(data) + 1, 2)
            patch = JUNK[rng.integers(len(JUNK))] if rng.random() < 0.8 else data[other : other + 12]
            data[start : start + rng.choice([0, 1, 1, 3, 9, 999], p=[0.3, 0.2, 0.2, 0.15, 0.12, 0.03])] = patch
        yield bytes(data)


@pytest.mark.parametrize("name", FUZZED)
@pytest.mark.slow
def test_only_input_errors_escape_a_fuzzed_file(name):
    read, refused = gpucn.read_hypergraph if name in ("hif", "incidences") else gpucn.read, 0
    for number, data in enumerate(mutations(FUZZED[name], np.random.default_rng(0), 250)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)
            try:
                read(io.BytesIO(data), **{"format": "metis"} if name == "metis" and number % 2 else {})
            except InputError:
                refused += 1
    assert 0 < refused < 250
