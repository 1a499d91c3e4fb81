"""Each CUDA kernel, through its launcher, against SciPy and NumPy.

test_kernels.py calls these on the GPU or the stand-in, and runs this module under the sanitizers:
`python -m tests.gpu.kernel_checks FILE [GOOD_TEXT PLANTED_TEXT]`.
"""

import math
import sys
from functools import partial
from itertools import cycle, product

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components, dijkstra

from gpucn.backends import selftest
from gpucn.backends.similarity import JACCARD, SUM, THREE_STEP, WEIGHTED_JACCARD, similarity
from gpucn.core import CSR, Edges, backend_for, move, to_host
from gpucn.core.arrays import moved
from gpucn.core.edges import RowBlock
from gpucn.core.hashing import GOLDEN, mix
from gpucn.core.passes import KEY_LEVELS, PROBES, UNREACHED, RowSample, TopKQuery


def graphs(*more):
    """Empty, a path, a clique, a random graph, and hubs whose long rows come last, where a search can run off."""
    rng = np.random.default_rng(0)
    hubs = rng.random((2100, 2100)) < 0.0002
    hubs[:-1, -2:] = hubs[:300, -3] = True
    for pattern in (np.zeros((3, 3)), np.eye(9, k=1), np.ones((35, 35)), rng.random((60, 60)) < 0.3, hubs, *more):
        u, v = (end.astype(np.int32) for end in np.nonzero(np.triu(pattern, 1)))
        w = rng.lognormal(0, 1, len(u))
        matrix = sp.csr_array((np.r_[w, w], (np.r_[u, v], np.r_[v, u])), shape=pattern.shape).sorted_indices()
        yield Edges(len(pattern), u, v, w).to("gpu"), matrix, u, v, w


def agree(what, found, wanted, tolerance=0):
    found = to_host(found)
    assert found.shape == np.shape(wanted), f"wrong {what}"
    assert (np.abs(found - wanted) <= tolerance * np.max(np.abs(wanted), initial=0)).all(), f"wrong {what}"


def intersections():
    for edges, matrix, u, v, w in graphs():
        links = (matrix > 0) * 1
        counts, limit = (links @ links).toarray()[u, v], (7 * v) % 50
        agree(
            "capped counts",
            edges.backend.count_up_to(edges.csr, edges.u, edges.v, move(limit, "gpu")),
            np.minimum(counts, limit),
        )

        third, on_gpu = (u + v) // 2, [edges.u, edges.v, move((u + v) // 2, "gpu")]
        terms = np.arange(edges.n) * 2**40
        sums = edges.backend.shared_sums(edges.csr, move(terms, "gpu"), edges.u, edges.v)
        agree("pair sums", sums, (links[u] * links[v]) @ terms)
        sums = edges.backend.shared_sums(edges.csr, move(terms / 7, "gpu"), *on_gpu)
        agree("triple sums", sums, (links[u] * links[v] * links[third]) @ (terms / 7), 1e-13)
        entries = sp.csr_array((np.arange(1, matrix.nnz + 1), matrix.indices, matrix.indptr), matrix.shape).toarray()
        agree("entries", edges.backend.locate(edges.csr, *on_gpu[1:]), entries[v, third] - 1)

        words, degree, dense = w.view(np.uint64), np.diff(matrix.indptr), links.toarray()
        short, long = np.where(degree[u] <= degree[v], [u, v], [v, u])
        places = (mix(words[:, None] + np.arange(9, dtype=np.uint64) * GOLDEN) >> 32).astype(int) * degree[short, None]
        hits = dense[long[:, None], matrix.indices[matrix.indptr[short, None] + (places >> 32)]].sum(axis=1)
        agree(
            "hits",
            edges.backend.sample_hits(edges.csr, edges.u, edges.v, move(words, "gpu"), 9),
            hits * (degree[short] > 9),
        )
        paths = matrix[u] * links[v] + matrix[v] * links[u]
        paths.data = 1 / paths.data

        rank, picked = (np.arange(edges.n) % 3 + 2).astype(np.int32), np.flatnonzero(np.arange(matrix.nnz) % 4)
        sample = RowSample(*(move(x, "gpu") for x in (np.searchsorted(picked, matrix.indptr), picked, picked + 1.0)))
        factors = np.where(entries % 4 == 1, 0, entries)[np.where(rank[u] <= rank[v], u, v)]
        on_rows = edges.csr, edges.u, edges.v, edges.per_entry(edges.w), move(rank, "gpu"), sample
        agree("sampled detours", edges.backend.sampled_detours(*on_rows), (paths * factors).sum(axis=1), 1e-13)


