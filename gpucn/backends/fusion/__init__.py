"""Formulas: arithmetic on one edge or node, written once and compiled into a single loop for each device.

Array code would make a temporary array for each operation. A formula makes none:

    @formula("float64")
    def share_of_strength(u: int, v: int, w: float, /, strength: Array) -> float:
        return w / maximum(take(strength, u), take(strength, v))

    share_of_strength(edges, strength)

The parameters before the `/` are columns of one length, of which the function sees one item. The others are numbers,
or arrays that it reads by `take`. An array of None stands for all ones. In a call, an `Edges` or a named tuple fills
the next parameters by name, for as long as it has fields of those names.

The function runs once, on placeholders that record its operations (`tracing`). `to_numba` and `to_cuda` turn that
record into source code. So a formula may call any plain function, but only `where` and `while_loop` may
depend on its values.
"""

from gpucn.backends.fusion.formulas import Formula, formula, scatter, to_int64

__all__ = ["Formula", "formula", "scatter", "to_int64"]
