import numpy as np
import pytest
import scipy.optimize
import scipy.sparse as sp
from scipy.sparse.csgraph import shortest_path

import gpucn
from tests.commands import SMALL, run
from tests.helpers import DW, D, clique, random_matrix, rows

nx = pytest.importorskip("networkx")


def by_linear_program(matrix, hops, u, v, idleness):
    here, there = (
        (1 - idleness) * matrix[i] / matrix[i].sum() + idleness * (np.arange(len(matrix)) == i) for i in (u, v)
    )
    x, y = np.flatnonzero(here), np.flatnonzero(there)
    sums = sp.vstack([sp.kron(sp.eye(len(x)), np.ones((1, len(y)))), sp.kron(np.ones((1, len(x))), sp.eye(len(y)))])
    return 1 - scipy.optimize.linprog(hops[np.ix_(x, y)].ravel(), A_eq=sums, b_eq=np.r_[here[x], there[y]]).fun


@pytest.mark.parametrize("idleness", [0, 0.13, 0.5, 1])
@pytest.mark.parametrize("kind", ["sparse", "dense", "hubs", "long rows"])
@pytest.mark.slow
def test_curvature_equals_a_linear_program(kind, idleness):
    rng = np.random.default_rng(0)
    matrix = {
        "sparse": lambda: random_matrix(rng, 60, 0.07),
        "dense": lambda: random_matrix(rng, 25, 0.35),
        "hubs": lambda: nx.to_numpy_array(nx.dual_barabasi_albert_graph(90, 1, 3, 0.4, seed=0)),
        "long rows": lambda: random_matrix(rng, 700, np.where(np.arange(700) < 6, 0.22, 0.004)[:, None]),
    }[kind]()
    found, hops = rows(gpucn.curvature(matrix, idleness=idleness)), shortest_path(sp.csr_array(matrix))
    for u, v, value in [row for row in found if row[1] < 6] if kind == "long rows" else found[::2]:
        assert value == pytest.approx(by_linear_program(matrix, hops, u, v, idleness), abs=1e-7)


@pytest.mark.parametrize("idleness", [0, 0.4, 0.95])
@pytest.mark.slow
def test_edges_at_and_beside_large_hubs_equal_a_linear_program(idleness):
    """Node 0's row is too long to index for node 1, so it is searched. Node 1's edges share an index."""
    rng = np.random.default_rng(0)
    matrix = random_matrix(rng, 1700, 0.0008)
    for hub, spokes in ((0, np.r_[1, 12:1700]), (1, np.arange(2, 7)), (2, np.arange(7, 12))):
        matrix[hub, spokes] = matrix[spokes, hub] = 1
    found, hops = rows(gpucn.curvature(matrix, idleness=idleness)), shortest_path(sp.csr_array(matrix), unweighted=True)
    for u, v, value in [*found[:2], *[row for row in found if row[0] in (1, 2)], *found[-3:]]:
        assert value == pytest.approx(by_linear_program(matrix, hops, u, v, idleness), abs=1e-7)


def test_worked_examples():
    assert gpucn.curvature(D)["curvature"].tolist() == pytest.approx([1 / 3, 1 / 3, 2 / 3, 1 / 3, 1 / 3, 0])
    assert gpucn.curvature(clique(9))["curvature"].tolist() == pytest.approx([7 / 8] * 36)
    assert gpucn.curvature(nx.cycle_graph(5000))["curvature"].tolist() == [0] * 5000
    karate = gpucn.curvature(nx.karate_club_graph(), weight=None)["curvature"]
    assert [(karate < 0).sum(), (karate == 0).sum(), (karate > 0).sum()] == [29, 5, 44]
    assert (karate.min(), karate.max()) == pytest.approx((-41 / 48, 1 / 2))
    assert rows(gpucn.curvature([])) == []
    assert gpucn.curvature(DW).equals(gpucn.curvature(D))
    with pytest.raises(gpucn.InputError, match="idleness=2"):
        gpucn.curvature(D, idleness=2)


@pytest.mark.usefixtures("device")
@pytest.mark.parametrize("density", [0.05, 0.3, 0.9])
def test_the_bounds_hold(density):
    matrix = random_matrix(np.random.default_rng(0), 50, density)
    graph, exact, bounds = (
        nx.from_numpy_array(matrix),
        gpucn.curvature(matrix)["curvature"],
        gpucn.curvature_bounds(matrix),
    )
    assert (bounds["lower"] <= exact + 1e-12).all()
    assert (exact <= bounds["upper"] + 1e-12).all()
    loose, tight = gpucn.summary(matrix), gpucn.summary(matrix, curvature=True)
    assert loose["alpha_lower"] <= loose["alpha"] <= tight["alpha_upper"] <= loose["alpha_upper"] + 1e-12
    wanted = min([len(exact) / 50] + [1 / least + (exact < least).sum() / 50 for least in exact[exact > 1e-12]])
    assert tight["alpha_upper"] == pytest.approx(wanted)
    assert dict(rows(gpucn.clustering(matrix))) == pytest.approx(nx.clustering(graph))
    assert loose["transitivity"] == pytest.approx(nx.transitivity(graph))
    assert loose["largest_component"] == max(map(len, nx.connected_components(graph)))


def test_the_summary_of_the_running_example():
    facts = gpucn.summary(D)
    assert (facts["clustering"], facts["alpha_lower"]) == pytest.approx((8 / 15, 491 / 600))
    assert rows(gpucn.curvature_bounds(D))[2] == pytest.approx((1, 2, 2 / 3, 2 / 3))
    likely = gpucn.summary(clique(200), max_error=0.4)["likely_edges"]
    assert gpucn.spectral_error(clique(200), gpucn.sparsify(clique(200), edges=likely, rng=0)) == pytest.approx(
        0.4, abs=0.05
    )


def test_the_command():
    assert run("curvature", "-", stdin=SMALL).stdout.split()[:2] == ["source,target,curvature", '"a","b",0.5']
    assert run("curvature", "-", "--bounds", stdin=SMALL).stdout.startswith("source,target,lower,upper\n")
