"""From a recurrence and its params to the program that computes it exactly."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dpdsl.analysis.decimals import is_fractional, param_name, scaled_to_integers
from dpdsl.analysis.program import (
    Program,
)
from dpdsl.analysis.rewriting import (
    rewritten,
    with_widths,
    with_zero_first,
)
from dpdsl.analysis.structure import obstacle
from dpdsl.errors import InputError
from dpdsl.language import nodes as n
from dpdsl.language.header import columns_read
from dpdsl.language.model import Recurrence
from dpdsl.support.memo import derived, remembered

_LONGEST = 1 << 31


def prepared(recurrence: Recurrence, values: Mapping[str, Any], scales: bool = True) -> Program:
    """The program that computes `recurrence` exactly: in integers wherever scaling allows."""
    widths = tuple((each.name, values[each.name]) for each in recurrence.params if each.is_input and not each.extents)
    is_call = any(isinstance(values[declared.name], np.ndarray) for declared in recurrence.inputs if declared.width)
    if widths and is_call:
        written = recurrence
        recurrence = remembered(written, widths, lambda: with_widths(written, dict(widths)))
        _warn_of_narrow_rows(recurrence, values)
    program = Program(recurrence, values)
    if infinite := tuple(name for name in sorted(program.floats) if not program.spans[name].is_finite):
        program = Program(
            remembered(recurrence, (math.inf, infinite), lambda: with_zero_first(recurrence, infinite)), values
        )
    if program.has_powers and not recurrence.nests:
        program = _with_float_powers(program)
    remembered(program.recurrence, (_indices, program.floats), lambda: _check_indices_are_whole(program))
    if (
        scales
        and program.is_float
        and not recurrence.nests
        and not any(grid.kind == "real" for grid in recurrence.grids)  # which are read in place
        and (scaled := scaled_to_integers(program.recurrence, values, program.floats))
    ):
        result = Program(*scaled)
        result.as_written = program
        return result
    return program


def _warn_of_narrow_rows(recurrence: Recurrence, values: Mapping[str, Any]) -> None:
    for declared, last in remembered(recurrence, columns_read, lambda: set(columns_read(recurrence))):
        if len(values[declared.name]) and (width := values[str(declared.width)]) < last:
            cause = f"the input '{declared.name}' has {width} numbers at each position"
            warnings.warn(f"{cause}, and {recurrence.name} then reads up to column {last}", stacklevel=2)


def _with_float_powers(program: Program) -> Program:
    """An integer to a negative power is a float in Python, and compiled code must know its type beforehand."""
    plain = Program(rewritten(program.recurrence, lambda node: node), program.values)
    doubtful = plain.ranges_between(((0, _LONGEST),) * plain.recurrence.rank, 1.0).intervals.negative_powers
    exponents = {operation.right for operation in doubtful if isinstance(operation, n.Binary)}

    def as_float(node: n.Node) -> n.Node:
        is_doubtful = isinstance(node, n.Binary) and node.op == "**" and node.right in exponents
        return replace(node, left=n.Call("float", (node.left,))) if is_doubtful and isinstance(node, n.Binary) else node

    return Program(rewritten(plain.recurrence, as_float), program.values) if doubtful else program


def _indices(recurrence: Recurrence) -> list[n.Node]:
    holders = (n.Cell, n.Letter, n.Element, n.Loop)
    parts = (*recurrence.body, *recurrence.params)
    nodes = (node for part in parts for node in n.walk(part))
    needing = (node for node in nodes if isinstance(node, holders) or getattr(node, "op", "") in n.BIT_OPERATORS)
    return list(dict.fromkeys(index for node in needing for index in n.children(node)))


def _has_unrounded_cell(value: n.Node) -> bool:
    if isinstance(value, n.Cell | n.Reduced):
        return True
    is_whole = isinstance(value, n.Compare | n.Element) or getattr(value, "function", "") in ("floor", "ceil")
    return not is_whole and any(map(_has_unrounded_cell, n.children(value)))


def _check_indices_are_whole(program: Program) -> None:
    for index in derived(program.recurrence, _indices):
        if is_fractional(index, program.recurrence, program.floats):
            names = [name for node in n.walk(index) if (name := param_name(node)) in program.floats]
            subject = f"the param '{names[0]}'" if names else "this value"
            raise InputError(obstacle(index, f"{subject} is used as an index or as bits, so it must be a whole number"))
        if _has_unrounded_cell(index) and program.is_float:
            cause = "a cell is used as an index or as bits, and these tables hold fractions; put floor(...) around it"
            raise InputError(obstacle(index, cause))
