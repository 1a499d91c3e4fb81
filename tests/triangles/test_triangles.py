from collections import Counter
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import gpucn
from gpucn import Hypergraph
from gpucn.core import to_host
from gpucn.triangles import listing, ranking, samplers
from tests.commands import run
from tests.helpers import DW, clique, drops_loops, follows_law, random_matrix, rows
from tests.test_hypergraphs import Y, brute_expansion

pytestmark = pytest.mark.usefixtures("device")
MEANS = {  # each as an exact number that ranks as the mean does, and the mean from that
    "geometric": (lambda x, y, z: x * y * z, lambda product: float(product) ** (1 / 3)),
    "arithmetic": (lambda x, y, z: (x + y + z) / 3, float),
    "harmonic": (lambda x, y, z: 3 / (1 / x + 1 / y + 1 / z), float),
}


def brute(matrix, by, k, hypergraph=None):
    scored = []
    for corners in combinations(range(len(matrix)), 3):
        weights = [Fraction(matrix[pair]) for pair in combinations(corners, 2)]
        if not all(weights):
            continue
        if by in MEANS:
            score = MEANS[by][0](*weights)
        elif by == "cliques":
            score = (matrix[list(corners)] > 0).all(axis=0).sum()
        else:
            sets = zip(hypergraph.hyperedges, hypergraph.weights)
            score = sum(w for members, w in sets if len({*corners} & {*members}) >= (3 if by == "containment" else 2))
        scored.append((-score, *corners))
    return [(*row[1:], pytest.approx(MEANS.get(by, (0, float))[1](-row[0]))) for row in sorted(scored)[:k]]


@pytest.fixture
def small_steps(monkeypatch, device):
    monkeypatch.setattr(listing, "FIRST_STEP", 1)
    monkeypatch.setattr(listing, "BATCH_WORK", 50 if device == "cpu" else 2000)


@pytest.mark.usefixtures("small_steps")
@pytest.mark.parametrize("by", [*MEANS, "cliques"])
@pytest.mark.parametrize("values", [[1], [1, 2], [1, 2, 4, 8], [1] * 9 + [50], range(1, 500)], ids=len)
def test_exact_equals_brute_force(by, values, device):
    for seed in range(4 if device == "cpu" else 1):
        rng = np.random.default_rng(seed)
        matrix = random_matrix(rng, 18, 0.7 - 0.15 * seed, lambda count, rng=rng: rng.choice(values, count))
        wanted = brute(matrix, by, None)
        for k in (1, 7, 10**9):
            assert rows(gpucn.top_triangles(matrix, k, by=by)) == wanted[:k]


@pytest.mark.usefixtures("small_steps")
@pytest.mark.parametrize("by", [*MEANS, "containment", "coverage"])
@pytest.mark.parametrize("seed", range(3))
def test_hypergraphs_equal_brute_force(by, seed):
    rng = np.random.default_rng(seed)
    sets = [rng.choice(12, rng.integers(1, 6), replace=False).tolist() for _ in range(30)]
    hypergraph = Hypergraph(sets, weights=rng.choice([1, 0.25, 2][: seed + 1], 30), nodes=range(12))
    wanted = brute(brute_expansion(hypergraph), by, None, hypergraph)
    for k in (3, 500):
        assert rows(gpucn.top_triangles(hypergraph, k, by=by)) == wanted[:k]


@pytest.mark.parametrize("name", ["out.opsahl-usairport", "4932.protein.physical.links.v12.0.csv.gz"])
@drops_loops
def test_real_graphs_equal_a_full_listing(data, name, device):
    if device == "gpu":
        pytest.skip("too large for the stand-in")
    sparse = gpucn.read(data / "weighted" / name, merge="max", directed=False).to_scipy()
    matrix, found = sparse.toarray(), []
    for a in range(len(matrix)):
        later = a + 1 + np.flatnonzero(matrix[a, a + 1 :])
        b, c = later[np.array(np.nonzero(np.triu(matrix[np.ix_(later, later)])), int)]
        found.append(np.column_stack([np.full(len(b), a), b, c]))
    a, b, c = np.concatenate(found).T
    x, y, z = matrix[a, b], matrix[a, c], matrix[b, c]
    for by, scores in (
        ("geometric", x * y * z),
        ("arithmetic", x + y + z),
        ("harmonic", x * y * z / (x * y + x * z + y * z)),
    ):
        top = np.argsort(-scores, kind="stable")[:500]
        assert (
            gpucn.top_triangles(sparse, 500, by=by)[["a", "b", "c"]].values.tolist()
            == np.column_stack([a, b, c])[top].tolist()
        )
    bits = np.packbits(matrix > 0, axis=1).view(np.uint8)
    result = gpucn.top_triangles(sparse, 50, by="cliques")
    shared = (sparse > 0).astype(int) @ (sparse > 0).astype(int)
    shared = shared.toarray()
    able = np.flatnonzero(np.minimum(np.minimum(shared[a, b], shared[a, c]), shared[b, c]) >= result["score"].min())
    cliques = np.array([np.bitwise_count(bits[a[i]] & bits[b[i]] & bits[c[i]]).sum() for i in able], int)
    top = np.argsort(-cliques, kind="stable")[:50]
    assert result.values.tolist() == np.column_stack([a[able], b[able], c[able], cliques])[top].tolist()


@pytest.mark.parametrize("by", [*MEANS, "cliques"])
def test_equal_weights_list_few_triangles(by, monkeypatch):
    offered, offer = [], ranking.TopTriangles.offer
    monkeypatch.setattr(
        ranking.TopTriangles, "offer", lambda self, found: offered.append(len(found.first)) or offer(self, found)
    )
    assert rows(gpucn.top_triangles(clique(110), 2, by=by))[1][:3] == (0, 1, 3)
    assert sum(offered) < 8000  # of 215,820


