"""The README's picture of the speed ratios: `python -m benchmarks.speed.peers docs/pictures/speed.png`."""

from matplotlib.figure import Figure

from benchmarks.report import geometric_mean, machine


def save(ratios: dict[str, dict[str, float]], path: str) -> None:
    """One panel for each kind of work, with a bar for each graph."""
    figure = Figure(figsize=(9, 2.7), layout="constrained")
    graphs = list(next(iter(ratios.values())))
    for axes, (work, by_graph) in zip(figure.subplots(1, len(ratios), sharex=True, sharey=True), ratios.items()):
        bars = axes.barh([graphs.index(name) for name in by_graph], list(by_graph.values()), 0.65, color="#2a6fb0")
        axes.bar_label(bars, fmt="%.1f×", padding=3, fontsize=9)
        axes.axvline(1, color="0.15", linewidth=1, linestyle=":")
        axes.set_title(f"{work}: {geometric_mean(by_graph.values()):.1f}×", fontsize=11, loc="left")
        axes.set_yticks(range(len(graphs)), graphs)
        axes.set(xlim=(0, 1.2 * max(max(row.values()) for row in ratios.values())), ylim=(len(graphs) - 0.4, -0.6))
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel(f"Times as fast as the faster peer (dotted), with geometric means. {machine()}", fontsize=9)
    figure.savefig(path, dpi=110)
