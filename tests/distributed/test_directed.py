"""Arcs and two sides on a cluster."""

import numpy as np
import pandas as pd
import pytest

import gpucn
from gpucn.structure import strong
from tests.commands import run
from tests.distributed.graphs import gathered, spread
from tests.helpers import arc_matrix, dense_error, rows, two_copies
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


def test_a_lost_direction_warns_and_other_jobs_refuse_arcs():
    with pytest.warns(gpucn.InputWarning) as here:
        gpucn.alpha(TABLE, merge="max")
    with pytest.warns(gpucn.InputWarning, match="pairs come in both directions") as there:
        gpucn.alpha(spread(TABLE), merge="max")
    assert [str(said.message) for said in there] == [str(said.message) for said in here]
    with pytest.raises(gpucn.InputError, match="undirected graphs only"):
        gpucn.common_neighbors(spread(TABLE), directed=True)
    with pytest.raises(gpucn.InputError, match="signed=True does not work on a cluster"):
        gpucn.sparsify(spread(TABLE), keep=0.5, signed=True)
