"""What each link metric computes. The commands' help is made from this table, and a test holds the manual's to it."""

import textwrap
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


class Description(NamedTuple):
    """In ASCII, for any terminal. The pair has the degrees a and b, and t common neighbours."""

    score: str
    note: str


METRICS = {
    "cn": Description("t", "The plain count"),
    "jaccard": Description("t/(a + b - t)", "The share of their neighbours that they have in common"),
    "sorensen": Description("2t/(a + b)", "Ranks as jaccard does"),
    "overlap": Description("t/min(a, b)", "1 if one node has all the neighbours of the other"),
    "cosine": Description("t/sqrt(ab)", "Between sorensen and overlap"),
    "adamic_adar": Description("1/ln d for each common neighbour of degree d", "Hubs count less"),
    "resource_allocation": Description("1/d for each common neighbour of degree d", "Hubs count far less"),
    "weighted_jaccard": Description(
        "sum(min(x, y))/sum(max(x, y)), for their weights x and y to each node", "The only one that uses weights"
    ),
    "three_step": Description(
        "1/sqrt(de) for each walk of three edges through degrees d and e", "For two-mode graphs and proteins"
    ),
    "preferential_attachment": Description("ab", "Popularity alone: the baseline to beat"),
}


def lists_metrics(names: Iterable[str], **others: str) -> Callable[[F], F]:
    """Put the scores of these metrics, and of any `others`, where a docstring says {metrics}."""

    def fill(function: F) -> F:
        scores = others | {name: METRICS[name].score for name in names}
        rows = "\n".join(f"{name:25}{score}" for name, score in scores.items())
        table = f"For two nodes with the degrees a and b and t common neighbours:\n\n\b\n{textwrap.indent(rows, '  ')}"
        doc = function.__doc__ or ""
        margin = doc.partition("{metrics}")[0].rpartition("\n")[2]  # Python 3.13 strips it from docstrings
        function.__doc__ = doc.replace(margin + "{metrics}", textwrap.indent(table, margin))
        return function

    return fill
