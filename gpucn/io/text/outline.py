"""The part of a plan that the first lines of a delimited text decide: all but the roles of its columns."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from gpucn.base.errors import InputError, warn
from gpucn.io.options import ReadOptions
from gpucn.io.text import shapes
from gpucn.io.text.layout import find_layout
from gpucn.io.text.lines import START_BYTES
from gpucn.io.text.parts import has_rows, joined_start
from gpucn.model import kinds
from gpucn.model.plan import OPEN, Basis, Decision, Plan, Shape

_SNAP = rb"(?i)\s*#\s*(un)?directed graph"  # its first line


def outline(texts: list[bytes], options: ReadOptions) -> Plan:
    """`texts` has that of each part, or its start."""
    data = joined_start(texts) if len(texts) > 1 else texts[0]
    if (plan := _shaped(data, options)) is None:
        if re.search(rb"(?m)^[#%]\w+[ \t,;]\S", data) and not re.search(rb"(?m)^[#%]+ ", data):
            raise InputError(
                "every line starts with # or %; if they are edges, put a header such as source,target above"
            )
        if not re.search(rb"# source target [^\n]*\s*\Z", data):  # the header of an empty result
            warn(f"the file {'holds only comments' if data.strip() else 'is empty'}, so the graph has no nodes")
        return Plan(
            separator=Decision(","),
            ends=Decision((0, 1)),
            names=("source", "target"),
            preamble=data,
            kind=kinds.in_comment(data),
        )
    plan = replace(plan, kind=kinds.in_comment(plan.preamble))
    if len(texts) > 1:
        plan = _with_what_each_part_shows(plan, texts, options)
    if konect := re.match(shapes.KONECT, data[:START_BYTES]):
        kind = konect[1].lower()
        ends = Decision((0, 1), Basis.STATED) if plan.headerless and not options.names_ends else plan.ends
        directed = OPEN if kind == b"bip" else Decision(kind == b"asym", Basis.STATED)
        return replace(plan, ends=ends, directed=directed, declares_sides=kind == b"bip")
    snap = re.match(_SNAP, data[:START_BYTES])
    return replace(plan, directed=Decision(not snap[1], Basis.STATED)) if snap else plan


def _shaped(data: bytes, options: ReadOptions) -> Plan | None:
    if (plan := find_layout(data, options)) is None:
        return None
    options = options.following(plan.names)
    if plan.width == 2 and plan.headerless and options.format != "matrix":
        return replace(plan, shape=Decision(Shape.EDGES))
    rows = shapes.sample_rows(data, plan)
    plan = replace(plan, ends_in_separator=shapes.ends_in_separator(plan, rows))
    plan = replace(plan, shape=shapes.find_shape(data, plan, rows, options))
    if plan.shape.value is not Shape.EDGES:
        return replace(plan, sizes=OPEN)
    return shapes.with_relation_column(plan, rows, options)


def _with_what_each_part_shows(plan: Plan, texts: list[bytes], options: ReadOptions) -> Plan:
    """Files that each hold a matrix, or each start with their own sizes, pass for edges once they are joined."""

    def alone(text: bytes) -> Plan:
        with suppress(InputError):
            return _shaped(text, options) or plan
        return plan

    each = map(alone, filter(has_rows, texts))
    first = next(each, plan)
    if all(own.shape.value is not Shape.EDGES for own in chain([first], each)):
        return replace(plan, shape=first.shape)
    return replace(plan, sizes=first.sizes) if plan.names == first.names and not plan.sizes.value else plan