def triangles():
    """Any order of the nodes is right. With the hubs first, their rows take a block and several tiles."""
    for (edges, matrix, u, v, w), power in zip(graphs(), (1, 40, 1, 40, 40)):  # 40 gives each sum a scale of its own
        links, degree = (matrix > 0) * 1, np.diff(matrix.indptr)
        agree("degrees", edges.degrees(), degree)
        resistance = matrix.copy()
        resistance.data **= power
        paths = resistance[u] * links[v] + resistance[v] * links[u]
        paths.data = 1 / paths.data
        detours = paths.sum(axis=1)
        for order in (degree, degree.max() - degree):
            given = Edges(edges.n, edges.u, edges.v, move(w**-power, "gpu"))
            vars(given)["degrees"] = partial(move, order, "gpu")
            agree("counts", edges.backend.count(given), (links[u] * links[v]).sum(axis=1))
            found = to_host(edges.backend.detours(given))
            agree("detours", found / np.where(detours > 0, detours, 1), detours > 0, 1e-13)


def two_hops(device="gpu"):
    """Rows that fit a table, and rows that take many ranges and several tasks. Dense ids make a range overflow."""
    rng, n = np.random.default_rng(0), 20_000
    hubs = [np.r_[3:3000, rng.integers(3000, n, 2000)], rng.integers(3, n, 6000), np.arange(n - 1500, n)]
    u = np.r_[np.repeat(range(3), list(map(len, hubs))), rng.integers(0, n, n)]
    v = np.r_[*hubs, rng.integers(0, n, n)]
    u, v = (end.astype("int32") for end in np.divmod(np.unique((np.minimum(u, v) * n + np.maximum(u, v))[u != v]), n))
    w = rng.integers(1, 9, len(u)) * 2.0 ** (200 * (v % 2))
    matrix = sp.csr_array((np.r_[w, w], (np.r_[u, v], np.r_[v, u])), shape=(n, n)).sorted_indices()
    links, degree = (matrix > 0) * 1, np.diff(matrix.indptr)
    nodes = np.array([0, 2, 5, 3001, 9000, 9001, 9002, n - 1], "int32")
    rows = CSR(matrix.indptr.astype("int64"), matrix.indices.astype("int32"), u[:0])
    backend, (csr, sources) = backend_for(device), moved((rows, nodes), device)
    sizes, strength = np.maximum(degree, 1.0), np.maximum(matrix.sum(axis=1), 1)
    term = rng.integers(0, 3, n) * (2**31 + 5)  # of each middle node; its sums carry into the high word
    counts, walks = (links[nodes] @ links).toarray(), links @ sp.diags_array(sizes**-0.5)
    minima = np.array([np.bincount(*_smaller_weights(matrix, node), n) for node in nodes])
    ones, entries = np.ones(matrix.nnz, "int8"), matrix.indices
    for form, terms, sums, size, ks in (
        (SUM, ones, counts, sizes, (1, 10, 40)),
        (SUM, term[entries], (links[nodes] * term @ links).toarray(), sizes, (3, n)),
        (JACCARD, ones, counts, sizes, (300,)),
        (WEIGHTED_JACCARD, matrix.data, minima, strength, (10,)),
        (THREE_STEP, sizes[entries] ** -0.5, (walks[nodes] @ walks @ links).toarray(), sizes, (5,)),
    ):
        keys = similarity(form, sums * 1.0, size[nodes, None], size) * (np.arange(n) != nodes[:, None])
        paths = (links @ (links @ degree if form == THREE_STEP else degree))[nodes]
        paths, terms, size = moved((paths, terms, size), device)
        for later_only, k in zip(cycle((False, True)), ks):
            wanted = keys * (1 - links[nodes].toarray()) * (np.arange(n) >= nodes[:, None] * later_only)
            best = np.argsort(-wanted, kind="stable")[:, :k]
            which, rank = np.nonzero(np.take_along_axis(wanted, best, 1))
            found = backend.best_two_hops(csr, sources, paths, TopKQuery(terms, form, k, later_only, 0.0), size)
            agree("sources", found[0], which)
            agree("targets", found[1], best[which, rank])
            agree("keys", to_host(found[2]) / wanted[which, best[which, rank]], np.ones(len(which)), 1e-12)
        if form != THREE_STEP:
            least = 2 if terms.dtype == "int8" and form == SUM else 0
            which, target = np.nonzero((keys > 0) & (keys >= least))
            found = backend.two_hop_sums(csr, sources, paths, terms, least, False, form, size)
            agree("sources", found[0], nodes[which])
            agree("targets", found[1], target)
            agree("sums", to_host(found[2]) / sums[which, target], np.ones(len(which)), 1e-14)


