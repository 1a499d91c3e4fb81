"""Metacells and the embedding with the real scanpy and UMAP. `make test-scanpy` runs these."""

import anndata
import numpy as np
import pandas as pd
import pytest
import scanpy as sc
import scipy.sparse as sp
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score

import gpucn
from gpucn.integrations.anndata import metacells
from tests.examples import ROOT, run

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning", "ignore::ImportWarning")


@pytest.fixture(scope="module")
def prepared():
    """Counts of four cell types from six donors, after scanpy's usual steps."""
    rng = np.random.default_rng(0)
    kind = rng.choice(4, 1500, p=[0.5, 0.3, 0.17, 0.03])
    counts = rng.poisson(rng.lognormal(-1, 1, (4, 150))[kind])
    obs = {"type": pd.Categorical.from_codes(kind, list("BTNP")), "donor": rng.integers(6, size=1500).astype(str)}
    adata = anndata.AnnData(sp.csr_matrix(counts, dtype="float32"), pd.DataFrame(obs, list(map(str, range(1500)))))
    adata.obs["total"] = counts.sum(axis=1)
    adata.layers["counts"] = adata.X.copy()
    sc.pp.normalize_total(adata)
    sc.pp.log1p(adata)
    sc.pp.pca(adata, 10)
    sc.pp.neighbors(adata)
    return adata


@pytest.fixture
def adata(prepared):
    return prepared.copy()


def test_the_result_equals_pandas_and_goes_back_into_scanpy(adata, tmp_path, device):
    small = metacells(adata, size=25, rng=0)
    by_group = adata.obs.groupby("metacell", observed=True)
    members = np.eye(60)[adata.obs["metacell"].cat.codes].T
    assert sp.issparse(small.X)
    assert np.array_equal(small.X.toarray(), members @ adata.layers["counts"])
    assert small.obs["size"].to_dict() == by_group.size().to_dict()
    assert small.obs["size"].max() <= 3 * 25
    assert small.obs["total"].to_numpy() == pytest.approx(by_group["total"].mean())
    for name in ("type", "donor"):
        shares = pd.crosstab(adata.obs["metacell"], adata.obs[name], normalize="index")
        assert small.obs[name].tolist() == shares.idxmax(axis=1).tolist()
        assert small.obs[f"{name}_purity"].to_numpy() == pytest.approx(shares.max(axis=1))
    assert (small.obs["type_purity"].mean() > 0.98, set(small.obs["type"])) == (True, set("BTNP"))
    assert small.obsm["X_pca"] == pytest.approx(members @ adata.obsm["X_pca"] / members.sum(axis=1)[:, None], abs=1e-4)

    ties = (adata.obsp["connectivities"] > 0).toarray()
    near = (ties | np.eye(1500, dtype=bool)).astype(float)
    jaccard = ties * (shared := near @ near) / (np.add.outer(near.sum(axis=1), near.sum(axis=1)) - shared)
    assert small.obsp["connectivities"].toarray() == pytest.approx(members @ jaccard @ members.T * (1 - np.eye(60)))
    sc.tl.leiden(small, flavor="igraph", n_iterations=2, resolution=0.3)
    assert adjusted_rand_score(small.obs["leiden"], small.obs["type"]) > 0.9
    small.write_h5ad(tmp_path / "small.h5ad")
    assert metacells(adata, size=25, rng=0).obs.equals(small.obs.drop(columns="leiden").astype({"donor": object}))


def test_within_keeps_donors_apart(adata):
    small = metacells(adata, size=10, within=["donor", "type"], rng=0)
    assert (small.n_obs, small.obs["donor_purity"].min()) == (150, pytest.approx(1))
    assert metacells(adata, size=1000, within="donor", rng=0).obs["donor_purity"].min() == pytest.approx(1)


def test_only_counts_are_summed_unasked(adata):
    counts = adata.layers.pop("counts")
    with pytest.raises(gpucn.InputError, match="found no raw counts.*layer="):
        metacells(adata)
    assert metacells(adata, layer="X").X.sum() == pytest.approx(adata.X.sum(), rel=1e-4)
    adata.raw = anndata.AnnData(counts.toarray().astype("int16"), var=adata.var)
    assert metacells(adata[:, :20].copy()).X.sum(axis=0).tolist() == counts.toarray().sum(axis=0).tolist()
    for keywords, message in [({"within": "batch"}, "choose from type"), ({"size": 0.1}, "at least 1")]:
        with pytest.raises(gpucn.InputError, match=message):
            metacells(adata, **keywords)
    with pytest.raises(gpucn.InputError, match="run scanpy.pp.neighbors"):
        metacells(anndata.AnnData(counts))


def test_scanpys_blood_cells():
    adata = sc.datasets.pbmc68k_reduced()
    small = metacells(adata, size=20, layer="raw", rng=0)
    assert np.average(small.obs["bulk_labels_purity"], weights=small.obs["size"]) > 0.78


def test_the_embedding_starts_umap_and_k_means(adata):
    frame = gpucn.spectral_embedding(adata.obsp["connectivities"], 3, rng=0)
    found = KMeans(4, n_init=5, random_state=0).fit_predict(frame[[0, 1, 2]])
    assert adjusted_rand_score(found, adata.obs["type"]) > 0.95
    sc.tl.umap(adata, init_pos=frame[[0, 1]].to_numpy(), maxiter=50)
    assert np.isfinite(adata.obsm["X_umap"]).all()


def test_the_manuals_page_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(ROOT / "docs/single-cells.md")
