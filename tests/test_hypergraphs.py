import gzip
import json
import re
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

import gpucn
from gpucn import Hypergraph, InputError, InputWarning
from tests.commands import run
from tests.helpers import dense_error, dense_resistances, follows_law, triples

Y = [(0, 1, 2), (0, 1, 2, 3), (2, 3)]


def random_hypergraph(seed, n=14, count=120):
    rng = np.random.default_rng(seed)
    sets = [rng.choice(n, rng.integers(0, 6), replace=False).tolist() for _ in range(count)]
    return Hypergraph(sets, weights=rng.lognormal(0, 1, count), nodes=range(n))


def brute_expansion(hypergraph):
    matrix = np.zeros((hypergraph.n_nodes,) * 2)
    for members, w in zip(hypergraph.hyperedges, hypergraph.weights):
        for pair in combinations(members, 2):
            matrix[pair] += w
    return matrix + matrix.T


@pytest.mark.usefixtures("device")
class TestOnBothDevices:
    def test_worked_examples(self):
        assert [w for _, _, w in triples(Hypergraph(Y).expand())] == [2, 2, 1, 2, 1, 2]
        scores = gpucn.sampling_scores(Hypergraph(Y), "hypergraph")["score"].tolist()
        assert scores == pytest.approx([4 / 7, 4 / 7, 1 / 2, 4 / 7, 1 / 2, 2 / 3])
        repeated = Hypergraph([{"a", "b"}, ["b", "a", "b"], {"b", "c", "d"}, ["e"], []])
        assert (repeated.n_hyperedges, repeated.n_nodes, triples(gpucn.Graph(repeated))[0]) == (5, 5, ("a", "b", 2))
        assert gpucn.summary(Hypergraph([]))["edges"] == 0

    def test_draws_tend_to_the_expansion(self):
        u, w = np.array([4 / 7, 4 / 7, 1 / 2, 4 / 7, 1 / 2, 2 / 3]), np.array([2, 2, 1, 2, 1, 2])
        small = gpucn.sample_edges(Hypergraph(Y), draws=100_000, rng=0)
        hits = np.array([w for _, _, w in triples(small)]) / w * 100_000 * u / u.sum()
        assert hits == pytest.approx(np.rint(hits))
        assert follows_law(np.rint(hits), u / u.sum())
        assert gpucn.spectral_error(Hypergraph(Y), small) < 0.02

    @pytest.mark.parametrize("seed", range(3))
    def test_the_expansion_and_its_bound(self, seed):
        hypergraph = random_hypergraph(seed, count=15 * 3**seed)
        matrix = brute_expansion(hypergraph)
        assert hypergraph.expand().to_scipy().toarray() == pytest.approx(matrix)
        bound, tighter = (np.array(gpucn.sampling_scores(hypergraph, name)["score"]) for name in ("hypergraph", "cn"))
        leverage = (matrix * dense_resistances(matrix))[np.triu(matrix) > 0]
        assert (bound * (1 + 1e-9) >= tighter).all()
        assert (tighter * (1 + 1e-9) >= leverage).all()
        assert gpucn.sparsify(hypergraph, edges=15, rng=0).n_edges == 15

    @pytest.mark.parametrize("keep", [0.001, 0.2, 0.77, 1])
    def test_keep_is_an_exact_share_of_the_distinct_hyperedges(self, keep):
        hypergraph = random_hypergraph(0, n=8)
        distinct = {members for members in hypergraph.hyperedges if len(members) > 1}
        small = gpucn.sparsify_hypergraph(hypergraph, keep=keep, rng=0)
        assert small.n_hyperedges == len(set(small.hyperedges) & distinct) == round(keep * len(distinct))
        assert small.nodes.tolist() == hypergraph.nodes.tolist()
        assert keep < 1 or brute_expansion(small) == pytest.approx(brute_expansion(hypergraph))

    def test_hyperedges_are_drawn_by_their_share_of_their_pairs_bounds(self):
        hypergraph = Hypergraph([*Y, (3, 2)])
        w, bound = brute_expansion(hypergraph), np.zeros((4, 4))
        bound[np.triu_indices(4, 1)] = gpucn.sampling_scores(hypergraph, "cn")["score"]
        weights = np.array([1, 1, 2])
        p = weights * [sum(bound[pair] / w[pair] for pair in combinations(members, 2)) for members in Y]
        p /= p.sum()
        hits = gpucn.sparsify_hypergraph(hypergraph, draws=50_000, rng=0).weights / weights * 50_000 * p
        assert hits == pytest.approx(np.rint(hits))
        assert follows_law(np.rint(hits), p)

        seen = Counter()
        for seed in range(150):
            small = gpucn.sparsify_hypergraph(hypergraph, keep=1 / 3, rng=seed)
            kept = Y.index(small.hyperedges[0])
            assert small.weights[0] == pytest.approx(weights[kept] / p[kept])
            seen[kept] += 1
        assert follows_law([seen[i] for i in range(3)], p)

    def test_the_guarantee_holds_for_whole_hyperedges(self):
        hypergraph = Hypergraph(combinations(range(24), 3))
        small = gpucn.sparsify_hypergraph(hypergraph, epsilon=0.8, delta=0.1, rng=0)
        assert small.n_hyperedges < 0.7 * hypergraph.n_hyperedges
        assert dense_error(brute_expansion(hypergraph), brute_expansion(small)) < 0.8


