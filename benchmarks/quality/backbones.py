"""What the default backbone keeps of weighted graphs, beside the other methods that use the weights."""

from typing import Any

import gpucn
from benchmarks import graphs
from benchmarks.report import Report, quietly

KEEP = 0.1
METHODS: Any = ["disparity", "nearest", "weight"]
ROWS = ["weight_kept", "heavy_edges", "communities", "nodes_kept"]


def main() -> list[Report]:
    names = "yeast", "airports", "flights", "ask-ubuntu", "digits-10"
    tables = [gpucn.compare(graphs.load(name), keep=KEEP, methods=METHODS, rng=0) for name in names]
    report = Report(f"Means over {', '.join(names)}, at {KEEP:.0%}", "Method", *ROWS)
    for method in METHODS:
        report.row(method, *(f"{sum(table.loc[row, method] for table in tables) / len(tables):.0%}" for row in ROWS))
    return [report]


if __name__ == "__main__":
    quietly(main)
