"""One plan decides how a source is read: for its parts, for a second graph, and in what the user is shown."""

import dataclasses
import io
import json
import re
import warnings

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import gpucn
from gpucn import Graph, InputError
from gpucn.io.opening import read_records
from gpucn.io.options import ReadOptions
from gpucn.io.text import table as text_table
from tests.commands import run
from tests.helpers import drops_loops, triples
from tests.io.test_recognition import CASES, outcome
from tests.parts import write_whole_and_parts


def folder_of(tmp_path, *parts):
    (folder := tmp_path / "parts").mkdir()
    for number, part in enumerate(parts):
        (folder / f"{number}.csv").write_text(part)
    return folder


@pytest.mark.parametrize("seed", range(150))
@pytest.mark.slow
def test_a_table_cut_at_random_gives_the_graph_of_the_whole(tmp_path, seed):
    write_whole_and_parts(np.random.default_rng(seed), tmp_path / "whole.txt", tmp_path / "parts")
    (whole, said), (joined, said_of_parts) = (outcome(tmp_path / name, merge="sum") for name in ("whole.txt", "parts"))
    assert (joined is None, bool(said_of_parts)) == (whole is None, bool(said)), (said, said_of_parts)
    if whole is not None:
        assert (joined.nodes.tolist(), triples(joined)) == (whole.nodes.tolist(), triples(whole))


@pytest.mark.filterwarnings("ignore::gpucn.InputWarning")
@pytest.mark.parametrize(
    ("parts", "wanted"),
    [
        (["a;b;1.234,5\n", "b;c;2.000\n"], [("a", "b", 1234.5), ("b", "c", 2000)]),
        (["a;b;2.000\n", "b;c;1.234,5\n"], [("a", "b", 2000), ("b", "c", 1234.5)]),
        (["1,2\n", "2\t3\n"], [(1, 2, 1), (2, 3, 1)]),
        (["1,2,9\n", "source,target,year\n2,3,1999\n"], [(1, 2, 1), (2, 3, 1)]),
        (["# source target weight\n1 2 3\n", "# weight source target\n5 2 3\n"], [(1, 2, 3), (2, 3, 5)]),
        (["Monday\nsource,target\n1,2\n", "Tuesday\nsource,target\n2,3\n"], [(1, 2, 1), (2, 3, 1)]),
        (["3 2\n1 2\n2 3\n", "4 3\n1 3\n1 4\n2 4\n"], [(u, v, 1) for u, v in [(1, 2), (1, 3), (1, 4), (2, 3), (2, 4)]]),
        (["3 2\n1 2 5\n2 3 6\n", "4 2\n1 4 7\n2 4 8\n"], [(1, 2, 5), (1, 4, 7), (2, 3, 6), (2, 4, 8)]),
        (["1 2 {}\n", "2 3 {}\n"], [(1, 2, 1), (2, 3, 1)]),
    ],
)
def test_folders(tmp_path, parts, wanted):
    assert triples(gpucn.read(folder_of(tmp_path, *parts))) == wanted


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        (["1,2\n2,3\n", "id,age\n1,30\n"], "1.csv has another header.*'id', 'age'"),
        ([",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n"] * 2, "a matrix.*cannot be read in parts"),
        (["0 1 1 0\n1 0 1 0\n1 1 0 1\n0 0 1 0\n"] * 2, "a matrix.*cannot be read in parts"),
        (["1,2\n", "2,3\n3,\n"], "1.csv: line 2: the target is missing"),
    ],
)
@pytest.mark.filterwarnings("ignore::gpucn.InputWarning")
def test_folders_that_are_no_table_of_edges(tmp_path, parts, message):
    with pytest.raises(InputError, match=message):
        gpucn.read(folder_of(tmp_path, *parts))


def test_a_plan_never_changes(save):
    plan = read_records(save("source,target\n1,2\n"), ReadOptions()).plan
    with pytest.raises(dataclasses.FrozenInstanceError):
        plan.names = ()
    assert hash(plan) == hash(read_records(save("source,target\n3,4\n"), ReadOptions()).plan)


