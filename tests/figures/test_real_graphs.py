"""The real files in GPUCN_DATA, against the answers stored beside them."""

import hashlib

import numpy as np
import pytest

import gpucn
from gpucn import datasets
from gpucn.io import streams
from tests.helpers import drops_loops, labels

FILES = """
dense/Amherst41.mat dense/Cornell5.mat dense/bn-mouse_retina_1.txt.gz dense/squirrel_edges.csv.gz
formats/GD01_b.mtx formats/Ragusa16.mtx formats/chesapeake.mtx formats/crisis-edges.csv
formats/foodweb-baydry.konect formats/netscience.csv formats/netscience.mtx formats/string_interactions.tsv
formats/wiki-Vote.txt.gz large/BioGrid-All.txt.gz social/ca-AstroPh.mtx.gz social/dblp.csv.gz
social/email-Enron.txt.gz social/facebook_combined.txt.gz social/gowalla.txt.gz sparse/p2p-Gnutella08.edgelist
sparse/ukroad.txt.gz weighted/4932.protein.physical.links.v12.0.csv.gz weighted/out.opsahl-usairport
weighted/soc-sign-bitcoinotc.csv.gz formats/celegansneural.gml formats/hep-th.graph formats/lesmis.graph
formats/netscience.net formats/quakers-network.graphml social/dolphins.gml social/polblogs.gml.gz
weighted/netscience.gml
"""


def test_every_file_is_covered(expected):
    assert set(FILES.split()) == {name for name in expected if not name.startswith("hyper/")}


@pytest.mark.parametrize("name", FILES.split())
@drops_loops
def test_file_gives_the_expected_values(data, expected, name):
    graph = gpucn.read(data / name, directed=False, merge="max")
    wanted, facts = {"total_weight": graph.n_edges} | expected[name], gpucn.summary(graph)
    wanted.pop("giant_component", None)
    assert {key: facts[key] for key in wanted} == pytest.approx(wanted, abs=1e-6, rel=1e-12)
    assert gpucn.triangle_counts(data / name)["count"].sum() == 3 * wanted["triangles"]

    counts = gpucn.common_neighbors(graph, method="kernel")
    assert counts.equals(gpucn.common_neighbors(graph, method="sparse"))
    assert counts["count"].sum() == 3 * wanted["triangles"]
    assert np.sum(2 / (counts["count"] + 2)) / graph.n_nodes == pytest.approx(wanted["alpha"], abs=1e-9)


def test_the_main_job(data):
    graph = gpucn.read(data / "social/facebook_combined.txt.gz")
    results = [gpucn.sparsify(graph, keep=0.25, rng=seed) for seed in range(3)]
    assert [small.n_edges for small in results] == [22_058] * 3
    assert all(set(labels(small.to_scipy())) == {0} for small in results)
    assert np.median([gpucn.spectral_error(graph, small) for small in results]) < 0.7


def test_the_error_of_gowalla_converges(data):
    graph = gpucn.read(data / "social/gowalla.txt.gz")
    tripled = graph.to_frame()
    leaf = np.flatnonzero(np.diff(graph.to_scipy().indptr) == 1)[0]
    tripled.loc[(tripled["source"] == leaf) | (tripled["target"] == leaf), "weight"] = 3  # a bridge: its ratio is 3
    assert gpucn.spectral_error(graph, tripled) == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize("name", datasets.SOURCES)
def test_the_checksums_of_the_downloads_are_those_of_the_real_graphs(data, name):
    for file, download in datasets.SOURCES[name].items():
        assert hashlib.sha256(streams.read_bytes(data / file)).hexdigest() == download.sha256
