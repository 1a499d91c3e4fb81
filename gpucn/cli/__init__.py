"""The command line. It parses, calls the Python API and prints; numerical libraries load only inside a command."""

import gc
import io
import sys

import typer

import gpucn
from gpucn.cli import backbones, coarsen, compare, demo, describe, doctor, inspection, interrupts, links, sparsify
from gpucn.cli.flags import Version
from gpucn.cli.running import Command

app = typer.Typer(
    name="gpucn",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
for command in (
    demo.demo,
    sparsify.sparsify,
    backbones.backbone,
    backbones.prune,
    coarsen.coarsen,
    coarsen.reduce,
    coarsen.embed,
    compare.compare,
    sparsify.error,
    inspection.inspect,
    describe.count,
    describe.stats,
    describe.curvature,
    describe.resistance,
    links.predict,
    links.pairs,
    links.project,
    links.triangles,
    doctor.doctor,
    doctor.compile,
):
    app.command(cls=Command)(command)


@app.callback()
def _root(version: Version = False) -> None:
    """Make a large graph small while keeping its cuts and spectrum. Start with: gpucn demo

    Which method suits your graph? Run: gpucn compare edges.csv --keep 0.2
    """


def main() -> None:
    """Run the command in `sys.argv`."""
    # Importing Numba makes millions of objects that all stay alive. Searching them for garbage,
    # on the way and again at exit, would take a third of a small job's time.
    gc.set_threshold(1_000_000)
    interrupts.watch()
    if isinstance(sys.stdout, io.TextIOWrapper):  # Windows gives redirected output an encoding that lacks most ids
        sys.stdout.reconfigure(encoding=None if sys.stdout.isatty() else "utf-8", errors="backslashreplace")
    try:
        app(prog_name=gpucn.__name__)
    finally:
        gc.freeze()