@pytest.mark.parametrize(
    ("content", "first"),
    [
        ("a b 2\nb c 3\n", ("a", "b", 2)),
        ("a b 2 0.5\nb c 3 0.25\n", ("a", "b", 2)),
        ("a,b,2,\nb,c,3,\n", ("a", "b", 2)),
        ("% sym weighted\n1 2 2 7\n2 3 3 8\n", (1, 2, 2)),
        ("1 2 1300000000 7\n2 3 1400000000 8\n", (1, 2, 7)),
        ("kind,from,to,note\nx,a,b,y\n", ("a", "b", 1)),
        (",who,whom,weight\n0,a,b,2\n", ("a", "b", 2)),
        ("protein1 protein2 kind\na b x\n", ("a", "b", 1)),
        ("a b x\nb c y\n", ("a", "b", 1)),
        ("2024-01-05 1 2\n2024-01-06 2 3\n2024-01-07 1 3\n2024-01-08 3 4\n", (1, 2, 1)),
        ("t,i,j\n20,101,102\n40,101,103\n60,102,103\n80,103,104\n", (101, 102, 1)),
        ("who,whom,weight,year\na,b,2,1999\n", ("a", "b", 2)),
        ("league,host,guest,goals\nx,a,b,2\nx,b,c,3\n", ("a", "b", 2)),
        ("ref,to_account,from_account,amount\nr1,b,a,5\nr2,c,b,6\n", ("a", "b", 5)),
        ("store,customer,product,units\nx,ann,tea,2\nx,bo,tea,3\n", ("ann", "tea", 2)),
        ("date,home_team,away_team,country\n1872-11-30,a,b,a\n1873-03-08,b,a,b\n", ("a", "b", 1)),
        ("from,to,from_age,to_age,lat,lng\na,b,30,40,1.5,2.5\n", ("a", "b", 1)),
        ("Name,Friend 1,Friend 2\nAnn,Bo,Cy\nBo,Cy,Ann\n", None),
        ("Name,Friend 1,Friend 2,Friend 3\nAnn,Bo,Cy,Di\nBo,Cy,Ed,Ann\nCy,Di,Ed,Bo\n", None),
        ("Name,Friend 1,Friend 2,Friend 3\nAnn,a,b,c\nBo,d,e,f\n", None),
        ("student,best_friend,other_friend,age\nAnn,Bo,Cy,9\nBo,Cy,Ed,8\nCy,Di,Bo,9\nDi,Ann,Bo,9\n", None),
        ("league,home_team,away_team,winner\nA,x,y,x\nA,y,z,z\nB,z,w,z\nB,w,x,w\n", ("w", "x", 1)),
        ("employee_id,name,manager_id\n2,Bo,1\n3,Cy,1\n4,Di,2\n", (2, 1, 1)),
        ("staff_id,name,boss_id\n2,Bo,7\n3,Cy,7\n4,Di,8\n", None),
        ("station1,station2,line,time\n11,163,5,1\n11,212,1,2\n", (11, 163, 1)),
        ("gene1,gene2,pmid\na,b,10831611\nb,c,9006895\n", ("a", "b", 1)),
        ("u,v,key,osmid,length\n1,2,0,55,10.5\n2,3,0,56,3.2\n", (1, 2, 10.5)),
        ("donor,country,aid\na,b,7\nc,d,9\n", ("a", "b", 7)),
        ("name,department,reports_to\nAnn,IT,Bo\nCy,IT,Bo\nBo,HR,Di\nFay,IT,Ann\n", ("Ann", "Bo", 1)),
        ("transaction_id,customer_id,product_id,quantity\n1,501,9001,2\n2,501,9002,1\n", None),
        ("trip_id,stop_id,stop_sequence\nt1,s,2\nt2,s,3\n", ("t1", "s", 1)),
        ("firm,supplier,state,n\na,p,open,1\nb,q,shut,5\n", None),
    ],
)
def test_the_ends_are_found_or_the_table_is_refused(save, content, first):
    graph, said = outcome(save(content))
    assert (graph and triples(graph)[0]) == first
    assert re.search("^$" if first else "which two of the columns '.*source= and target=", said)


@pytest.mark.parametrize("names", [("InvoiceId", "TrackId"), ("kunde", "artikel"), ("user", "item")])
@drops_loops
def test_two_named_columns_of_numbers_that_share_ids_may_be_sides(names):
    frame = pd.DataFrame([(1, 2), (2, 1), (2, 3)], columns=names)
    for options in ({}, dict(zip(("source", "target"), names))):
        with pytest.raises(InputError, match="share 2 ids.*bipartite=True.*bipartite=False"):
            Graph(frame, **options)
    assert [Graph(frame, bipartite=choice).n_nodes for choice in (False, True)] == [3, 5]
    assert Graph(frame + [0, 10]).n_nodes == 5  # noqa: RUF005
    for one_set in (("from", "to"), ("gene1", "gene2"), ("i", "j"), ("citing", "cited"), ("homeTeamId", "awayTeamId")):
        assert Graph(frame.set_axis(one_set, axis=1)).n_nodes == 3


