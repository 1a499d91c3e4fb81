"""The arguments and flags that commands share, and how messages spell them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import gpucn
from gpucn.base import arguments, settings
from gpucn.base.errors import UsageError
from gpucn.cli.summary import say_reading

if TYPE_CHECKING:
    from gpucn.io.options import ReadOptions

_SPELLINGS = {
    ("connected", False): "--allow-disconnected",
    ("connected", True): "--connected",
    ("weight", None): "--unweighted",
    ("header", True): "--header yes",
    ("header", False): "--header no",
    ("distances", True): "--distances",
    ("bipartite", True): "--bipartite",
    ("bipartite", False): "--no-bipartite",
    ("directed", True): "--directed",
    ("directed", False): "--no-directed",
    ("signed", True): "--signed",
    ("signed", False): "--no-signed",
    ("distances", False): "--no-distances",
    ("skip_incomplete", True): "--skip-incomplete",
    ("attributes", True): "--attributes",
    ("drop_isolated", True): "--drop-isolated",
    ("spectral_error()", ...): "--check",
    ("sparsify(max_error=...)", ...): "--max-error",
    ("Coarsening.error()", ...): "gpucn coarsen --check",
    ("plot.map()", ...): "gpucn coarsen --plot",
    ("all_pairs()", ...): "neither --epsilon nor --samples",
    ("read_hypergraph()", ...): "--hypergraph",
}
_RENAMED = {"rng": "seed", "scheme": "method", "methods": "method", "groups": "from_groups"}
_HEADERS: dict[str, bool | str] = {"auto": "auto", "yes": True, "true": True, "no": False, "false": False}


def as_flag(name: str, value: object) -> str:
    """Spell a Python keyword as its flag; `...` stands for any value."""
    for (known, known_value), flag in _SPELLINGS.items():
        if name == known and value is known_value:
            return flag
    flag = "--" + _RENAMED.get(name, name).replace("_", "-")
    if value is ...:
        return flag
    text = f"{value:g}" if isinstance(value, float) else str(value)
    return f"{flag} {text!r}" if " " in text or not text else f"{flag} {text}"


def unchecked(word: str | None) -> Any:
    """A flag's value, for an option that has a `Literal` type. The function that takes it checks it."""
    return word


def method_word(word: str) -> Any:
    """The name of a method, which may have hyphens as a flag has."""
    return word.replace("-", "_")


def share(text: str) -> float:
    """0.4 or 40%."""
    number = text.strip().removesuffix("%")
    is_percentage = number != text.strip()
    try:
        value = float(f"{number.strip()}e-2" if is_percentage else number)  # exactly the float that 0.4 gives
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a share, such as 0.4 or 40%") from None
    if is_percentage and not 0 < value <= 1:
        raise typer.BadParameter(f"{text} must be above 0% and at most 100%")
    return value


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gpucn {gpucn.__version__}")
        raise typer.Exit


