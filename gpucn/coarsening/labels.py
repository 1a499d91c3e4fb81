"""The caller's own groups and labels, as numbers from 0."""

from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from gpucn.base.errors import InputError, log, option, plural
from gpucn.calls.node_values import rows_by_id, value_of_each_node
from gpucn.core import Array, Int32s
from gpucn.model.graph_data import GraphData
from gpucn.model.ids import distinct_in_order, id_array, positions


def own_groups(groups: Any, data: GraphData) -> tuple[Int32s, Array]:
    """The group of each node, and the name of each group. One that has nodes of both sides becomes two of that name."""
    groups = getattr(groups, "membership", groups)  # igraph's clustering
    if isinstance(groups, Iterable) and not hasattr(groups, "__len__") and not hasattr(groups, "read"):
        groups = list(groups)
    if isinstance(groups, list | tuple | set | type({}.values())) and any(map(_is_group, groups)):
        members = [list(group) if _is_group(group) or isinstance(group, tuple) else [group] for group in groups]
        ids = id_array(node for group in members for node in group)
        labels = np.repeat(np.arange(len(members)), list(map(len, members)))
        labels = labels[rows_by_id("groups", ids, data.distinct_ids())]
    else:
        labels = value_of_each_node("groups", groups, data)
    group, names = numbered("groups", labels, data)
    if (side := data.sides()) is None:
        return group, names
    keys, by_side = np.unique(side * len(group) + group, return_inverse=True)
    if split := len(keys) - len(names):
        log.info("the sides never share a group, so %s became two each", plural(split, "group"))
    return by_side.astype(np.int32), names[keys % max(len(group), 1)]


def numbered(name: str, labels: Array, data: GraphData) -> tuple[Int32s, Array]:
    """The place of each node's label among the distinct ones, and those in rising order. `name` is the option."""
    import pandas as pd

    if lacking := data.distinct_ids()[pd.isna(labels)].tolist():
        raise InputError(
            f"{option(name)} has no {'group' if name == 'groups' else 'label'} for the node {lacking[0]!r}"
        )
    labels = labels if labels.dtype.kind in "iufmM" else id_array(labels)
    distinct = distinct_in_order(labels)
    return positions(distinct, labels), distinct.astype(np.int64) if distinct.dtype.kind == "i" else distinct


def _is_group(item: Any) -> bool:
    """Whether this holds ids. A tuple may be a label."""
    return isinstance(item, Collection) and not isinstance(item, str | bytes | tuple) and getattr(item, "ndim", 1) > 0
