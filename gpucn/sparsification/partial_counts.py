"""Le's two cheaper forms of the common-neighbour count, which leave most of each long row unread."""

from gpucn.kernels import Array, Edges
from gpucn.sampling.streams import edge_bits, step_key

NO_LIMIT = 2**31 - 1


def capped_counts(edges: Edges, cap: int) -> Array:
    """min(t, cap). An intersection stops at `cap` hits."""
    return edges.kernels.count_up_to(edges, edges.xp.full(len(edges), min(cap, NO_LIMIT), "int32"))


def estimated_counts(edges: Edges, probes: int, threshold: float, seed: int) -> Array:
    """CNA's estimate of t.

    `probes` random neighbours of the end of lower degree are looked up at the other end. If the share
    found reaches `threshold` it is scaled up; if not, or if the row is that short, the count is exact.
    """
    kernels, xp, degree = edges.kernels, edges.xp, edges.degrees()
    probes, key = min(probes, NO_LIMIT), step_key(seed, "cna")
    words = kernels.blockwise(lambda u, v: edge_bits(key, u, v), edges.u, edges.v)

    def judge(u: Array, v: Array, hits: Array) -> tuple[Array, Array]:
        shorter, share = xp.minimum(degree.take(u), degree.take(v)), hits / probes
        trusted = (shorter > probes) & (share >= threshold)
        return shorter * share * trusted, (~trusted).astype("int32") * NO_LIMIT

    estimate, limit = kernels.blockwise(judge, edges.u, edges.v, kernels.sample_hits(edges, words, probes))
    return estimate + kernels.count_up_to(edges, limit)
