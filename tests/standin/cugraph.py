"""cuGraph over pandas and SciPy, with its habits: shuffled rows, lost isolated vertices, renamed weights."""

import numpy as np
import pandas as pd
import scipy.sparse as sp

from tests.standin import cudf

__version__ = "26.10.0"


class Graph:
    def __init__(self, *, directed=False):
        self._directed = directed

    def from_cudf_edgelist(self, input_df, *, source="source", destination="destination", weight=None, vertices=None):
        if not isinstance(input_df, cudf.DataFrame):
            raise TypeError("input should be a cudf.DataFrame or a dask_cudf dataFrame")
        self.source_columns, self.destination_columns, self.weight_column = source, destination, weight
        self._edges = cudf.inside(input_df)[[source, destination, *[weight] * (weight is not None)]]
        self._nodes = pd.concat([self._edges[source], self._edges[destination]])
        if vertices is not None:
            if vertices.dtype != self._nodes.dtype or vertices.dtype not in (np.int32, np.int64):
                raise TypeError("vertices must be int32 or int64, like the ids of the edges")
            self._nodes = cudf.inside(vertices)

    def from_cudf_adjlist(self, offset_col, index_col, value_col):
        """Its list of edges keeps both directions, under cuGraph's own names."""
        offsets, targets, weights = (cudf.inside(column).to_numpy() for column in (offset_col, index_col, value_col))
        sources = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        self._hold(pd.DataFrame({"src": sources, "dst": targets, "weight": weights}))

    def to_directed(self):
        return self._converted(True)

    def to_undirected(self):
        return self._converted(False)

    def _converted(self, directed):
        """It keeps the weights, and forgets that it has any."""
        edges = self._edges.set_axis(["src", "dst", "weight"][: self._edges.shape[1]], axis=1)
        if not (self._directed and directed):
            edges = pd.concat([edges, edges.rename(columns={"src": "dst", "dst": "src"})]).drop_duplicates(
                ["src", "dst"]
            )
        graph = Graph(directed=directed)
        graph._hold(edges)
        return graph

    def _hold(self, edges):
        self.source_columns = self.destination_columns = self.weight_column = None
        self._edges, self._nodes = edges, pd.concat([edges["src"], edges["dst"]])

    def is_directed(self):
        return self._directed

    def is_multi_gpu(self):
        return False

    def is_weighted(self):
        return self.weight_column is not None

    def nodes(self):
        return cudf.Series(self._nodes.drop_duplicates().sort_values(ignore_index=True))

    def view_edge_list(self):
        edges, ends = self._edges.copy(), [self.source_columns, self.destination_columns]
        if not self._directed and self.source_columns is not None:
            edges[ends[0]], edges[ends[1]] = self._edges[ends].max(axis=1), self._edges[ends].min(axis=1)
            edges = edges.drop_duplicates(ends).rename(columns={self.weight_column: "weight"})
        return cudf.DataFrame(edges.sample(frac=1, random_state=0, ignore_index=True))


def triangle_count(G):
    if G.is_directed():
        raise ValueError("input graph must be undirected")
    vertices, ends = np.unique(G._edges.iloc[:, :2], return_inverse=True)
    matrix = sp.csr_array((np.ones(len(ends), int), ends.T), shape=(len(vertices),) * 2)
    matrix = ((matrix + matrix.T) > 0).astype(int)
    counts = ((matrix @ matrix) * matrix).sum(axis=1) // 2
    return cudf.DataFrame(pd.DataFrame({"vertex": vertices, "counts": counts}).sample(frac=1, random_state=0))
