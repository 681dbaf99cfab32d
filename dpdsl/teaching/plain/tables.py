"""The variants that can read any cell once they are done: the full table, a band, and a memoised recursion."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.language.model import Table
from dpdsl.teaching.plain.cells import table_statements
from dpdsl.teaching.plain.dialect import CALLED, KEYED, Plain
from dpdsl.teaching.plain.ends import termination
from dpdsl.teaching.plain.fill import fill_loops, new_lists
from dpdsl.teaching.plain.module import Module, paragraphs
from dpdsl.teaching.plain.traceback import Traceback

MEMOISED = (
    "Each table is a function that remembers its results, so only the cells that are asked for are computed. "
    "Calls nest as deep as a path is long, and Python's recursion limit ends that at a few hundred letters."
)


def answer(plain: Plain, traces: bool, is_banded: bool = False) -> Lines:
    """From finished tables to what `align` or `score` returns."""
    ending = termination(plain, traces, is_banded)
    if not traces:
        return [*ending, f"return {plain(plain.recurrence.termination)}"]
    traceback = Traceback(plain)
    advice = "# Walk back from the end, by the first case that gives each cell its value."
    return [advice, *ending, *traceback.lines(), traceback.result()]


def full(plain: Plain, given: Mapping[str, Any]) -> str:
    filling = new_lists(plain) + fill_loops(plain)
    return Module(plain, given).source(lambda traces: paragraphs(filling, answer(plain, traces)))


def banded(plain: Plain, given: Mapping[str, Any]) -> str:
    plain = plain.sparse(KEYED)
    row, column = (sequence.index.partition("#")[0] for sequence in plain.recurrence.sequences)
    method = f"Only the band of cells with low <= {column} - {row} <= high is filled. Every other cell is impossible."
    tables = [f"{mark(table.name)} = defaultdict(lambda: {plain.impossible})" for table in plain.recurrence.tables]
    filling = tables + fill_loops(plain, is_banded=True)
    module = Module(plain, given, method, ("low", "high"))
    return module.source(lambda traces: paragraphs(filling, answer(plain, traces, is_banded=True)))


def recursion(plain: Plain, table: Table) -> Lines:
    body = table_statements(plain, table, plain.anywhere, {}, returns=True)
    return ["@cache", *block(f"def {mark(table.name)}({plain.listed(plain.here)})", body)]


def memoised(plain: Plain, given: Mapping[str, Any]) -> str:
    plain = replace(plain, brackets=CALLED)
    functions = paragraphs(*(recursion(plain, table) for table in plain.recurrence.tables))
    return Module(plain, given, MEMOISED).source(lambda traces: paragraphs(functions, answer(plain, traces)))