def test_two_sides_with_names_share_only_a_few():
    cast = pd.DataFrame({"actor": [f"a{i}" for i in range(30)] + ["Carrie"], "film": ["Carrie"] * 30 + ["Jaws"]})
    with pytest.raises(InputError, match="share 1 id, such as 'Carrie'"):
        Graph(cast)
    assert Graph(pd.DataFrame({"follower": list("abc"), "followed": list("bca")})).n_edges == 3


def flows(**more):
    rng = np.random.default_rng(0)
    u, v = np.triu_indices(12, 1)
    return pd.DataFrame({"source": u, "target": v} | {name: rng.uniform(1, top, len(u)) for name, top in more.items()})


def test_the_second_graph_follows_the_first(tmp_path):
    frame = flows(weight=2, flow=90)
    for options in ({"weight": 3}, {"weight": "FLOW"}, {"weight": "3", "source": 1, "target": 0}):
        assert gpucn.spectral_error(frame, frame, **options) < 1e-9
    assert gpucn.compare(frame, frame, weight=3, rng=0).iloc[:, 0]["spectral_error"] < 1e-9
    assert (
        gpucn.spectral_error(frame[["source", "target", "flow"]], frame[["source", "target", "flow"]], weight=None) == 0
    )
    frame[["flow", "target", "source"]].to_csv(path := tmp_path / "bare.txt", sep=":", header=False, index=False)
    flags = ["--sep", ":", "--source", 2, "--target", 1, "--weight", 0, "--json"]
    assert json.loads(run("error", path, path, *flags).stdout)["error"] < 1e-9
    graph = nx.from_pandas_edgelist(frame, edge_attr=True)
    assert gpucn.spectral_error(graph, graph, weight="flow") < 1e-9


def test_a_second_graph_does_not_guess_anew(save):
    first = "source;target;weight\na;b;1.234,5\nb;c;2.000\na;c;3.000\n"
    second = first.replace("a;b;1.234,5\n", "")
    wanted = gpucn.spectral_range(
        [("a", "b", 1234.5), ("b", "c", 2000), ("a", "c", 3000)], [("b", "c", 2000), ("a", "c", 3000)]
    )
    assert gpucn.spectral_range(save(first, "first.csv"), save(second, "second.csv")) == pytest.approx(wanted)
    flows = [pd.DataFrame({"source": [0, 1], "target": [1, 2], "flow": [5, x]}) for x in (7, 14)]
    assert gpucn.spectral_error(flows[0], flows[1].assign(rank=[0.5, 0.25])) == pytest.approx(1)


@pytest.mark.filterwarnings("ignore::gpucn.InputWarning")
@pytest.mark.parametrize("ending", ["csv", "tsv", "txt", "parquet", "arrow", "xlsx", "graphml", "gexf", "gml", "json"])
def test_our_output_is_read_back_by_the_column_of_the_result(tmp_path, ending):
    flows(travel_time=9, length=900).to_csv(original := tmp_path / "roads.csv", index=False)
    small = tmp_path / f"small.{ending}"
    flags = ["--weight", "travel_time", "--distances"]
    checked = run("sparsify", original, *flags, "--attributes", "--keep", 0.7, "--seed", 0, "--check", "-o", small)
    wanted = float(re.search(r"spectral error +([\d.]+)", checked.stderr)[1])
    assert json.loads(run("error", original, small, *flags, "--json").stdout)["error"] == pytest.approx(
        wanted, abs=1e-3
    )
    first = gpucn.read(original, weight="travel_time", distances=True)
    assert gpucn.spectral_error(first, gpucn.read(small, distances=True)) == pytest.approx(wanted, abs=1e-3)