Version = Annotated[bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")]
Input = Annotated[str, Argument(metavar="IN", help="A graph file, a folder of them, or - for standard input.")]
Output = Annotated[
    str,
    Option(
        "--output", "-o", metavar="FILE", show_default=False,
        help="Where to write, in the format of the extension. By default, CSV to standard output.",
    ),
]  # fmt: skip
Keep = Annotated[float | None, Option(parser=share, metavar="F", help="Keep this share of the edges: 0.4 or 40%.")]
EdgeCount = Annotated[int | None, Option(metavar="N", help="Keep this many edges.")]
Degree = Annotated[float | None, Option(metavar="D", help="Keep this mean degree.")]
Plot = Annotated[str | None, Option(metavar="FILE", help="Save a picture as .png, .svg or .pdf.")]
Seed = Annotated[int | None, Option(metavar="N", help="Fixes the result.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]


@dataclass(frozen=True)
class RunFlags:
    """The flags of every command."""

    device: Annotated[str, Option("--device", metavar="auto|cpu|gpu", help="Where to compute.")] = "auto"
    threads: Annotated[int | None, Option(metavar="N", help="CPU threads. By default, all cores.")] = None
    quiet: Annotated[bool, Option("--quiet", "-q", help="Print only results, warnings and errors.")] = False


@dataclass(frozen=True)
class ReadFlags(RunFlags):
    """The flags of the commands that read a graph."""

    format: Annotated[str | None, Option(metavar="NAME", help="The input's format. By default, its content tells.")] = (
        None
    )
    source: Annotated[str | None, Option(metavar="COLUMN", help="Source ids: a name, or a position from 0.")] = None
    target: Annotated[str | None, Option(metavar="COLUMN", help="Target ids.")] = None
    weight: Annotated[str | None, Option(metavar="COLUMN", help="Weights. By default, found by name.")] = None
    unweighted: Annotated[bool, Option("--unweighted", help="Ignore any weights.")] = False
    sep: Annotated[str | None, Option(metavar="CHAR", help="The separator: a character, tab or space.")] = None
    header: Annotated[str, Option(metavar="auto|yes|no", help="Whether the first row names the columns.")] = "auto"
    decimal: Annotated[str | None, Option(metavar=".|,", help="The decimal mark. By default, the numbers tell.")] = None
    merge: Annotated[
        str | None,
        Option(
            metavar="sum|max|mean|min|count",
            help="How the rows of one pair merge. By default repeats add up, and mirrors count once.",
        ),
    ] = None
    hypergraph: Annotated[bool, Option("--hypergraph", help="Read a hypergraph, and use its expansion.")] = False
    distances: Annotated[
        bool | None, Option("--distances/--no-distances", help="Whether the values are lengths: smaller means closer.")
    ] = None
    bipartite: Annotated[
        bool | None, Option("--bipartite/--no-bipartite", help="Whether sources and targets are separate sets of ids.")
    ] = None
    attributes: Annotated[bool, Option("--attributes", help="Carry the input's attributes to the output.")] = False
    directed: Annotated[
        bool | None, Option("--directed/--no-directed", help="Whether each row is an arc from source to target.")
    ] = None
    signed: Annotated[
        bool | None, Option("--signed/--no-signed", help="Whether negative weights are strong ties, or low scores.")
    ] = None
    skip_incomplete: Annotated[bool, Option("--skip-incomplete", help="Skip rows with a blank end or weight.")] = False
    encoding: Annotated[str | None, Option(metavar="NAME", help="The text's encoding, if it is not found.")] = None
    sheet: Annotated[str | None, Option(metavar="NAME", help="The workbook's sheet.")] = None

    def keywords(self) -> dict[str, Any]:
        """The flags that were given, as the keywords of `gpucn.read`."""
        if self.unweighted and self.weight is not None:
            raise UsageError("give --weight or --unweighted, not both")
        if self.header.lower() not in _HEADERS:
            raise UsageError(f"--header {self.header} is not known; choose from auto, yes, no")
        names = ("format", "source", "target", "weight", "sep", "decimal", "merge", "encoding", "sheet")
        switches = ("distances", "bipartite", "directed", "signed", "attributes", "skip_incomplete")
        keywords = {name: value for name in (*names, *switches) if (value := getattr(self, name)) is not None}
        return keywords | {"header": _HEADERS[self.header.lower()]} | ({"weight": None} if self.unweighted else {})

    def options(self, job: "ReadOptions | None" = None) -> "ReadOptions":
        """Those of the flags, on top of the job's own."""
        from gpucn.calls.inputs import TAKES_ARCS, check_direction

        check_direction(options := replace(job or TAKES_ARCS, **self.keywords()))
        return options

    def read(self, path: str, job: "ReadOptions | None" = None) -> "gpucn.Graph | gpucn.Hypergraph":
        from gpucn.calls.inputs import refuse_ignored
        from gpucn.graph import read_by

        if self.hypergraph:
            return self.read_hypergraph(path)
        graph = read_by(path, options := self.options(job))
        data = graph._data
        refuse_ignored(options, data)
        say_reading(data.plan, data.changes, data.copies, graph.n_edges)
        return graph

    def read_hypergraph(self, path: str) -> "gpucn.Hypergraph":
        given = {name for name, value in self.keywords().items() if value not in (None, False, "auto")}
        if strays := sorted((given | {"header"} if self.header != "auto" else given) - {"format", "sep", "encoding"}):
            raise UsageError(f"{as_flag(strays[0], ...)} does not apply to a hypergraph")
        hypergraph = gpucn.read_hypergraph(path, format=unchecked(self.format), sep=self.sep, encoding=self.encoding)
        return gpucn.Hypergraph(hypergraph.hyperedges, nodes=hypergraph.nodes) if self.unweighted else hypergraph


@dataclass(frozen=True)
class ClusterFlags(ReadFlags):
    """The flags of the commands that can run on a Dask cluster."""

    workers: Annotated[int | None, Option(metavar="N", help="Start a Dask cluster of N local processes.")] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Join the Dask cluster at this address.")] = None

    @property
    def on_cluster(self) -> bool:
        return self.workers is not None or self.scheduler is not None

    def refuse_on_cluster(self, **used: bool) -> None:
        if self.on_cluster and (names := [name for name, is_used in used.items() if is_used]):
            raise UsageError(f"{as_flag(names[0], ...)} does not work on a cluster")

    @contextmanager
    def opened(self, path: str, job: "ReadOptions | None" = None) -> Iterator[Any]:
        """The graph, read here or by a cluster that lasts as long as the block."""
        if not self.on_cluster:
            yield self.read(path, job)
            return
        if self.workers is not None and self.scheduler is not None:
            raise UsageError("give --workers or --scheduler, not both")
        self.refuse_on_cluster(hypergraph=self.hypergraph)
        from gpucn.distributed import clients, inputs, sources

        options = self.options(job)
        inputs.check_options(options)
        files = sources.Files(path, options)
        workers = arguments.whole("workers", 1 if self.workers is None else self.workers, least=1)
        threads = max(1, settings.threads() // workers)
        with clients.local(workers, threads) if self.scheduler is None else clients.joined(self.scheduler):
            graph = inputs.PartitionedInput(files)
            say_reading(graph.plan, graph.changes, graph.copies, len(graph.edges))
            yield graph
