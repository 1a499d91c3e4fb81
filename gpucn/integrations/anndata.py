"""Metacells for single-cell data. They need the `anndata` extra."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from gpucn.backends import devices
from gpucn.backends.cpu.pool import holds_for_all
from gpucn.backends.start_up import SOLVING
from gpucn.base import arguments, extras
from gpucn.base.choices import Device
from gpucn.base.errors import InputError, listed, log, option, plural
from gpucn.coarsening.coarsen import coarsen
from gpucn.coarsening.grouping import Grouping
from gpucn.coarsening.merging import LIMITED_GROUPS
from gpucn.coarsening.result import Coarsening
from gpucn.core import Edges, Int32s, footprints, move, to_host
from gpucn.graph import Graph
from gpucn.model.attributes import free_name
from gpucn.model.residence import on_its_card
from gpucn.sampling.streams import Rng, seed_from

__all__ = ["metacells"]


@on_its_card
def metacells(
    adata: Any,
    *,
    size: float = 50,
    within: Any = None,
    layer: str | None = None,
    neighbors_key: str = "neighbors",
    key_added: str = "metacell",
    rng: Rng = None,
    device: Device = "auto",
) -> Any:
    """Merge similar cells into groups of like size, and sum their counts.

    Parameters
    ----------
    adata
        An ``AnnData`` in memory, on which ``scanpy.pp.neighbors`` has run. It gains each cell's group, in
        ``obs[key_added]``.
    size
        The mean number of cells in a group. There are more groups if the neighbours or `within` keep them apart.
    within
        One or more columns of ``obs``, such as the sample or the batch, that no group mixes.
    layer
        Where the raw counts are: a layer, ``"X"`` or ``"raw"``. By default, the first of the layer ``counts``, ``X``
        and ``raw`` that holds whole numbers. Sparse counts stay sparse.
    neighbors_key
        As in scanpy.
    rng
        A seed or a NumPy generator.

    Returns
    -------
    AnnData
        A row for each group, with the summed counts in ``X``. ``obs`` has its ``size``, the mean of each number of the
        cells, and the majority of each label. ``NAME_purity`` is the share of the cells with that label. ``obsm`` has
        the means of the embeddings. ``obsp["connectivities"]`` has the summed ties between the groups, for
        ``scanpy.tl.leiden``.

    Notes
    -----
    Each tie weighs the Jaccard index of its two cells' neighbourhoods. The cells merge as in `gpucn.coarsen`, but no
    group grows past three times the `size`. A small cluster of a rare type may stay apart.
    """
    anndata = extras.load("anndata", "anndata", "metacells")
    if not isinstance(adata, anndata.AnnData):
        raise InputError(
            f"metacells takes an AnnData, and this is a {type(adata).__name__}; gpucn.coarsen takes graphs"
        )
    if not adata.n_obs:
        raise InputError("this AnnData has no cells")
    if arguments.number("size", size) < 1:
        raise InputError(f"{option('size', size)} is the number of cells in a group, so it must be at least 1")
    (counts, genes), labels = _counts(adata, layer), _labels(adata.obs, within)
    cells = Graph(_neighbors(adata, neighbors_key), weight=None, directed=False, merge="max")._edges
    count = max(1, round(cells.n / size))
    work = partial(_grouped, count=count, labels=labels, seed=seed_from(rng))
    ties, group = devices.run(device, work, cells, pace=SOLVING, needs=footprints.COARSENING)
    del cells
    coarse = coarsen(Graph._of(np.arange(ties.n), ties), groups=group, mass="count", reweight=False, device="cpu")
    if coarse.graph.n_nodes > count:
        log.warning("the cells fall apart, so there are %s and not %s", plural(coarse.graph.n_nodes, "metacell"), count)

    names = pd.Index(coarse.graph.nodes.astype(str).tolist())
    result = anndata.AnnData(
        coarse.pool(counts, "sum"),
        obs=_observations(adata.obs.drop(columns=key_added, errors="ignore"), coarse).set_axis(names),
        var=genes.copy(),
        obsm={name: coarse.pool(values) for name, values in adata.obsm.items() if _is_embedding(values)},
        obsp={"connectivities": sp.csr_matrix(coarse.graph.to_scipy())},
        uns={"neighbors": {"connectivities_key": "connectivities", "params": {"method": "umap"}}},
    )
    result.uns |= {
        name: adata.uns[name] for name in adata.uns if name.removesuffix("_colors") in set(result.obs) - {name}
    }
    adata.obs[key_added] = pd.Categorical.from_codes(coarse._group, names)
    return result


def _neighbors(adata: Any, key: str) -> Any:
    """The pattern of the neighbours' graph, without its diagonal."""
    usual = "connectivities" if key == "neighbors" else f"{key}_connectivities"
    if (name := adata.uns.get(key, {}).get("connectivities_key", usual)) not in adata.obsp:
        raise InputError(f"this AnnData has no obsp[{name!r}]; run scanpy.pp.neighbors first")
    matrix = sp.csr_array(adata.obsp[name])
    return matrix - sp.diags_array(diagonal, dtype=matrix.dtype) if (diagonal := matrix.diagonal()).any() else matrix


