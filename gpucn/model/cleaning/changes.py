"""What cleaning did to the rows, what they say of a direction, and the notes about both."""

from dataclasses import dataclass

from gpucn.base.errors import log, option, plural, warn

NOTABLE_LOOPS = 0.01  # of the weight


@dataclass
class Changes:
    """Counts that add up over the partitions of a table."""

    rows: int = 0
    loops: int = 0
    zeros: int = 0  # rows
    repeats: int = 0  # rows that run the same way as an earlier one
    cancelled: int = 0  # arcs or pairs whose weights add up to zero
    pairs: int = 0
    two_way: int = 0  # pairs that come in both directions
    unequal: int = 0  # those of them whose two directions differ in weight
    falling: int = 0  # arcs from a later node to an earlier one
    weight: float = 0  # of all rows, in magnitude
    loop_weight: float = 0

    def __add__(self, other: "Changes") -> "Changes":
        return Changes(*(a + b for a, b in zip(vars(self).values(), vars(other).values())))

    def sign_of_direction(self, *, is_declared: bool, is_matrix: bool = False) -> str:
        """Why the rows are arcs, if they are.

        A list with each pair in one direction is an undirected graph as people write it, and so is a triangle.
        """
        if self.two_way == self.pairs and not self.unequal:
            return ""
        if is_declared:
            return "the input declares arcs"
        if is_matrix:
            return "the matrix is not symmetric" * (0 < self.falling < self.pairs + self.two_way)
        if self.unequal:
            return f"the two directions differ in weight for {plural(self.unequal, 'pair')}"
        return f"{self.two_way:,} of the {self.pairs:,} pairs come in both directions" * bool(self.two_way)

    def report(self, *, has_lengths: bool = False, uses_loops: bool = False) -> None:
        if self.loop_weight > NOTABLE_LOOPS * self.weight and not (has_lengths or uses_loops):
            warn(
                f"dropped {plural(self.loops, 'self-loop')} with {self.loop_weight / self.weight:.1%} of the weight, "
                "so the nodes' totals will lack that; remove the loops first to silence this"
            )
        elif self.loops and not uses_loops:
            log.info("dropped %s", plural(self.loops, "self-loop"))
        if self.zeros:
            log.info("dropped %s of weight zero, since a zero is no edge", plural(self.zeros, "row"))
        if self.repeats:
            log.info("merged %s into an earlier one with the same source and target", plural(self.repeats, "row"))
        if self.cancelled:
            log.info("dropped %s whose weights add up to zero", plural(self.cancelled, "pair"))


def note_direction(reason: str, *, is_kept: bool) -> None:
    """For a graph whose direction the caller has left open."""
    if reason and is_kept:
        log.info("the graph is directed, since %s; %s takes its undirected form", reason, option("directed", False))
    elif reason:
        log.info("%s, but this works on undirected graphs, so it takes the undirected form", reason)