def _smaller_weights(matrix, node):
    """The end of each two-step path from a node, and the smaller weight along it."""
    onward = matrix[matrix[[node]].indices]
    return onward.indices, np.minimum(onward.data, matrix[[node]].data.repeat(np.diff(onward.indptr)))


def truss():
    """The strip loses its triangles from the ends, in many small rounds."""
    strip = sum(np.eye(40, k=k) for k in (1, 2, 3))
    for edges, matrix, u, v, _ in graphs(strip):
        numbers, k = np.full(len(u), 2), 3
        links = (matrix > 0) * 1
        counts = (links[u] * links[v]).sum(axis=1).astype("int32")
        while links.nnz:
            while (kept := ((links @ links) * links >= k - 2) * 1).nnz < links.nnz:
                links = kept
            numbers[links.toarray()[u, v] > 0], k = k, k + 1
        agree("truss numbers", edges.backend.truss_numbers(edges.csr, edges.u, edges.v, move(counts, "gpu")), numbers)


def searches(device="gpu"):
    """Sparse arcs have many components. The two cycles are too deep for a card, one way round or the other."""
    backend, rng, ring = backend_for(device), np.random.default_rng(0), np.roll(np.eye(300), 1, 1)
    for pattern in (np.zeros((2, 2)), ring, ring.T, *(rng.random((150, 150)) < p for p in (0.008, 0.012, 0.03))):
        n, (tail, head) = len(pattern), (end.astype("int32") for end in np.nonzero(pattern))
        cost = np.where(rng.random(len(tail)) < 0.6, 1, rng.integers(2, 2**30, len(tail))).astype("int32")
        matrix, is_root = sp.csr_array((cost * 1.0, (tail, head)), shape=(n, n)), np.arange(n) % 140 == 1
        arcs = moved((tail, head, cost, is_root), device)
        label, wanted = (
            to_host(backend.strong_components(n, *arcs[:2])),
            connected_components(matrix, True, "strong")[1],
        )
        agree("components", (label[:, None] == label) * 1, wanted[:, None] == wanted)
        total = to_host(backend.path_costs(n, *arcs))
        wanted = dijkstra(matrix, indices=np.flatnonzero(is_root), min_only=True)
        agree("costs", np.where(total == UNREACHED, -1, total), np.where(np.isinf(wanted), -1, wanted))


