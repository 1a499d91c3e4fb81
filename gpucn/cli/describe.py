"""The commands that describe a graph."""

import json as json_module
from typing import Annotated

from typer import Option

import gpucn
from gpucn.cli.flags import Input, Json, Output, Reading, Seed
from gpucn.cli.running import command


@command
def count(
    flags: Reading,
    path: Input,
    method: Annotated[str, Option(metavar="auto|kernel|sparse", help="Scan rows, or multiply matrices.")] = "auto",
    output: Output = "-",
) -> None:
    """Count the common neighbours of every edge."""
    from gpucn.io.files import output_format, write_frames

    output_format(output, graph=False)
    write_frames(output, [gpucn.common_neighbors(flags.read(path), method=method)])


@command
def resistance(
    flags: Reading,
    path: Input,
    pairs: Annotated[str | None, Option(metavar="FILE", help="Pairs of nodes. By default, the edges.")] = None,
    epsilon: Annotated[float, Option(metavar="E", help="The relative error, where it is not exact.")] = 0.1,
    seed: Seed = None,
    output: Output = "-",
) -> None:
    """Find effective resistances."""
    from gpucn.io.files import output_format, write_frames

    output_format(output, graph=False)
    write_frames(output, [gpucn.effective_resistance(flags.read(path), pairs, epsilon=epsilon, rng=seed)])


@command
def stats(flags: Reading, path: Input, json: Json = False) -> None:
    """Print sizes, components, triangles, clustering and alpha."""
    facts = gpucn.summary(flags.read(path))
    if json:
        print(json_module.dumps(facts, indent=2))
        return
    for name, value in facts.items():
        print(f"{name.replace('_', ' '):22}{_show(value):>14}")


def _show(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e4 <= abs(value) < 1e12 else f"{value:.5g}"
    return f"{value:,}"
