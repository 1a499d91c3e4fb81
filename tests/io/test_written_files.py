"""What we write is what other programs take, and the user's names stay text."""

import io
import json
import re
import zipfile
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import gpucn
from gpucn import Graph, InputError, InputWarning
from gpucn.base import progress
from gpucn.comparison import tables
from tests.helpers import D, triples


def written(graph, format):
    Graph(graph, attributes=True).write(file := io.BytesIO(), format=format)
    return file.getvalue()


def one_edge(node=(), **edge):
    graph = nx.Graph()
    graph.add_node("a", **dict(node))
    graph.add_edge("a", "b", **edge)
    return graph


def test_gml_holds_only_what_cytoscape_and_gephi_take():
    graph = one_edge({"my size": 1}, weight=2.0, value=9, label=7, big=2**31, gap=np.nan, far=np.inf, path="C:\\")
    with pytest.warns(InputWarning) as caught:
        text = written(graph, "gml").decode()
    said = " ".join(str(warning.message) for warning in caught)
    assert all(part in said for part in ("'my size' is called 'my_size'", "those of 'big'", "values of 'far'"))
    assert 'value 9 label "7" big "2147483648" path "C:&#92;" weight 2.0 ]' in text
    assert nx.parse_gml(text).edges["a", "b"]["path"] == "C:\\"
    assert triples(gpucn.read(io.StringIO(text))) == [("a", "b", 2)]


def test_hif_has_no_bare_nan():
    text = written(one_edge({"age": np.nan}, weight=2.0, far=np.inf, some=[1.5, np.nan], note="NaN"), "hif")
    document = json.loads(text, parse_constant=pytest.fail)
    assert document["edges"][0]["attrs"] == {"weight": 2, "far": None, "some": [1.5, None], "note": "NaN"}


def test_gexf_draws_only_what_its_schema_allows():
    graph = nx.Graph(name="friends")
    graph.add_node("fine", x=1.0, y=2.0, size=3.0, r=1, g=2, b=3, a=0.5, thickness=2.0, hex=5)
    graph.add_node("odd", x=np.nan, y=1e300, size=-3.0, r=1, g=2, b=3, a=7.0)
    graph.add_edge("fine", "odd", viz={"thickness": 2.0, "size": 1.0, "x": 1.0, "y": 1.0})
    with pytest.warns(InputWarning, match="cannot hold the graph attribute 'name'"):
        root = ElementTree.fromstring(written(graph, "gexf"))
    assert root.find("{*}graph").attrib.keys() == {"defaultedgetype", "mode"}
    items = [*root.iterfind(".//{*}node"), *root.iterfind(".//{*}edge")]
    drawn = [{x.tag.partition("viz}")[2]: "".join(x.attrib) for x in item if "viz}" in x.tag} for item in items]
    assert drawn == [{"color": "rgba", "position": "xyz", "size": "value"}, {"color": "rgb"}, {"thickness": "value"}]


@pytest.mark.parametrize("text", ["a_x0020_b", "_x005F_x0020_", "_x0041_x0042_", "x005F_"])
def test_xlsx_escapes_what_excel_would_take_for_a_code(text):
    content = written(one_edge(weight=2.0, **{text: text}), "xlsx")
    with zipfile.ZipFile(io.BytesIO(content)) as book:
        stored = re.findall(r"<t[^>]*>([^<]*)</t>", "".join(book.read(name).decode() for name in book.namelist()))
    as_excel_shows = [re.sub(r"_x([0-9A-F]{4})_", lambda code: chr(int(code[1], 16)), cell) for cell in stored]
    assert text in as_excel_shows
    assert gpucn.read(io.BytesIO(content), attributes=True).to_frame()[text].tolist() == [text]


NAMES = ["top[/10]", "two\nlines", "bell\x07", "$x^$", 'say "a, b"']


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("format", ["csv", "tsv", "text", "parquet", "xlsx", "graphml", "gexf", "hif"])
def test_the_name_of_a_column_stays_text(name, format):
    graph = one_edge(weight=2.0, **{name: "x"})
    if "\x07" in name and format in ("xlsx", "graphml", "gexf"):
        with pytest.raises(InputError, match="cannot hold the control character"):
            written(graph, format)
        return
    frame = gpucn.read(io.BytesIO(written(graph, format)), attributes=True).to_frame()
    assert frame.drop(columns="id", errors="ignore").to_dict("records") == [
        {"source": "a", "target": "b", "weight": 2, name: "x"}
    ]


def test_the_name_of_a_graph_stays_text_in_tables_pictures_and_bars(monkeypatch, capsys):
    monkeypatch.setattr(progress, "QUIET_SECONDS", 0)
    monkeypatch.setenv("FORCE_COLOR", "1")
    with gpucn.options(progress=True):
        table = gpucn.compare(D, dict.fromkeys(NAMES, D[1:]), rng=0)
    bars = capsys.readouterr().err
    assert ("Measuring top[/10]" in bars, "\x07" in bars) == (True, False)
    assert r"top[/10]  two\nlines  bell\x07" in tables.as_text(table, 80).splitlines()[0]
    gpucn.plot.comparison(table).savefig(picture := io.BytesIO(), format="svg")
    assert ElementTree.fromstring(picture.getvalue()).tag.endswith("svg")
    assert rb"bell\x07" in picture.getvalue()


@pytest.mark.parametrize(("kind", "large"), [(pa.int64(), -(2**53) - 1), (pa.uint64(), 2**64 - 1)])
def test_a_large_integer_beside_a_gap_stays_exact(kind, large):
    table = pa.table({"source": [0, 1], "target": [1, 2], "tweet": pa.array([large, None], kind)})
    assert Graph(table, weight=None, attributes=True).to_frame()["tweet"].tolist() == [large, pd.NA]


@pytest.mark.parametrize("is_nested", [True, False])
def test_keys_of_each_nodes_own_take_one_column(is_nested):
    graph = nx.path_graph(3000)
    for node, values in graph.nodes(data=True):
        own = {f"k{node}": node}
        values.update({"age": node} | ({"seen": own} if is_nested else own))
    frame = gpucn.triangle_counts(graph, attributes=True)
    name = "seen" if is_nested else "attributes"
    assert (list(frame), frame["age"][7], json.loads(frame[name][7])) == (["node", "count", "age", name], 7, {"k7": 7})