@pytest.mark.parametrize("by", MEANS)
@pytest.mark.parametrize("scale", [1e-300, 2e307])
def test_extreme_weights_do_not_overflow(by, scale):
    wanted = [
        (*row[:3], pytest.approx(row[3] * scale, rel=1e-12, abs=0)) for row in rows(gpucn.top_triangles(DW, by=by))
    ]
    for samples in (None, 2000):
        assert rows(gpucn.top_triangles([(u, v, w * scale) for u, v, w in DW], by=by, samples=samples, rng=0)) == wanted


def hit_counts(edges, batches):
    return Counter(row for found in batches for row in zip(*(to_host(c).tolist() for c in found.corners(edges))))


def assert_rates(seen, draws, rates):
    assert set(seen) == set(rates)
    assert follows_law(
        [*map(seen.get, rates), draws - seen.total()], [*rates.values(), max(0, 1 - sum(rates.values()))]
    )


@pytest.mark.parametrize(
    ("sampler", "rates"),
    [
        (samplers.geometric, (6 / 187, 60 / 187)),
        (samplers.path, (6 / 53, 12 / 53)),
        (samplers.harmonic, (54 / 583, 540 / 2491)),
    ],
)
def test_graph_samplers_hit_at_their_rates(sampler, rates, device):
    edges = gpucn.Graph(DW).to(device)._edges
    assert_rates(hit_counts(edges, sampler(edges, 60_000, 1)), 60_000, dict(zip([(0, 1, 2), (1, 2, 3)], rates)))


def test_a_dominant_edge_does_not_distort_the_geometric_sampler(device):
    edges = gpucn.Graph([(0, 1, 1e40), (0, 2, 1), (1, 2, 1), (0, 3, 3), (1, 3, 1)]).to(device)._edges
    total = 4 * 2 + 1 + 1 + 3 + 3  # Z over 1e40
    assert_rates(
        hit_counts(edges, samplers.geometric(edges, 20_000, 1)), 20_000, {(0, 1, 2): 3 / total, (0, 1, 3): 9 / total}
    )


def test_edge_then_list_hits_at_its_rates(device):
    edges = gpucn.Graph(DW).to(device)._edges
    seen = sum((hit_counts(edges, samplers.edge_then_list(edges, 1, key)) for key in range(400)), Counter())
    for corners, p in (((0, 1, 2), 6 / 21), ((1, 2, 3), 12 / 21)):
        assert follows_law([seen[corners], 400 - seen[corners]], [p, 1 - p])


def test_hypergraph_samplers_hit_at_their_rates(device):
    incidence, corners = Hypergraph(Y)._expandable(device).to(device), [(0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3)]
    expansion, draws = incidence.expand(), 20_000
    edges = expansion.edges
    for batches, rates in [
        (samplers.simplex(edges, incidence, draws, 1), np.array([2, 1, 1, 1]) / 5),
        (samplers.diamond(expansion, incidence, draws, 1), np.array([12, 3, 3, 3]) / 26),
        (
            samplers.path(edges, draws, 1, ranking.by_hyperedges(edges, incidence, "coverage")),
            np.array([2, 2, 3, 3]) / 40,
        ),
    ]:
        assert_rates(hit_counts(edges, batches), draws, dict(zip(corners, rates)))


def test_estimated_cliques_are_binomial(device):
    edges = gpucn.Graph(np.kron(np.eye(120), clique(5))).to(device)._edges
    (found,) = listing.triangles_on(edges, edges.xp.arange(len(edges)))
    found = found.take(edges.xp.flatnonzero((found.first < found.second) & (found.first < found.third)))
    estimates = to_host(samplers.estimated_cliques(edges, ranking.by_cliques(edges), 3, 1).scores(found))
    assert follows_law(np.bincount(np.rint(estimates * 3 / 4).astype(int)), np.array([1, 3, 3, 1]) / 8)


@pytest.mark.parametrize(
    ("by", "sampler"),
    [
        *((by, "auto") for by in (*MEANS, "cliques", "containment", "coverage")),
        ("arithmetic", "edge"),
        ("containment", "diamond"),
    ],
)
def test_sampled_scores_are_exact(by, sampler):
    rng = np.random.default_rng(0)
    hypergraph = Hypergraph([rng.choice(10, 4, replace=False).tolist() for _ in range(16)])
    exact = rows(gpucn.top_triangles(hypergraph, 999, by=by))
    few = rows(gpucn.top_triangles(hypergraph, 5, by=by, samples=5, sampler=sampler, rng=0))
    assert few == [row for row in exact if row in few]
    assert rows(gpucn.top_triangles(hypergraph, 5, by=by, samples=8000, sampler=sampler, rng=0)) == exact[:5]


def test_no_triangles_and_refusals():
    for graph in ([], [(0, 1)], [(0, 1), (1, 2), (2, 3)]):
        for by in (*MEANS, "cliques"):
            assert rows(gpucn.top_triangles(graph, by=by)) == rows(gpucn.top_triangles(graph, by=by, samples=9)) == []
    with pytest.raises(gpucn.InputError, match="needs a hypergraph"):
        gpucn.top_triangles(DW, by="coverage")
    with pytest.raises(gpucn.InputError, match="negative"):
        gpucn.top_triangles([(0, 1, -1), (1, 2, 1)])


def test_the_command():
    assert (
        run("triangles", "-", "--by", "arithmetic", stdin="a b 1\nb c 2\na c 6\n").stdout.split()[1] == '"a","b","c",3'
    )
    assert run("triangles", "-", "-k", 1, "--by", "containment", stdin="0,1,2\n0,1,2,3\n").stdout.split()[1:] == [
        "0,1,2,2"
    ]