@pytest.mark.parametrize(
    "content",
    [
        "*Vertices 3\n*Arcs\n1 2\n3 2\n*Edges\n",
        "*Vertices 3\n*Matrix\n0 1 0\n0 0 0\n0 1 0\n",
        '<gexf><graph><edge source="1" target="2" type="directed"/>'
        '<edge source="3" target="2" type="directed"/></graph></gexf>',
        '<graphml><graph edgedefault="undirected"><edge source="1" target="2" directed="true"/>'
        '<edge source="3" target="2" directed="true"/></graph></graphml>',
    ],
)
@drops_loops
def test_files_that_hold_only_arcs_are_directed(save, content):
    path = save(content)
    assert gpucn.link_features(path, [(1, 3)], "cn", direction="out")["cn"].tolist() == [1]
    assert gpucn.link_features(path, [(1, 3)], "cn", direction="in")["cn"].tolist() == [0]
    gpucn.read(path, attributes=True).write(out := io.BytesIO(), format="graphml")
    assert b'edgedefault="directed"' in out.getvalue()


def test_arcs_in_a_folder_follow_its_plan(tmp_path):
    with pytest.raises(InputError, match="needs arcs, but this file holds an undirected graph"):
        gpucn.link_features(folder_of(tmp_path, "% sym\n1 2\n", "2 3\n"), [(1, 3)], direction="out")


@pytest.mark.parametrize("marks", [("person", "club"), (1, 2), (0, 1)])
def test_any_two_marks_are_two_sides(marks):
    graph = nx.Graph()
    graph.add_nodes_from((node, {"bipartite": marks[node.isupper()]}) for node in "aXbY")
    graph.add_edges_from(["aX", "Xb", "bY"])
    built = Graph(graph, bipartite=True)
    assert (built.nodes.tolist(), built.sides.tolist()) == (list("abXY"), [0, 0, 1, 1])


def test_what_is_never_a_weight_or_an_end(save):
    sif = save("a 3 b\nb 0.5 c\n", "scores.sif")
    with pytest.raises(InputError, match='all numbers; weight="interaction"'):
        gpucn.read(sif)
    assert triples(gpucn.read(sif, weight="interaction")) == [("a", "b", 3), ("b", "c", 0.5)]
    properties = {"source": "a letter", "target": "none"}
    apoc = {"type": "relationship", "id": "7", "properties": properties, "start": {"id": "a"}, "end": {"id": "b"}}
    assert triples(gpucn.read(save(f"{json.dumps(apoc)}\n" * 2))) == [("a", "b", 2)]
    for name in (":IGNORE", "weight:IGNORE"):
        assert triples(gpucn.read(save(f":START_ID,:END_ID,{name}\na,b,5\n"))) == [("a", "b", 1)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("source,target,weight\na,b,\nb,c,\n", "weight in column 'weight'.*the whole column is empty"),
        ("a,,1\nb,,2\n", "target is missing; its whole column is empty; source="),
        (",a,b,c\na,0,1,NA\nb,1,0,2\nc,NA,2,0\n", "^$"),
        ("who,a,b,c\na,-,1,-\nb,1,-,2\nc,-,2,-\n", "^$"),
    ],
)
def test_empty_columns_and_gaps_are_named(save, content, message):
    graph, said = outcome(save(content))
    assert re.search(message, said)
    assert graph is None or triples(graph) == [("a", "b", 1), ("b", "c", 2)]


def test_an_empty_column_of_a_frame_is_named():
    for name in ("weight", "target"):
        with pytest.raises(InputError, match="whole column is empty"):
            Graph(flows(weight=2).assign(**{name: np.nan}))


def test_the_decimal_mark(save):
    path = save("a\tb\t1,234\nb\tc\t2.000\n")
    with pytest.raises(InputError, match='decimal="," or decimal="." says which'):
        gpucn.read(path)
    assert [[w for *_, w in triples(gpucn.read(path, decimal=mark))] for mark in ",."] == [[1.234, 2000], [1234, 2]]
    assert triples(gpucn.read(save(";a;b;c\na;0;2.000;1,5\nb;2.000;0;0\nc;1,5;0;0\n"))) == [
        ("a", "b", 2000),
        ("a", "c", 1.5),
    ]
    assert run("stats", path, "--decimal", ";").exit_code == 2


def test_dropping_empty_rows_joins_no_chunks(save, monkeypatch):
    """One chunk of text holds at most 2 GB."""
    monkeypatch.setattr(text_table, "BLOCK", 64)
    path = save("".join(f"node{i},node{i + 1}\n" for i in range(50)) + ",\nnode0,node9\n")
    table = text_table.TextTable(path.read_bytes(), read_records(path, ReadOptions()).plan)
    assert (len(table), table.cells[0].type) == (51, pa.string())
    assert table.cells[0].num_chunks > 5