def nodes():
    backend, rng = backend_for("gpu"), np.random.default_rng(0)
    for edges, matrix, u, v, w in graphs():
        upper = backend.upper_triangle(*moved((matrix.indptr, matrix.indices), "gpu"))
        agree("upper triangle", np.stack(moved(upper[:2], "cpu")), [u, v])
        agree("upper triangle", matrix.data[to_host(upper.entries)], w)
        for csr in (edges.csr, upper.csr):
            agree("rows", csr.indptr, matrix.indptr)
            agree("rows", csr.indices, matrix.indices)
            agree("rows", edges.w.take(csr.edge_of), matrix.data)
        for spoiled, wrong in product(range(2), (-9, -1, 1, 10**6)) if 9 < edges.n < 99 else ():
            arrays = [matrix.indptr.copy(), matrix.indices.copy()]
            arrays[spoiled][rng.integers(len(arrays[spoiled]))] += wrong
            assert backend.upper_triangle(*moved(arrays, "gpu")) is None, "wrong upper triangle"

    for n, size in ((1, 0), (1, 1), (3, 5000), (700, 999), (5000, 5000)):
        u, v = np.sort(rng.integers(0, n, size, np.int32)), rng.integers(0, n, size, np.int32)
        scale = 10.0 ** rng.choice([-310, -100, 0, 300], n)  # each node has a scale of its own
        at_u, at_v = (scale[end] * rng.uniform(-0.2, 1, size) for end in (u, v))
        sums = to_host(backend.sum_at_nodes(n, *(move(x, "gpu") for x in (u, v, at_u, at_v))))
        exact = np.array([math.fsum([*at_u[u == i], *at_v[v == i]]) for i in range(n)])
        agree("sums", sums / scale, exact / scale, 1e-14)

        priority = rng.choice(np.array([0, 5, 2**31 - 1], np.int32), size)
        cluster, best = rng.integers(0, n, n, np.int32), np.full(n, -1)
        for e in np.argsort(priority, kind="stable"):
            if cluster[u[e]] != cluster[v[e]]:
                best[cluster[[u[e], v[e]]]] = e
        agree("best edges", backend.best_edges(n, *(move(x, "gpu") for x in (u, v, priority, cluster))), best)


def draws():
    rng, key = np.random.default_rng(0), 2**64 - 7
    for items, count in ((1, 0), (1, 5), (37, 3000)):
        keep, alias = rng.integers(0, 2**40, items), rng.integers(0, items, items)
        words = mix(np.arange(count, dtype=np.uint64) * GOLDEN + np.uint64(key))
        bucket = (words % np.uint64(items)).astype(int)
        picks = np.where(mix(words + GOLDEN) % np.uint64(2**40) < keep[bucket], bucket, alias[bucket])
        hits = backend_for("gpu").count_draws(move(keep, "gpu"), move(alias, "gpu"), 2**40, count, key)
        agree("hits", hits, np.bincount(picks, minlength=items))


