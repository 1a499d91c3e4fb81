"""What cleaning did to the rows, and the notes and warnings about it."""

from dataclasses import dataclass

from gpucn.errors import log, option, plural, warn
from gpucn.io.options import DEFAULT_MERGE

NOTABLE_LOOPS = 0.01  # of the weight


@dataclass
class Changes:
    """Counts that add up over the partitions of a table."""

    loops: int = 0
    zeros: int = 0  # rows
    repeats: int = 0  # rows
    pairs: int = 0
    uneven: int = 0  # pairs whose rows have different weights
    cancelled: int = 0  # pairs whose weights add up to zero
    weight: float = 0  # of all rows, in magnitude
    loop_weight: float = 0
    # These two are counted only if a direction could be lost.
    two_way: int = 0  # pairs that have rows in both directions
    rising: int = 0  # rows that run from an earlier node to a later one

    def __add__(self, other: "Changes") -> "Changes":
        return Changes(*(a + b for a, b in zip(vars(self).values(), vars(other).values())))

    def report(self, merge: str, distances: bool = False) -> None:
        if self.loop_weight > NOTABLE_LOOPS * self.weight and not distances:
            warn(
                f"dropped {plural(self.loops, 'self-loop')} with {self.loop_weight / self.weight:.1%} of the weight, "
                "so the nodes' totals will lack that; remove the loops first to silence this"
            )
        elif self.loops:
            log.info("dropped %s", plural(self.loops, "self-loop"))
        if self.zeros:
            warn(
                f"dropped {plural(self.zeros, 'row')} of weight zero; {option('weight', None)} keeps every row as "
                f"an edge, and {option('distances', True)} takes the values as lengths"
            )
        if self.repeats:
            log.info("merged %s that repeat a pair or give its other direction", plural(self.repeats, "row"))
        if self.uneven and merge is DEFAULT_MERGE:
            self._warn_of_uneven_pairs(distances)
        if self.cancelled:
            warn(f"dropped {plural(self.cancelled, 'pair')} whose weights add up to zero")

    def sign_of_direction(self, *, is_declared: bool, is_matrix: bool) -> str:
        """Why the rows look like arcs, if they do.

        A list with each pair in one direction is an undirected graph as people write it, and so is a triangle.
        """
        is_symmetric = self.two_way == self.pairs and not self.uneven
        if is_declared and not is_symmetric:
            return "the graph is declared directed"
        if is_matrix and not is_symmetric and 0 < self.rising < self.pairs + self.repeats:
            return "the matrix is not symmetric"
        if 0 < self.two_way < self.pairs:
            return f"only {self.two_way:,} of the {self.pairs:,} pairs come in both directions"
        return ""

    def warn_of_lost_direction(self, *, is_declared: bool, is_matrix: bool = False) -> None:
        if sign := self.sign_of_direction(is_declared=is_declared, is_matrix=is_matrix):
            warn(
                f"{sign}, and the directions were dropped; {option('directed', True)} keeps them, "
                f"and {option('directed', False)} silences this"
            )

    def _warn_of_uneven_pairs(self, distances: bool) -> None:
        if distances:
            message = (
                f"lengths, and the shortest was kept; "
                f"{option('merge')} works on their reciprocals, so {option('merge', 'max')} silences this"
            )
        else:
            message = (
                f"weights, and the largest was kept; {option('merge', 'sum')} adds them instead "
                f"(also mean, min, count), and {option('merge', 'max')} silences this"
            )
        as_arcs = f"; {option('directed', True)} keeps the two directions apart" * bool(self.two_way)
        warn(f"{plural(self.uneven, 'pair')} came with several different {message}{as_arcs}")
