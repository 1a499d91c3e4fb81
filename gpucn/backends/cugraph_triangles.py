"""cuGraph's own triangle count."""

from gpucn.core import Array, Edges

MAX_EDGES = 2**30 - 100  # cuGraph stores both directions, in one column with 32-bit offsets


def triangles_by_cugraph(edges: Edges) -> Array:
    """The triangles at each node, for edges on the GPU."""
    import cudf
    import cugraph

    graph = cugraph.Graph(directed=False)
    graph.from_cudf_edgelist(cudf.DataFrame({"u": edges.u, "v": edges.v}), source="u", destination="v")
    found = cugraph.triangle_count(graph)
    triangles = edges.xp.zeros(edges.n, "int64")  # the rows come in any order, and without the isolated nodes
    triangles[found["vertex"].to_cupy()] = found["counts"].to_cupy().astype("int64")
    return triangles
