"""The node numbers of a whole graph, as the workers hold them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from gpucn.core import Array, Edges, move
from gpucn.core.memory import check_size
from gpucn.io import sides
from gpucn.model.copies import PLAIN, SOURCE, TARGET, Copies, IdColumn
from gpucn.model.graph_data import ends_as_given
from gpucn.model.records import Records


@dataclass(frozen=True)
class Numbering:
    indexes: list[pd.Index]  # the ids of each side, or all ids
    copies: Copies

    @classmethod
    def of(cls, ids: list[Array], directed: bool) -> Self:
        if len(ids) == 2:
            copies = replace(Copies.of_sides(len(ids[0])), directed=directed)
        else:
            copies = Copies.of_arcs(len(ids[0])) if directed else PLAIN
        check_size(copies.starts[TARGET] + len(ids[TARGET]))
        return cls(list(map(_index, ids)), copies)

    def nodes(self) -> Array:
        """The ids of all copies."""
        sources, targets = (self.indexes[end].to_numpy() for end in (SOURCE, TARGET))
        return sources if self.copies.is_single else sides.joined_ids(sources, targets)

    def renumbered(self, records: Records) -> Records:
        """The rows of a piece, over the copies of the whole graph. The result does not carry the ids."""
        found = zip(self.indexes, records.copies.ids(records.nodes), self.copies.starts)
        places = np.concatenate([index.get_indexer(_index(ids)) + start for index, ids, start in found])
        places = move(places.astype("int32"), records.device)
        u, v = places.take(records.u), places.take(records.v)
        v = sides.arc_targets(u, v, self.copies.starts[TARGET]) if self.copies.repeats_ids else v
        return Records(np.zeros(0), u, v, records.w)

    def end_columns(self, edges: Edges, turned: Array | None) -> dict[str, IdColumn]:
        sources, targets = (self.indexes[end].to_numpy() for end in (SOURCE, TARGET))
        u, v = (edges.u, edges.v - self.copies.starts[TARGET]) if turned is None else ends_as_given(edges, turned)
        return {"source": (sources, u), "target": (targets, v)}


def _index(ids: Array) -> pd.Index:
    return pd.Index(ids, ids.dtype, tupleize_cols=False)
