"""Two ids that differ in nothing that a reader would see, or as 1 and 1.0 do. They are likely one node, typed twice."""

import re
import unicodedata

from gpucn.base.errors import InputError, warn
from gpucn.core import Array


def first_pair(ids: Array) -> tuple[str, str] | None:
    nodes = ids.tolist() if ids.dtype == object else []
    odd = [x for x in nodes if isinstance(x, str) and (not x.isascii() or x != x.strip() or x.endswith(".0"))]
    plain = {node: node for node in set(nodes).difference(odd)} if odd else {}
    for node in odd:
        twin = plain.setdefault(re.sub(r"^(-?\d+)\.0$", r"\1", unicodedata.normalize("NFKC", node).strip()), node)
        if twin != node:
            return twin, node
    return None


def check(ids: Array, *, are_quoted: bool = False) -> None:
    """Ids in quotes are exact, as ours are."""
    if (pair := first_pair(ids)) is None:
        return
    found = "the ids {!a} and {!a} look alike".format(*pair)
    if not are_quoted:
        raise InputError(f"{found}; spell them alike if they are one node, or else save a CSV with all ids in quotes")
    warn(f"{found}, but are two nodes; ids in quotes are taken exactly as written")
