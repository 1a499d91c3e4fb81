"""Each CUDA kernel, through its launcher, against SciPy and NumPy.

test_kernels.py calls these on the GPU or the stand-in, and runs this module under the sanitizers:
`python -m tests.gpu.kernel_checks FILE [GOOD_TEXT PLANTED_TEXT]`.
"""

import math
import sys

import numpy as np
import scipy.sparse as sp

from gpucn.backends import selftest
from gpucn.core import CSR, Edges, backend_for, move, to_host
from gpucn.core.edges import RowBlock
from gpucn.core.hashing import GOLDEN, mix
from gpucn.core.passes import KEY_LEVELS, PROBES, RowSample


def graphs():
    """Empty, a path, a clique, a random graph, and hubs whose long rows come last, where a search can run off."""
    rng = np.random.default_rng(0)
    hubs = rng.random((2100, 2100)) < 0.0002
    hubs[:-1, -2:] = hubs[:300, -3] = True
    for pattern in (np.zeros((3, 3)), np.eye(9, k=1), np.ones((35, 35)), rng.random((60, 60)) < 0.3, hubs):
        u, v = (end.astype(np.int32) for end in np.nonzero(np.triu(pattern, 1)))
        w = rng.lognormal(0, 1, len(u))
        matrix = sp.csr_array((np.r_[w, w], (np.r_[u, v], np.r_[v, u])), shape=pattern.shape).sorted_indices()
        yield Edges(len(pattern), u, v, w).to("gpu"), matrix, u, v, w


def agree(what, found, wanted, tolerance=0):
    found = to_host(found)
    assert found.shape == np.shape(wanted), f"wrong {what}"
    assert (np.abs(found - wanted) <= tolerance * np.max(np.abs(wanted), initial=0)).all(), f"wrong {what}"


def counting():
    for edges, matrix, u, v, w in graphs():
        agree("rows", edges.csr.indptr, matrix.indptr)
        agree("rows", edges.csr.indices, matrix.indices)
        agree("rows", edges.per_entry(edges.w), matrix.data)
        links = (matrix > 0) * 1
        counts, limit = (links @ links).toarray()[u, v], (7 * v) % 50
        agree("counts", edges.backend.count(edges.csr, edges.u, edges.v), counts)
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
        detours = edges.backend.detours(edges.csr, edges.u, edges.v, move(1 / w, "gpu"))
        agree("detours", detours, paths.sum(axis=1), 1e-13)

        rank, picked = (np.arange(edges.n) % 3 + 2).astype(np.int32), np.flatnonzero(np.arange(matrix.nnz) % 4)
        sample = RowSample(*(move(x, "gpu") for x in (np.searchsorted(picked, matrix.indptr), picked, picked + 1.0)))
        factors = np.where(entries % 4 == 1, 0, entries)[np.where(rank[u] <= rank[v], u, v)]
        on_rows = edges.csr, edges.u, edges.v, edges.per_entry(edges.w), move(rank, "gpu"), sample
        agree("sampled detours", edges.backend.sampled_detours(*on_rows), (paths * factors).sum(axis=1), 1e-13)


def nodes():
    backend, rng = backend_for("gpu"), np.random.default_rng(0)
    for n, size in ((1, 0), (1, 1), (3, 5000), (700, 999)):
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


CHECKS = {check.__name__: check for check in (counting, nodes, draws, linear, selection)}


def main(file, good="", planted=""):
    from tests import standin

    machine = standin.install_cupy(sys.modules.__setitem__)
    machine.edit_source = lambda source: source.replace(good, planted)
    from gpucn.backends.cuda import launch

    selftest._faults.update(dict.fromkeys(selftest.ANSWERS))  # these checks must find a planted bug on their own
    assert good in launch.source(file), "the text to replace is gone"
    for launch.BLOCK, launch.MAX_BLOCKS, machine.reverse in (
        (256, 7, False),
        (256, 999, True),
        (32, 1, False),
        (1024, 2, True),
    ):
        CHECKS[file]()


if __name__ == "__main__":
    main(*sys.argv[1:])