def linear():
    backend, rng = backend_for("gpu"), np.random.default_rng(0)
    indptr = np.cumsum([0, 300, 0, 50_000, 212, 512, 16_384])  # rows that start and stop within and between chunks
    matrix = sp.csr_array((rng.random(indptr[-1]), rng.integers(0, 6, indptr[-1], np.int32), indptr), (6, 6))
    hubs, x = CSR(*(move(a, "gpu") for a in (indptr, matrix.indices.astype(np.int32), indptr[:0]))), rng.random((6, 2))
    found = backend.laplacian_product(hubs, move(matrix.data, "gpu"), move(x, "gpu"))
    agree("product", found, (matrix @ np.ones(6))[:, None] * x - matrix @ x, 1e-11)

    for edges, matrix, u, v, w in graphs():
        entries = edges.per_entry(edges.w)
        for width in (1, 4, 16):
            words, flows = rng.integers(0, 2**32, len(u), np.uint32), np.zeros((edges.n, width))
            for end, sign in ((u, 1), (v, -1)):
                np.add.at(flows, end, sign * w[:, None] * (1 - 2.0 * (words[:, None] >> np.arange(width) & 1)))
            vectors = backend.signed_currents(edges.csr, move(words, "gpu"), entries, width)
            agree("flows", vectors, flows, 1e-12)
            product = matrix.sum(axis=1)[:, None] * flows - matrix @ flows
            found = backend.laplacian_product(edges.csr, entries, vectors)
            agree("product", found, product, 1e-12)
            agree("column dots", backend.column_dots(vectors, found), (flows * product).sum(axis=0), 1e-12)
            squares = ((flows[u] - flows[v]) ** 2).sum(axis=1)
            agree("squared gaps", backend.squared_gaps(edges.u, edges.v, vectors), squares, 1e-12)

        at_u, at_v = rng.random((2, len(u)), np.float32)
        sizes, bits = (move(at_u, "gpu"), move(at_v, "gpu")), rng.integers(0, 2**32, len(u), np.uint32)
        signs, x = 1 - 2.0 * (bits[:, None] >> np.arange(PROBES) & 1), np.zeros((edges.n, PROBES))
        np.add.at(x, u, signs * at_u[:, None])
        np.add.at(x, v, -signs * at_v[:, None])
        block = backend.probe_currents(edges.csr, 0, move(bits, "gpu"), *sizes)
        agree("currents", block, x, 1e-4)
        gaps = ((at_u[:, None] * x[u] - at_v[:, None] * x[v]) ** 2).mean(axis=1)
        agree("gaps", backend.probe_gaps(edges.u, edges.v, *sizes, block), gaps, 1e-4)

        out, total, image = backend.probe_block(edges.n), backend.probe_block(edges.n), 2 * x - matrix @ x
        agree("dots", backend.probe_product(edges.csr, 0, entries, 2, block, out), (x * image).sum(axis=0), 1e-4)
        agree("image", out, image, 1e-4)
        band, some = RowBlock(edges, 1, edges.n - 1).csr(), backend.probe_block(edges.n - 2)
        agree("currents", backend.probe_currents(band, 1, move(bits, "gpu"), *sizes), x[1:-1], 1e-4)
        backend.probe_product(band, 1, edges.w.take(band.edge_of), 2, block, some)
        agree("image", some, image[1:-1], 1e-4)
        step, carry = rng.random((2, PROBES))
        left = x - step * image
        agree("squares", backend.cg_update_residual(block, out, move(step, "gpu")), (left**2).sum(axis=0), 1e-4)
        backend.cg_update_direction(total, out, block, move(step, "gpu"), move(carry, "gpu"))
        agree("potentials", total, step * image, 1e-4)
        agree("direction", out, left + carry * image, 1e-4)


def selection(device="gpu", sizes=(0, 1, 33, 3000)):
    backend, rng = backend_for(device), np.random.default_rng(0)
    for size in sizes:
        for levels in ([0], [KEY_LEVELS - 1, 0, 128, 127], np.arange(KEY_LEVELS)):
            keys = rng.choice(levels, size).astype(np.uint16)
            rank = np.argsort(np.argsort(-keys.astype(int), kind="stable"))
            for count in {0, size // 3, size}:
                mask = backend.select_largest(move(keys, device), count)
                agree("selection", backend.flatnonzero(mask), np.flatnonzero(rank < count))
        for count in (1, 5, 32, 700):
            labels, items = rng.integers(0, count + 1, size, np.uint16), rng.random(size)
            agree(
                "histogram",
                backend.histogram(move(labels, device), count + 1),
                np.bincount(labels, minlength=count + 1),
            )
            groups = backend.regroup(move(labels, device), count, move(items, device), None)
            assert [absent for _, absent in groups] == [None] * count
            for label in {0, count // 2, count - 1}:
                agree("groups", groups[label][0], items[labels == label])


CHECKS = {
    check.__name__: check
    for check in (intersections, triangles, two_hops, truss, searches, nodes, draws, linear, selection)
}


def main(file, good="", planted=""):
    from tests import standin

    machine = standin.install_cupy(sys.modules.__setitem__)
    machine.edit_source = lambda source: source.replace(good, planted)
    from gpucn.backends.cuda import launch

    selftest._faults.update(dict.fromkeys(selftest.ANSWERS))  # these checks must find a planted bug on their own
    assert good in launch.source(file) + launch.file_text("scatter"), "the text to replace is gone"
    for launch.BLOCK, launch.MAX_BLOCKS, machine.reverse in (
        (256, 7, False),
        (256, 999, True),
        (32, 1, False),
        (1024, 2, True),
    ):
        CHECKS[file]()


if __name__ == "__main__":
    main(*sys.argv[1:])