def test_a_hyperedge_too_large_to_expand_is_refused():
    hypergraph = Hypergraph([(0, 1), range(300_000)])
    for call in (hypergraph.expand, lambda: gpucn.sparsify_hypergraph(hypergraph, keep=0.5)):
        with pytest.raises(InputError, match="number 1 from 0, has 300,000 nodes"):
            call()


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        (["abc"], {}, "not a collection"),
        ("file.txt", {}, "read_hypergraph"),
        ([[1, None]], {}, "missing"),
        (Y, {"weights": [1, 2]}, "2 weights for 3 hyperedges"),
        (Y, {"weights": [1, -2, 1]}, "hyperedge 1 .* weighs -2"),
        (Y, {"nodes": [0, 1]}, "node 2"),
    ],
)
def test_bad_hypergraphs(arguments, options, message):
    with pytest.raises(InputError, match=message):
        Hypergraph(arguments, **options)


def test_real_files(data, expected):
    reasons = {
        "bad_edge_field": "edges.0. has the unknown field 'test'",
        "bad_node_float": "must be a string or an integer",
        "empty": "lacks the field 'incidences'",
        "invalid_direction_value": "must be one of head, tail",
    }
    names = [name for name in expected if name.startswith("hyper/")]
    assert len(names) == 39
    for name in names:
        wanted = expected[name]
        if not wanted.get("valid_hif", True):
            with pytest.raises(InputError, match="not valid HIF: .*" + reasons.get((data / name).stem, "")):
                gpucn.read_hypergraph(data / name)
            continue
        hypergraph = gpucn.read_hypergraph(data / name)
        found = (
            hypergraph.n_nodes,
            hypergraph.n_hyperedges,
            len(set(hypergraph.hyperedges)),
            hypergraph.expand().n_edges,
        )
        assert found == tuple(
            wanted[key] for key in ("nodes", "hyperedges", "distinct_hyperedges", "clique_expansion_edges")
        )


@pytest.mark.parametrize(
    "content",
    [
        "0,1,2\n3,2,1,0\n2,3\n",
        "# groups\r\n0 1  2\r\n\r\n0 1 2 3\r\n2 3 ",
        "0;1;2;\n0;1;2;3\n;;;\n2;3;;\n",
        "[0, 1, 2]\n{0, 1, 2, 3}\n(2, 3)",
    ],
)
def test_one_hyperedge_a_line(save, content):
    assert gpucn.read_hypergraph(save(content)).hyperedges == Y


