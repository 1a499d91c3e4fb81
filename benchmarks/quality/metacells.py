"""Metacells beside k-means and Walktrap, which SuperCell uses; and a million cells.

`python -m benchmarks.quality.metacells PART...` runs only those parts: `purity` or `scale`.
"""

import sys
import time
import warnings
from typing import Any

import anndata
import igraph
import numpy as np
import pandas as pd
import scanpy as sc
import scipy.sparse as sp
from sklearn.cluster import KMeans
from sklearn.datasets import load_digits

from benchmarks import graphs
from benchmarks.report import Report, added_memory, quietly
from gpucn.integrations.anndata import metacells

SEEDS = range(5)
RARE = 0.03  # of the cells, at most, in a rare type


def simulated(cells: int, dimensions: int) -> Any:
    """Twenty overlapping types whose shares fall from 25% to 0.1%, with their 14 nearest neighbours."""
    rng, shares = np.random.default_rng(0), 0.75 ** np.arange(20)
    kind = rng.choice(20, cells, p=shares / shares.sum())
    points = rng.normal(size=(cells, dimensions)) + 7 / dimensions**0.5 * rng.normal(size=(20, dimensions))[kind]
    return _with_neighbors(points, kind)


def _with_neighbors(points: Any, kind: Any) -> Any:
    obs = pd.DataFrame({"type": pd.Categorical(kind)}, list(map(str, range(len(kind)))))
    neighbors = sp.csr_matrix(graphs.nearest_neighbors(points, 14) > 0, dtype="float32")
    return anndata.AnnData(np.ones((len(kind), 1)), obs, obsm={"X_pca": points}, obsp={"connectivities": neighbors})


def _scores(kind: Any, group: Any) -> list[float]:
    """The purity; the mean recall of the rare types, by their groups' majorities; and the largest size."""
    table = pd.crosstab(np.asarray(group), np.asarray(kind))
    majority, cells = table.idxmax(axis=1), table.sum()
    recalls = [table.loc[majority == own, own].sum() / cells[own] for own in cells.index[cells <= RARE * len(kind)]]
    sizes = table.sum(axis=1)
    return [table.max(axis=1).sum() / len(kind), float(np.mean(recalls or np.nan)), sizes.max() / sizes.mean()]


def _ours(adata: Any, size: int, seed: int) -> Any:
    metacells(adata, size=size, layer="X", rng=seed)
    return adata.obs["metacell"]


def purity() -> Report:
    blood, digits = sc.datasets.pbmc68k_reduced(), load_digits()
    blood.obs["type"] = blood.obs["bulk_labels"]
    cases = {
        "pbmc68k_reduced": (blood, 20),
        "Digits": (_with_neighbors(digits.data, digits.target), 30),
        "10,000 simulated cells": (simulated(10_000, 10), 30),
        "12,000 in more dimensions": (simulated(12_000, 20), 50),
    }
    report = Report("Means of five seeds", "Data", "Method", "Purity", "Rare types kept", "Largest size over the mean")
    for name, (adata, size) in cases.items():
        count, points = round(adata.n_obs / size), adata.obsm["X_pca"]
        ties = igraph.Graph(adata.n_obs, np.column_stack(sp.triu(adata.obsp["connectivities"]).nonzero()).tolist())
        methods = {
            "gpucn": [_ours(adata, size, seed) for seed in SEEDS],
            "k-means": [KMeans(count, random_state=seed).fit_predict(points) for seed in SEEDS],
            "Walktrap": [ties.community_walktrap().as_clustering(count).membership],
        }
        for method, groups in methods.items():
            report.row(name, method, *np.mean([_scores(adata.obs["type"], each) for each in groups], axis=0).tolist())
    return report


def scale(cells: int = 10**6, genes: int = 2000, counted: int = 200) -> Report:
    """A tree finds exact neighbours quickly only in few dimensions."""
    cell, rng = simulated(cells, 6), np.random.default_rng(0)
    columns = (
        rng.integers(genes // counted, size=(cells, counted), dtype="int32") * counted + np.arange(counted)
    ).ravel()
    counts = np.ones(cells * counted, "float32"), columns.astype("int32"), np.arange(cells + 1, dtype="int32") * counted
    adata = anndata.AnnData(sp.csr_matrix(counts), cell.obs, obsm=cell.obsm, obsp=cell.obsp)
    adata.obs["donor"] = pd.Categorical(rng.integers(20, size=cells))
    metacells(simulated(2000, 6), within="type", rng=0)  # loads the kernels
    headings = "Call", "Seconds", "GB beside the input", "Purity", "Rare types kept", "Largest size over the mean"
    report = Report(f"{cells:,} cells with {counted} counts each", *headings)
    for within in (None, "donor"):
        started = time.perf_counter()
        taken = added_memory(lambda: metacells(adata, within=within, rng=0))  # noqa: B023
        seconds = time.perf_counter() - started
        report.row(f"within={within}", seconds, taken / 1e9, *_scores(adata.obs["type"], adata.obs["metacell"]))
    return report


def main() -> list[Report]:
    warnings.simplefilter("ignore", FutureWarning)
    parts: dict[str, Any] = {"purity": purity, "scale": scale}
    return [parts[name]() for name in sys.argv[1:] or parts]


if __name__ == "__main__":
    quietly(main)
