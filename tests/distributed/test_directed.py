"""Arcs and two sides on a cluster."""

import numpy as np
import pandas as pd
import pytest

import gpucn
from gpucn.structure import strong
from tests.commands import run
from tests.distributed.graphs import gathered, spread
from tests.helpers import arc_matrix, dense_error, drops_loops, rows, two_copies
from tests.io.test_rules import by_the_rules, found, scrambled
from tests.sparsification.test_directed import FLOWS, assert_stays_connected

pytestmark = pytest.mark.usefixtures("client")

GROUP = np.arange(120) % 6
MATRIX = arc_matrix(0, 120, 0.6) * (GROUP[:, None] <= GROUP)
MATRIX[[2, 5], [0, 4]] = 1e-4  # these alone close two cycles through the groups
TABLE = gpucn.Graph(MATRIX, directed=True).to_frame().sample(frac=1, random_state=0, ignore_index=True)


def dense(frame):
    matrix = np.zeros_like(MATRIX)
    matrix[frame["source"], frame["target"]] = frame["weight"]
    return matrix


def test_sparsify_keeps_arcs_and_strong_components():
    small = dense(gathered(gpucn.sparsify(spread(TABLE), edges=1800, directed=True, rng=0)))
    assert np.count_nonzero(small) == 1800
    assert_stays_connected(MATRIX, small)
    alone = gpucn.sparsify(MATRIX, edges=1800, directed=True, rng=0)
    assert dense_error(two_copies(MATRIX), two_copies(small)) < 1.25 * dense_error(*map(two_copies, (MATRIX, alone)))


def test_the_client_gets_only_some_of_the_arcs(monkeypatch):
    sizes, find = [], strong.strong_components
    monkeypatch.setattr(strong, "strong_components", lambda n, *ends: sizes.append(len(ends[0])) or find(n, *ends))
    small = gathered(gpucn.sparsify(spread(TABLE), keep=0.9, directed=True, rng=0))
    assert_stays_connected(MATRIX, dense(small))
    assert max(sizes) < len(TABLE) / 2


def test_a_sample_is_that_of_one_machine_with_its_other_columns():
    table = TABLE.assign(source=TABLE["source"].astype(str), target=TABLE["target"].astype(str), note=TABLE.index)
    options = {"keep": 0.3, "scheme": "coins", "score": "degree", "directed": True, "rng": 0}
    found, alone = gathered(gpucn.sample_edges(spread(table), **options)), gpucn.sample_edges(table, **options)
    assert rows(found) == [(u, v, pytest.approx(w), note) for u, v, w, note in rows(alone)]


@pytest.mark.parametrize("directed", [None, True])
def test_two_sides_keep_their_own_ids(directed):
    table = pd.concat([TABLE, pd.DataFrame([(7, 7, 50.0)], columns=TABLE.columns)], ignore_index=True)
    small = dense(gathered(gpucn.sparsify(spread(table), edges=1800, bipartite=True, directed=directed, rng=0)))
    assert (np.count_nonzero(small), small[7, 7]) == (1800, 50)
    assert dense_error(two_copies(dense(table)), two_copies(small)) < 0.7


def test_files_with_arcs_or_with_sides_of_two_types(cluster, save, tmp_path):
    def thinned(edges, flag):
        path = save("source,target,weight\n" + "".join(f"{u},{v},{w}\n" for u, v, w in edges), "in.csv")
        done = run(
            "sparsify", path, "--keep", 1, flag, "--scheduler", cluster.scheduler.address, "-o", tmp_path / "out"
        )
        assert done.exit_code == 0, done.stderr
        return rows(pd.read_parquet(tmp_path / "out"))

    assert thinned(FLOWS, "--directed") == sorted(FLOWS)
    ratings = [(1, "1", 2.0), (1, "x", 3.0), (2, "1", 4.0)]
    assert thinned(ratings, "--bipartite") == ratings


def test_other_jobs_take_the_undirected_form():
    assert gpucn.summary(spread(TABLE)) == pytest.approx(gpucn.summary(TABLE))
    with pytest.raises(gpucn.InputError, match="undirected graphs only"):
        gpucn.common_neighbors(spread(TABLE), directed=True)
    with pytest.raises(gpucn.InputError, match="signed=True does not work on a cluster"):
        gpucn.sparsify(spread(TABLE), keep=0.5, signed=True)


@drops_loops
@pytest.mark.parametrize("directed", [None, False])
def test_the_rules_of_merging_hold_for_the_whole_table_and_not_for_a_partition(directed):
    for seed in range(6):
        table_rows = scrambled(np.random.default_rng(seed))
        table = pd.DataFrame(table_rows, columns=["source", "target", "weight"])
        small = gathered(gpucn.sparsify(spread(table), keep=1, directed=directed))
        assert small.equals(gpucn.sparsify(table, keep=1, directed=directed))
        assert found(gpucn.Graph(small)) == by_the_rules(table_rows, directed)


def test_headers_blanks_and_lengths_on_a_cluster():
    table = pd.DataFrame({"importer": list("abcd"), "exporter": list("bcda"), "tons": [1, 2, None, 4]})
    with pytest.raises(gpucn.InputError, match="skip_incomplete=True"):
        gpucn.sparsify(spread(table, 2), keep=1)
    small = gathered(gpucn.sparsify(spread(table, 2), keep=1, skip_incomplete=True))
    assert (rows(small), gpucn.Graph(small).directed) == ([("d", "a", 4), ("a", "b", 1), ("b", "c", 2)], True)
    roads = table.fillna(0).rename(columns={"tons": "length"})
    assert len(gpucn.common_neighbors(spread(roads, 2))) == 4
    with pytest.raises(gpucn.InputError, match="distances=True does not work on a cluster"):
        gpucn.sparsify(spread(roads, 2), keep=1)
