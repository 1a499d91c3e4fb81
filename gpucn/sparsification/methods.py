"""Choose among `sparsify`, `sample_edges` and `sparsify_hypergraph` by name, as `gpucn sparsify --method` does."""

from typing import Any, NamedTuple, cast

from gpucn.base import arguments
from gpucn.base.choices import Scheme
from gpucn.base.errors import UsageError, option
from gpucn.calls.inputs import not_on_cluster
from gpucn.sparsification import balanced
from gpucn.sparsification.hyperedges import sparsify_hypergraph
from gpucn.sparsification.samplers import sample_edges
from gpucn.sparsification.scores import check_cluster_score
from gpucn.sparsification.size import Size, one_size

_BALANCED_SIZES = ("keep", "edges", "degree", "max_error")
_SAMPLER_OPTIONS = ("delta", "score", "cap", "probes", "threshold")
SIZES = (*_BALANCED_SIZES, "epsilon", "draws")
# The arguments that each method takes.
METHODS = {
    "balanced": (*_BALANCED_SIZES, "score"),
    "draws": ("keep", "edges", "draws", "epsilon", *_SAMPLER_OPTIONS),
    "coins": ("keep", "edges", "epsilon", *_SAMPLER_OPTIONS),
    "hyperedges": ("keep", "draws", "epsilon", "delta"),
}


class Method(NamedTuple):
    """A method with its arguments, checked as far as that needs no graph."""

    name: str
    size: Size
    connected: bool  # only the balanced method can keep components together
    keywords: dict[str, Any]

    @property
    def keeps_hyperedges(self) -> bool:
        return self.name == "hyperedges"

    def label(self, directed: bool) -> str:
        """What a picture calls the result."""
        if self.name == "balanced":
            return "sparsify"
        score = self.keywords.get("score", None if directed else "cn")
        return (
            self.name
            if self.keeps_hyperedges or score is None
            else f"{'common-neighbour' if score == 'cn' else score} {self.name}"
        )

    def run(self, graph: Any, rng: int | None, *, will_check: bool = False) -> tuple[Any, float | None]:
        """The small graph, and its spectral error if the method measured that."""
        if self.name == "balanced":
            score = self.keywords.get("score", "auto")
            return balanced.sparsify_with_error(graph, self.size, score, self.connected, rng, {}, will_check)
        if self.keeps_hyperedges:
            return sparsify_hypergraph(graph, rng=rng, **self.keywords), None
        return sample_edges(graph, scheme=cast(Scheme, self.name), rng=rng, **self.keywords), None

    def check_cluster_support(self) -> None:
        """Raise now what `run` would raise once a cluster has read the graph."""
        if self.keeps_hyperedges:
            raise not_on_cluster(option("method", self.name), "run it on one machine")
        balanced.check_cluster_size(self.size)
        check_cluster_score(self.keywords.get("score", "auto"))


def choose_method(name: str | None, *, connected: bool = True, **given: Any) -> Method:
    """The method of that name, or else the first that takes the size. An argument of None was not given."""
    size = one_size(**{size: given.get(size) for size in SIZES})
    name = name or next(method for method, takes in METHODS.items() if size.name in takes)
    takes = METHODS[arguments.choice("method", name, METHODS)]
    keywords = {keyword: value for keyword, value in given.items() if value is not None}
    if strays := [keyword for keyword in keywords if keyword not in takes]:
        raise UsageError(f"{option(strays[0])} does not go with {option('method', name)}")
    return Method(name, size, connected, keywords)
