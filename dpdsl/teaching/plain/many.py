"""A recurrence over `x[1..k]` as a loop over steps, for any number of sequences.

The checked form is written out for one `k`, so this reads the file's own statements.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dpdsl.analysis.structure import best_path_obstacle
from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.codegen.python import Code
from dpdsl.language import nodes as n
from dpdsl.language import statements as s
from dpdsl.language.algebra import addends, plus, total
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.model import Definition
from dpdsl.language.nodes import Expr
from dpdsl.language.parser import parse
from dpdsl.teaching.plain.dialect import Plain
from dpdsl.teaching.plain.ends import NO_PATH
from dpdsl.teaching.plain.module import Module, function, paragraphs

_METHOD = "A cell has one position in each sequence, and a step takes the next letter of one or more of them."
_ORIGIN, _END, _STEPS, _COLUMN = map(mark, ("origin", "end", "steps", "column"))


class _OtherShape(Exception):
    """The file is more than one table with an origin and one choice among the steps."""


class _Loop:
    def __init__(self, plain: Plain) -> None:
        text = plain.recurrence.text
        statements = parse(text, Diagnostics(text, ""))
        self.family = next(statement for statement in statements if isinstance(statement, s.Header)).sequences[0]
        self.helpers = {each.name: each for each in statements if isinstance(each, s.HelperStatement)}
        self.plain, self.table = plain, plain.recurrence.tables[0].name
        self._read_rules(statements)
        definitions = (Definition(k.name, k.formals, self.resolved(k.body), k.text) for k in self.helpers.values())
        self.plain = replace(plain, recurrence=replace(plain.recurrence, definitions=tuple(definitions)))

    def _read_rules(self, statements: list[s.Statement]) -> None:
        rules = sorted(
            (k for k in statements if isinstance(k, s.RuleStatement)), key=lambda k: k.pattern != (n.Name("origin"),)
        )
        ending = [each for each in statements if isinstance(each, s.TerminationStatement | s.TracebackStatement)]
        match rules, ending:
            case (
                [
                    s.RuleStatement(self.table, (n.Name("origin"),), n.Clause(first, (), n.TRUE)),
                    s.RuleStatement(
                        self.table, (n.Name(cell),), n.Clause(n.Invocation("max" | "min" as op, (case,)), (), n.TRUE)
                    ),
                ],
                [s.TerminationStatement(n.Subscript(self.table, (n.Name("end"),)))],
            ) if len(case.loops) == 1 and case.loops[0].high is None and cell != "end":
                self.first, self.cell, self.op, self.step, self.guard = (
                    first,
                    cell,
                    op,
                    case.loops[0].variable,
                    case.guard,
                )
            case _:
                raise _OtherShape
        source = n.Subscript(self.table, (n.Binary("-", n.Name(self.cell), n.Name(self.step)),))
        terms = addends(case.value)
        if source not in terms:
            raise _OtherShape
        terms.remove(source)
        self.weight = total(terms)

    def resolved(self, value: Expr) -> Expr:
        return n.transform(value, self._resolved)

    def _resolved(self, part: n.Node) -> n.Node:
        match part:
            case n.Name("true" | "false" as word):
                return n.Truth(word == "true")
            case n.Name(name):
                return n.Variable(name)
            case n.Text(letter) if len(letter) == 1:
                return n.Symbol(letter)
            case n.Subscript(name, indices) if name in (
                self.family.name.name,
                self.cell,
                self.step,
                "column",
                "origin",
                "end",
            ):
                return Code(mark(name) + "".join(f"[{self.plain(plus(index, -1))}]" for index in indices))
            case n.Invocation("sum", clauses):
                return n.Aggregate("sum", clauses)
            case n.Invocation(name, clauses) if all(clause == n.Clause(clause.value) for clause in clauses):
                arguments = tuple(clause.value for clause in clauses)
                if name in self.helpers:
                    self.plain.helpers[name] = None
                is_own = name in self.helpers or any(param.name == name for param in self.plain.recurrence.params)
                return n.Call(mark(name) if is_own else name, arguments)
            case n.Invocation() | n.Subscript() | n.Text() | n.Loop(high=None):
                raise _OtherShape
        return part

    def body(self) -> Lines:
        plain, op = self.plain, self.op
        table, cell, step, x, k = map(
            mark, (self.table, self.cell, self.step, self.family.name.name, self.family.length.name)
        )
        offer = [f"weight = {plain(self.resolved(self.weight))}", f"yield {table}[before] + weight, before, {_COLUMN}"]
        is_guarded = self.guard != n.TRUE
        letters = f'{_COLUMN} = [{x}[which][{cell}[which] - 1] if {step}[which] else "-" for which in range({k})]'
        offer = block(f"if {plain(self.resolved(self.guard))}", offer) if is_guarded else offer
        each_step = [
            f"before = tuple({cell}[which] - {step}[which] for which in range({k}))",
            *block(f"if before in {table}", [letters, *offer]),
        ]
        cases = block(f"for {step} in {_STEPS}", each_step)
        choice = block(f"if values := [value for value, _, _ in cases({cell})]", [f"{table}[{cell}] = {op}(values)"])
        back = [
            f"_, {cell}, {_COLUMN} = {op}(cases({cell}), key=lambda case: case[0])",
            f"rows = [letter + row for letter, row in zip({_COLUMN}, rows, strict=True)]",
        ]
        return paragraphs(
            [
                f"{_ORIGIN}, {_END} = (0,) * {k}, tuple(map(len, {x}))",
                f"{_STEPS} = [{step} for {step} in product((1, 0), repeat={k}) if any({step})]",
            ],
            function(
                f"cases({cell})",
                "For each step into this cell: its score, the cell that it leaves, and its letters.",
                cases,
            ),
            [
                f"{table} = {{{_ORIGIN}: {plain(self.resolved(self.first))}}}",
                *block(f"for {cell} in product(*(range(length + 1) for length in {_END}))", choice),
                *(block(f"if {_END} not in {table}", [NO_PATH]) if is_guarded else ()),
            ],
            [
                "# Walk back from the end, by the first step that gives each cell its value.",
                f'{cell}, rows = {_END}, [""] * {k}',
                *block(f"while {cell} != {_ORIGIN}", back),
                f"return {table}[{_END}], rows",
            ],
        )


def loop_over_steps(plain: Plain, given: Mapping[str, Any]) -> str | None:
    """`plain` is for some number of sequences. None if the file has another shape."""
    if not plain.absorbs or best_path_obstacle(plain.recurrence):
        return None
    plain = replace(plain, helpers={})
    try:
        loop = _Loop(plain)
        body = loop.body()
    except _OtherShape:
        return None
    module = Module(loop.plain, given, _METHOD)
    sequences = mark(loop.family.name.name)
    module.arguments, module.lengths = [f"*{sequences}"], {mark(loop.family.length.name): f"len({sequences})"}
    return module.source(lambda _: body)
