"""`spectral_embedding`: the lowest eigenvectors of a graph, as coordinates of its nodes."""

import json
from functools import partial
from typing import Any, Unpack, overload

import narwhals as nw
import numpy as np

from gpucn.backends.start_up import SOLVING
from gpucn.base import arguments
from gpucn.base.errors import InputError, log, option, plural
from gpucn.calls.inputs import Frame, FrameT, GraphInput, GraphOptions
from gpucn.core import Edges, Floats, footprints, to_host
from gpucn.core.weights import centred, require_positive
from gpucn.model.residence import on_its_card
from gpucn.sampling.streams import Rng, seed_from
from gpucn.spectral.eigenvalues import Eigenpairs, lowest_eigenpairs
from gpucn.structure.forest import components

LARGE_SHARE = 0.01  # of the nodes, in a component that gets a place of its own
LEAST_TOLERANCE = 1e-8


@overload
def spectral_embedding(
    graph: FrameT, k: int = ..., *, tolerance: float = ..., rng: Rng = ..., **options: Unpack[GraphOptions]
) -> FrameT: ...
@overload
def spectral_embedding(
    graph: object, k: int = ..., *, tolerance: float = ..., rng: Rng = ..., **options: Unpack[GraphOptions]
) -> Frame: ...
@on_its_card
def spectral_embedding(
    graph: Any, k: int = 8, *, tolerance: float = 0.01, rng: Rng = None, **options: Unpack[GraphOptions]
) -> Any:
    """Place the nodes in k dimensions, so that close ties are short: the Laplacian eigenmap.

    The columns are the lowest eigenvectors of L x = λ S x, for the strengths S, without the constant one. Weighted by
    strength, each has the mean 0 and the variance 1, and no two are correlated. Each has its largest entry positive.

    Of several components, those with 1% of the nodes or more are large. If c are large, the first c - 1 columns have
    the eigenvalue 0, and only set those apart. The next have the least non-zero eigenvalues of all components. A small
    component lies around the origin, and so does an isolated node.

    Parameters
    ----------
    graph
        Anything that `Graph` accepts, with positive weights. A directed graph counts in its undirected form.
    k
        The number of columns.
    tolerance
        Each eigenvalue is to be within this share of the true one. Vectors whose eigenvalues lie closer than that may
        come out mixed.
    rng
        A seed or a NumPy generator. A seed fixes the result for one version, device and node order.

    Returns
    -------
    frame[node, 0, ..., k - 1]
        In node order, with the eigenvalues in ``attrs["eigenvalues"]``. Other libraries than pandas name the columns by
        text, and Arrow has the eigenvalues in its metadata.

    Warns
    -----
    ConvergenceWarning
        If some eigenvalues could not be found. Those are NaN.

    Examples
    --------
    >>> path = spectral_embedding([(0, 1), (1, 2), (2, 3), (3, 4)], 1)
    >>> abs(path[0]).round(2).tolist(), round(path.attrs["eigenvalues"][0], 3)
    ([1.41, 1.0, 0.0, 1.0, 1.41], 0.293)
    """
    k = arguments.whole("k", k, least=1)
    tolerance = max(arguments.fraction("tolerance", tolerance), LEAST_TOLERANCE)
    graph_input = GraphInput(graph, **options)
    require_positive(graph_input.edges, graph_input.nodes)
    work = partial(_embedding, k=k, tolerance=tolerance, seed=seed_from(rng))
    values, vectors = graph_input.run(work, pace=SOLVING, needs=footprints.of_eigenvectors(k))
    columns = {str(column): np.ascontiguousarray(vector) for column, vector in enumerate(vectors.T)}
    frame = graph_input.results.node_frame(**columns)
    if hasattr(frame, "replace_schema_metadata"):
        return frame.replace_schema_metadata({"eigenvalues": json.dumps(values.tolist())})
    if (table := nw.from_native(frame, eager_only=True)).implementation.is_pandas_like():
        frame.columns = [int(name) if name in columns else name for name in table.columns]
    frame.attrs = {"eigenvalues": values.tolist()}
    return frame


def _embedding(edges: Edges, k: int, tolerance: float, seed: int) -> Eigenpairs:
    count, component = components(edges)
    apart = _setting_apart(to_host(component), to_host(centred(edges).strengths()), k)
    zeros = apart.shape[1]
    if (most := zeros + edges.n - count) < k:
        raise InputError(f"this graph has only {plural(most, 'such vector')}, and {option('k', k)} is more")
    if count > 1:
        log.info("the graph has %s; %s set the large ones apart", plural(count, "component"), plural(zeros, "column"))
    values, vectors = lowest_eigenpairs(edges, None, k - zeros, tolerance, seed)
    vectors = np.hstack([apart, vectors]) if zeros else vectors
    vectors *= np.where(vectors.max(axis=0) >= -vectors.min(axis=0), 1, -1)
    return Eigenpairs(np.r_[np.zeros(zeros), values], vectors)


def _setting_apart(component: Any, strength: Floats, k: int) -> Floats:
    """Up to k columns that are constant on each large component. They start from cosines, so the first parts all."""
    sizes, mass = np.bincount(component), np.bincount(component, strength) / (strength.sum() or 1)
    by_size = np.argsort(-sizes, kind="stable")
    large = by_size[(sizes[by_size] >= LARGE_SHARE * len(component)) & (mass[by_size] > 0)]
    if len(large) < 2:
        return np.zeros((len(component), 0))
    cosines = np.cos(np.outer(np.arange(len(large)) + 0.5, np.arange(min(len(large), k + 1))) * np.pi / len(large))
    root = np.sqrt(mass[large])[:, None]
    places = np.zeros((len(sizes), cosines.shape[1] - 1))
    places[large] = np.linalg.qr(root * cosines)[0][:, 1:] / root
    return places[component]
