"""What a release stored still opens.

Each folder of tests/released is named for a released commit. Never edit one; add a folder for a new release.
tests/released/user-files has what the first releases made of those files of tests/cases that they read rightly.
"""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import gpucn
from tests.helpers import either_way, triples

FOLDER = Path(__file__).parents[1] / "released"
RELEASES = {path.parent.name: json.loads(path.read_text()) for path in sorted(FOLDER.glob("*/release.json"))}
# Files that those releases misread: by igraph's own numbers, and by the largest of the weights over time
MISREAD = {"igraph-names.graphml", "dynamic.gexf"}
FILES = [(release, name) for release, record in RELEASES.items() for name in record["files"]]


def contents(stored):
    if isinstance(stored, gpucn.Hypergraph):
        return [list(map(list, stored.hyperedges)), stored.weights.tolist()]
    if isinstance(stored, gpucn.Coarsening):
        return [stored.groups.to_numpy().tolist(), stored.to_frame().to_numpy().tolist()]
    return [stored.nodes.tolist(), list(map(list, triples(stored)))]


@pytest.mark.parametrize(("release", "name"), FILES)
def test_a_stored_file_opens_whole_and_works(release, name):
    path, recorded = FOLDER / release / name, RELEASES[release]["files"][name]
    if path.suffix == ".pickle":
        stored = pickle.loads(path.read_bytes())
    else:
        stored = (gpucn.read_hypergraph if name.startswith("hyper") else gpucn.read)(path)
    assert contents(stored) == recorded
    assert contents(pickle.loads(pickle.dumps(stored))) == recorded
    triangles = {"hypergraph": 7, "arcs": 0, "two-mode": 0, "coarsening": 0}.get(name.split(".")[0], 2)
    assert gpucn.summary(getattr(stored, "graph", stored))["triangles"] == triangles


@pytest.mark.parametrize("name", ["graph.pickle", "hypergraph.pickle", "networkx.pickle"])
@pytest.mark.slow
def test_the_oldest_pickles_open_before_gpucn_is_imported(name):
    script = "import pickle, sys; pickle.load(open(sys.argv[1], 'rb'))"
    subprocess.run([sys.executable, "-c", script, FOLDER / "0ae9cab" / name], check=True)


@pytest.mark.filterwarnings("ignore::gpucn.InputWarning")
@pytest.mark.parametrize("release", ["0ae9cab", "0f0e4bd"])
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
