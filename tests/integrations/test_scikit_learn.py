"""A sparsified matrix is a precomputed affinity as it stands. Warnings are errors, so none is raised either."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from sklearn.cluster import SpectralClustering
from sklearn.datasets import make_blobs
from sklearn.manifold import SpectralEmbedding
from sklearn.metrics import adjusted_rand_score
from sklearn.metrics.pairwise import rbf_kernel

import gpucn
from tests.helpers import drops_loops


def wide_indices(matrix):
    """scikit-learn refuses these."""
    matrix = sp.csr_array(matrix)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int64), matrix.indptr.astype(np.int64)
    return matrix


@pytest.mark.parametrize("kind", [np.asarray, sp.csr_array, sp.csr_matrix, sp.coo_array, sp.csc_array, wide_indices])
@drops_loops
def test_clusters_and_embedding_survive(kind):
    points, truth = make_blobs(300, centers=[(0, 0), (7, 0), (0, 7)], random_state=0)
    kernel = rbf_kernel(points, gamma=0.2)
    kernel = np.maximum(kernel, kernel.T)
    small = gpucn.sparsify(kind(kernel), degree=24, rng=0)
    assert sp.csr_array(small).nnz == 24 * 300

    labels = SpectralClustering(3, affinity="precomputed", random_state=0).fit_predict(small)
    assert adjusted_rand_score(truth, labels) > 0.97
    ours, full = (SpectralEmbedding(affinity="precomputed", random_state=0).fit_transform(m) for m in (small, kernel))
    assert scipy.linalg.subspace_angles(ours, full).max() < 0.1