def _grouped(edges: Edges, count: int, labels: Int32s | None, seed: int) -> tuple[Edges, Int32s]:
    """On the host: the ties with their Jaccard indices, and each cell's group. A cell is among its own neighbours."""
    shared, degree = edges.counts(), edges.degrees()
    ties = edges.with_weights((shared + 2.0) / (degree.take(edges.u) + degree.take(edges.v) - shared))
    within = None if labels is None else move(labels, edges.device)
    group = Grouping(ties, None, seed).groups(count, False, LIMITED_GROUPS, within, by_count=True)
    return ties.to("cpu"), to_host(group)


def _counts(adata: Any, layer: str | None) -> tuple[Any, Any]:
    """The matrix to sum, and the table of its genes."""
    places = {name: (values, adata.var) for name, values in adata.layers.items()}
    places |= {} if adata.X is None else {"X": (adata.X, adata.var)}
    places |= {} if adata.raw is None else {"raw": (adata.raw.X, adata.raw.var)}
    names = [name for name in ("counts", "X", "raw") if name in places]
    for name in names if layer is None else [arguments.choice("layer", layer, places)]:
        values = places[name][0]
        if not (sp.issparse(values) or isinstance(values, np.ndarray)):
            raise InputError(f"the counts are a {type(values).__name__}; pass adata.to_memory(), on the host")
        if layer is not None or _are_counts(values.data if sp.issparse(values) else np.ravel(values, "K")):
            log.info("summing the counts in %s", name)
            return places[name]
    raise InputError(
        f"found no raw counts, since {listed(names) or 'X'} must hold whole numbers from 0, and a sum of logarithms or "
        f"of scaled values means nothing; name them by {option('layer')}, which also takes 'X' or 'raw' as they are"
    )


def _are_counts(values: Any) -> bool:
    return holds_for_all(lambda x: (x >= 0) & (x == np.rint(x)), values)


def _labels(obs: Any, within: Any) -> Any:
    if within is None:
        return None
    names = [arguments.choice("within", name, list(obs)) for name in ([within] if isinstance(within, str) else within)]
    if lacking := obs.index[obs[names].isna().any(axis=1)].tolist():
        raise InputError(f"{option('within')} has no label for the cell {lacking[0]!r}")
    return obs.groupby(names, observed=True).ngroup().to_numpy(np.int32)


def _observations(obs: Any, coarse: Coarsening) -> Any:
    obs, columns = obs.reset_index(drop=True), {"size": coarse._sizes}
    for name, values in obs.items():
        own = free_name(name, columns)
        if pd.api.types.is_numeric_dtype(values) and not pd.api.types.is_bool_dtype(values):
            columns[own] = values.groupby(coarse._group).mean().array
            continue
        codes, distinct = pd.factorize(values, sort=True)
        majority = coarse.pool(np.where(codes < 0, np.nan, codes), "mode")
        columns[own] = distinct.array.take(np.nan_to_num(majority, nan=-1).astype(int), allow_fill=True)
        columns[free_name(f"{name}_purity", {*obs, *columns})] = coarse.pool(codes == coarse.lift(majority))
    return pd.DataFrame(columns)


def _is_embedding(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind == "f"