def test_inspect_shows_the_plan_and_the_rows(save):
    path = save("Type;Target;Source;Weight\nx;b;7;1.234,5\ny;c;b;2.000\n")
    text = run("inspect", path).stdout
    for line in (
        "separator +';' +inferred +--sep",
        "source +column 'Source' +stated +--source",
        "decimal comma.*--decimal",
    ):
        assert re.search(line, text)
    assert re.search(r"'7' +'b' +1234.5\n'b' +'c' +2000\n", text)
    shown = json.loads(run("inspect", CASES / "time-first.txt", "--json", "--unweighted").stdout)
    assert shown["plan"]["source"] == {"value": "column 1 (from 0)", "basis": "inferred", "changed_by": "--source"}
    assert (shown["plan"]["weight"]["basis"], shown["first_rows"][0], shown["rows"]) == ("given", [101, 102, 1], 5)
    assert (shown["merged"], shown["edges"], shown["plan"]["direction"]["value"]) == (1, 4, "undirected")
    assert "5 rows, 2 repeats merged: 3 directed arcs among 3 nodes" in run("inspect", CASES / "messages.csv").stdout
    failed = run("inspect", save("source,target\n1,2\n3,\n"))
    assert (failed.exit_code, "column 'target'" in failed.stdout, "line 3" in failed.stderr) == (1, True, True)


@pytest.mark.slow
def test_inspect_takes_every_case_that_can_be_read():
    for path in sorted(CASES.iterdir()):
        assert (path.name, run("inspect", path).exit_code) == (path.name, int(outcome(path)[0] is None))


COMMANDS = """sparsify --keep 1; backbone --keep 1; prune -k 1; compare --keep 0.7 --method weight; count; stats;
curvature; resistance; predict; pairs; project; triangles"""


@pytest.mark.parametrize("command", COMMANDS.split(";"), ids=str.strip)
def test_every_summary_names_the_columns(save, command):
    path = save("note,to,from,score\nx,a,b,2\ny,b,c,3\nz,a,c,4\n")
    name, *flags = command.split()
    assert "columns         source 'from', target 'to', weight 'score'\n" in run(name, path, *flags).stderr
    assert "columns" not in run(name, path, *flags, "--quiet").stderr


def test_options_work_in_the_callers_units():
    lengths = [(0, 1, 2.0), (0, 1, 4.0), (1, 2, 8.0), (2, 3, 0.0)]
    for merge, length in {None: 2, "min": 2, "max": 4, "sum": 6, "mean": 3}.items():
        assert triples(Graph(lengths, distances=True, merge=merge)) == [(0, 1, length), *lengths[2:]]
    for longest, count in {0: 1, 1.9: 1, 2: 2, 7.9: 2, 8: 3}.items():
        assert len(gpucn.backbone(lengths, threshold=longest, method="weight", distances=True)) == count
    with pytest.raises(InputError, match="the test at that level is threshold=0.95"):
        gpucn.backbone(lengths[:3], threshold=0.05, method="disparity")


def test_a_projection_says_that_it_ignores_ratings(save):
    path = save("user,item,rating\n1,1,4\n2,1,5\n2,2,3\n")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert triples(gpucn.project(path, metric="cosine")) == [(1, 2, pytest.approx(0.5**0.5))]
    said = run("project", path, "--metric", "cosine").stderr
    assert ("note: cosine ignores the weights; only --metric weighted_jaccard" in said, "warning" in said) == (
        True,
        False,
    )
    assert "took column 'rating'" in run("project", path, "--metric", "weighted_jaccard").stderr


@pytest.mark.parametrize(
    ("text", "option"),
    [
        ("a,b,20200101\nb,c,20200315\n", "weight=None"),
        ("a,b,1999\nb,c,2004\n", "weight=None"),
        ("worker,unit,boss\nAnn,IT,Bo\nCy,IT,Bo\nBo,HR,Di\nEd,HR,Di\nFay,IT,Ann\n", "header=True"),
    ],
)
def test_a_likely_date_is_no_weight_and_a_likely_header_no_edge(text, option):
    with pytest.raises(gpucn.InputError, match=option):
        gpucn.read(io.StringIO(text))
