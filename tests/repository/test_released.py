"""What a release promised still holds: its signatures, flags, answers and stored files.

Each folder of tests/released is named for a released commit. Never edit one; add a folder for a new release.
tests/released/user-files has, for each release, the files of tests/cases that it read rightly and what it made of them.
"""

import inspect
import json
import pickle
from operator import attrgetter
from pathlib import Path

import networkx as nx
import pytest
import typer

import gpucn
from gpucn.backends import devices
from gpucn.cli import app
from tests.helpers import either_way, triples

FOLDER = Path(__file__).parents[1] / "released"
RELEASES = {path.parent.name: json.loads(path.read_text()) for path in sorted(FOLDER.glob("*/release.json"))}
# The defaults that now follow the graph. The changelog has the upgrade steps.
NEW_DEFAULTS = {("merge", "'max'"): "None", ("distances", "False"): "None", ("bipartite", "False"): "None"}
NEW_DEFAULTS |= {("score", "'probed'"): "'auto'"}
NEW_IN = {"sampling_scores": {("score", "'cn'"): "'auto'"}}
NEW_IN |= {name: {("metric", "'cn'"): "None"} for name in ("pair_scores", "predict_links")}
# The released calls that need an upgrade step to give their answers. A row also comes back the way round that it was.
UPGRADES = {
    "('007', 'a b')])": "('007', 'a b')], leave_out=False)",
    "(3, 2, 1)]).to_frame()": "(2, 3, 1)], directed=False, merge='max').to_frame()",
    "(1, 3, 2)], edges=1, method='weight')": "(1, 3, 2)], edges=1, method='weight', signed=False)",
}
# Files that those releases misread: by igraph's own numbers, and by the largest of the weights over time
MISREAD = {"igraph-names.graphml", "dynamic.gexf"}
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def cases(section):
    """The release, the name and the recorded value of each entry of a section."""
    found = [
        pytest.param(release, name, value, id=f"{release}-{name}")
        for release, record in RELEASES.items()
        for name, value in record[section].items()
    ]
    assert found
    return pytest.mark.parametrize(("release", "name", "recorded"), found)


def describe(parameter):
    default = None if parameter.default is parameter.empty else repr(parameter.default)
    return [parameter.name, parameter.kind.name, default]


@cases("signatures")
def test_a_released_call_still_binds(release, name, recorded):
    member = attrgetter(name)(gpucn)
    if not recorded:
        assert isinstance(member, property) or issubclass(member, Exception)
        return
    current = [describe(parameter) for parameter in inspect.signature(member).parameters.values()]
    recorded = [
        [argument, kind, (NEW_DEFAULTS | NEW_IN.get(name, {})).get((argument, default), default)]
        for argument, kind, default in recorded
    ]
    by_position = [parameter for parameter in recorded if parameter[1] in BY_POSITION]
    assert current[: len(by_position)] == by_position
    assert [parameter for parameter in recorded if parameter not in current] == []
    added = [parameter for parameter in current if parameter not in recorded]
    assert [name for name, kind, default in added if default is None and kind != "VAR_KEYWORD"] == []


def test_the_released_graph_options_are_still_taken():
    table = gpucn.Graph([(0, 1, 2.0)]).to_frame().set_axis(["a", "b", "c"], axis=1)
    assert gpucn.alpha(table, device="cpu", source="a", target="b", weight="c", merge="sum") == 0.5


@cases("flags")
def test_a_released_command_keeps_its_flags(release, name, recorded):
    command = typer.main.get_command(app).commands[name]
    assert set(recorded) <= {flag for parameter in command.params for flag in parameter.opts}


def nearly(value):
    """The record has eight digits."""
    return pytest.approx(value, rel=1e-7) if isinstance(value, float) else value


@pytest.mark.filterwarnings("ignore::gpucn.InputWarning")  # a later release may say more about the same answer
@cases("answers")
def test_a_released_answer_is_the_same(release, name, recorded):
    for old, new in UPGRADES.items():
        name = name.replace(old, new) if name.startswith(("link_features", "Graph", "backbone")) else name
    edges = RELEASES[release]["g"]
    if not any(word in name for word in ("direction", "project", "bipartite")):  # the record has its ends in node order
        edges = [(*sorted(edge[:2]), edge[2]) for edge in edges]
    found = eval(f"gpucn.{name}", {"gpucn": gpucn, "g": edges})
    if isinstance(recorded, dict):
        assert list(found.columns) == list(recorded)
        found, recorded = ([list(table[column]) for column in recorded] for table in (found, recorded))
    if isinstance(recorded, list) and isinstance(recorded[0], list):
        assert [list(row) for row in found] == [list(map(nearly, row)) for row in recorded]
    else:
        assert found == pytest.approx(recorded, rel=1e-7)


def contents(stored):
    if isinstance(stored, gpucn.Hypergraph):
        return [list(map(list, stored.hyperedges)), stored.weights.tolist()]
    return [stored.nodes.tolist(), list(map(list, triples(stored)))]


@cases("files")
def test_a_stored_file_opens_whole_and_works(release, name, recorded):
    path = FOLDER / release / name
    if path.suffix == ".pickle":
        stored = pickle.loads(path.read_bytes())
    else:
        stored = (gpucn.read_hypergraph if name.startswith("hyper") else gpucn.read)(path)
    assert contents(stored) == recorded
    assert contents(pickle.loads(pickle.dumps(stored))) == recorded
    assert gpucn.summary(stored)["triangles"] == (7 if name.startswith("hyper") else 2)


@pytest.mark.filterwarnings("ignore::gpucn.InputWarning")
@pytest.mark.parametrize("release", RELEASES)
def test_the_files_of_users_read_as_they_did(release):
    recorded = json.loads((FOLDER / "user-files" / f"{release}.json").read_text())
    assert recorded
    for name in recorded.keys() - MISREAD:
        nodes, edges = contents(gpucn.read(FOLDER.parent / "cases" / name, directed=False, merge="max"))
        assert (name, nodes, either_way(edges)) == (name, recorded[name][0], either_way(recorded[name][1]))


def test_a_folder_that_a_cluster_wrote_opens():
    assert contents(gpucn.read(FOLDER / "0ae9cab/cluster.parquet")) == RELEASES["0ae9cab"]["files"]["graph.csv"]


@pytest.mark.filterwarnings("ignore:Note. conversions to backend graphs")
def test_a_networkx_graph_that_was_pickled_with_the_backend_in_its_cache_opens():
    graph = pickle.loads((FOLDER / "0ae9cab/networkx.pickle").read_bytes())
    assert list(graph.edges) == [("a", "b"), ("a", "c"), ("b", "c"), ("c", "d")]
    assert nx.triangles(graph, backend="gpucn") == {"a": 1, "b": 1, "c": 1, "d": 0}


def test_the_released_quick_start_still_imports():
    from gpucn.kernels.devices import what_is_missing

    assert what_is_missing() == devices.what_is_missing()