def test_either_file_of_a_pair(save):
    sizes = save("3\n4\n2\n", "y-nverts.txt")
    with pytest.raises(InputError, match="y-simplices.txt, is not beside it"):
        gpucn.read_hypergraph(sizes)
    members = save(gzip.compress(b"0\n1\n2\n0\n1\n2\n3\n2\n3\n"), "y-simplices.txt.gz")
    assert gpucn.read_hypergraph(sizes).hyperedges == gpucn.read_hypergraph(members).hyperedges == Y
    with pytest.raises(InputError, match="read_hypergraph"):
        gpucn.read(sizes)
    with pytest.raises(InputError, match="add up to 7, but there are 9 members"):
        gpucn.read_hypergraph(save("3\n4\n", "y-nverts.txt"))


@pytest.mark.parametrize("extension", ["json", "hif.gz", "csv", "tsv", "txt"])
@pytest.mark.parametrize("ids", [[5, 7, 9, 11], [" a", "#b", 'c,"d"', "é f"]])
def test_write_then_read(tmp_path, extension, ids):
    weights = None if extension == "txt" else [0.1, 1e-300, 3]
    hypergraph, path = (
        Hypergraph([[ids[i] for i in members] for members in Y], weights=weights),
        tmp_path / f"y.{extension}",
    )
    hypergraph.write(path)
    again = gpucn.read_hypergraph(path)
    assert (again.hyperedges, again.weights.tolist()) == (hypergraph.hyperedges, hypergraph.weights.tolist())


def test_only_hif_holds_everything(tmp_path):
    hypergraph = Hypergraph({"full": [2, 1], "empty": []}, weights=[2.5, 1], nodes=[3, 2, 1])
    hypergraph.write(tmp_path / "y.json")
    again = gpucn.read_hypergraph(tmp_path / "y.json")
    assert (again.nodes.tolist(), again.hyperedges) == ([3, 2, 1], [(2, 1), ()])
    assert json.loads((tmp_path / "y.json").read_text())["edges"][0] == {
        "edge": "full",
        "weight": 2.5,
        "attrs": {"weight": 2.5},
    }
    with pytest.warns(InputWarning, match="weights or empty hyperedges or nodes outside"):
        hypergraph.write(tmp_path / "y.txt")


def test_commands(save, tmp_path):
    path = save("".join(",".join(map(str, members)) + "\n" for members in combinations(range(9), 4)))
    hypergraph = gpucn.read_hypergraph(path)
    assert json.loads(run("stats", path, "--hypergraph", "--json").stdout)["edges"] == 36
    for name, arguments in (
        ("small.csv", ["--method", "hyperedges"]),
        ("small.json", ["--method", "hyperedges"]),
        ("edges.csv", []),
    ):
        result = run(
            "sparsify", path, "--hypergraph", *arguments, "--keep", 0.5, "--seed", 0, "--check", "-o", tmp_path / name
        )
        small = (gpucn.sparsify_hypergraph if arguments else gpucn.sparsify)(hypergraph, keep=0.5, rng=0)
        error = gpucn.spectral_error(hypergraph, small)
        assert re.search(rf"126 hyperedges.*spectral error  {error:.3f}", result.stderr, re.DOTALL)
        assert json.loads(run("error", path, tmp_path / name, "--hypergraph", "--json").stdout)[
            "error"
        ] == pytest.approx(error)
    assert "--hypergraph" in run("stats", tmp_path / "small.csv").stderr


def test_the_summary_gives_les_alpha_of_a_hypergraph(device):
    hypergraph = random_hypergraph(3)
    total_sizes = Counter()
    for members, w in zip(hypergraph.hyperedges, hypergraph.weights):
        total_sizes.update(dict.fromkeys(combinations(members, 2), w * len(members)))
    wanted = sum(1 / size for size in total_sizes.values()) / hypergraph.n_nodes
    assert gpucn.summary(hypergraph)["hypergraph_alpha"] == pytest.approx(wanted)
    assert "hypergraph_alpha" not in gpucn.summary(hypergraph.expand())


def test_the_senate_committees_have_the_alpha_that_le_defines(data):
    path = data / "hyper/hyperedges-senate-committees.txt"
    assert re.search(r"alpha +1\.568 .*\nalpha tilde +1\.248 ", run("stats", path, "--hypergraph").stdout)
