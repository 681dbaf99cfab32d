"""The wavefront method: for each cost in turn, how far a path can get along each diagonal."""

from __future__ import annotations

import math
from dataclasses import replace

from dpdsl.analysis.decimals import param_name
from dpdsl.analysis.gap_model import NEVER, GapModel, gap_model_of
from dpdsl.analysis.program import Program
from dpdsl.analysis.structure import obstacle
from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.codegen.python import Code
from dpdsl.language import nodes as n
from dpdsl.language.algebra import expression_of, substituted
from dpdsl.language.model import Case, Recurrence, Reduction
from dpdsl.language.nodes import Expr
from dpdsl.teaching.conditions import COLUMN, ROW
from dpdsl.teaching.graph import cases_by_cell
from dpdsl.teaching.plain.cells import listing, remarked
from dpdsl.teaching.plain.choices import Branch, one_of
from dpdsl.teaching.plain.dialect import CALLED, Plain
from dpdsl.teaching.plain.ends import table_name
from dpdsl.teaching.plain.module import Module, function, paragraphs
from dpdsl.teaching.plain.tables import answer

_METHOD = (
    "The wavefront method. With a constant added for each letter, equal letters cost nothing and all else costs more, "
    "so cost never falls along a diagonal. It is then enough to know, for each cost, the furthest row on each "
    "diagonal. The costs below were worked out from the params, so this module takes no others."
)
_LENGTHS = (n.Length(0), n.Length(1))


def termination_obstacle(recurrence: Recurrence) -> str | None:
    if n.contains(recurrence.termination, n.Lookup, n.Element):
        return obstacle(
            recurrence.termination, "the costs stand for every matrix and array, and the termination reads one"
        )
    return None


def _for_these_params(program: Program, model: GapModel) -> Recurrence:
    """Flags are decided, the other params become constants, and the score is scaled back."""
    recurrence = program.recurrence
    flags = {n.Param(name): n.Truth(value) for name, value in program.values.items() if type(value) is bool}
    tables = tuple(substituted(table, flags) for table in recurrence.tables)
    ends = tuple(Case(n.Cell(tables[number].name, _LENGTHS)) for number in dict.fromkeys(model.ends))
    score = n.inlined(recurrence.termination)
    if program.scale:
        score = substituted(score, {n.Reduced(0): n.Binary("/", n.Reduced(0), n.Number(program.scale))})
    reduction = Reduction(recurrence.reductions[0].op, ends, "")
    return replace(recurrence, params=(), tables=tables, reductions=(reduction,), termination=score)


def _quotient(terms: dict[Expr, int], divisor: int) -> Expr:
    common = math.gcd(divisor, *terms.values())
    value = expression_of({atom: size // common for atom, size in terms.items() if size})
    return value if divisor == common else n.Binary("//", value, n.Number(divisor // common))


class _Wavefront:
    def __init__(self, program: Program, model: GapModel) -> None:
        self.model, self.recurrence = model, _for_these_params(program, model)
        self.plain = plain = replace(Plain.of(self.recurrence, program.values), brackets=CALLED)
        self.i, self.j, self.m, self.n = map(plain, (ROW, COLUMN, *_LENGTHS))
        self.a, self.b = (mark(sequence.name) for sequence in self.recurrence.sequences)
        prices = list(dict.fromkeys((line.opening, line.extension) for line in model.lines))
        self.suffixes = {price: f"_{number}" * (len(prices) > 1) for number, price in enumerate(prices, 1)}

    def costs(self) -> Lines:
        lines = [f"MISMATCH = {self.model.mismatch}"] * (self.model.mismatch != NEVER)
        for (opening, extension), suffix in self.suffixes.items():
            affine = (
                f"OPEN{suffix}, EXTEND{suffix} = {opening}, {extension}  # a gap's first letter, and each further one"
            )
            lines.append(f"GAP{suffix} = {opening}" if opening == extension else affine)
        return ["# The costs.", *lines]

    def _score(self, cost: str, cell: tuple[Expr, ...]) -> str:
        model = self.model
        terms = {**dict(zip(cell, model.rewards, strict=True)), Code(cost): -model.unit, n.ONE: -model.first}
        return self.plain(_quotient({atom: self.recurrence.sign * size for atom, size in terms.items()}, 2))

    def fronts(self) -> Lines:
        i, m, last = self.i, self.m, self.n
        options: list[tuple[str, str | None]] = [("front[cost - 1, diagonal]", None)]
        options += [("front[cost - MISMATCH, diagonal] + 1", "different letters")] * (self.model.mismatch != NEVER)
        gap_fronts: dict[str, str] = {}
        for axis, opening, extension in dict.fromkeys(self.model.lines):
            suffix, (beside, step) = (
                self.suffixes[opening, extension],
                (("diagonal + 1", " + 1"), ("diagonal - 1", ""))[axis],
            )
            letter = f"a letter of {self.recurrence.sequences[axis].name} against a gap"
            if opening == extension:
                options.append((f"front[cost - GAP{suffix}, {beside}]{step}", letter))
                continue
            name = ("down", "across")[axis] + suffix
            gap_fronts[name] = (
                f"max(front[cost - OPEN{suffix}, {beside}], {name}[cost - EXTEND{suffix}, {beside}]){step}"
            )
            options.append((f"{name}[cost, diagonal]", letter))
        (opening, extension), suffix = min(self.suffixes.items(), key=lambda item: item[0][1])
        least = f"{'GAP' if opening == extension else 'EXTEND'}{suffix}"
        slide = [f"front[cost, diagonal] = slide(min({i}, {m}, {last} - diagonal), diagonal)"]
        each_diagonal = [
            *(f"{name}[cost, diagonal] = {value}" for name, value in gap_fronts.items()),
            *listing(f"{i} = max(", options, ")"),
            *(block(f"if {i} >= 0", slide) if gap_fronts or len(self.suffixes) > 1 else slide),
        ]
        diagonals = f"range(-min({m}, cost // {least}), min({last}, cost // {least}) + 1)"
        names = ["front", *gap_fronts]
        return [
            f"# front[cost, diagonal] is the furthest row that this cost can reach where {self.j} - {i} == diagonal.",
            *["# The others are the same for paths that end in a gap."] * bool(gap_fronts),
            *(f"{name} = defaultdict(lambda: -inf)" for name in names),
            "cost, front[0, 0] = 0, slide(0, 0)",
            *block(
                f"while front[cost, {last} - {m}] < {m}",
                ["cost += 1", *block(f"for diagonal in {diagonals}", each_diagonal)],
            ),
        ]

    def slide(self) -> Lines:
        i = self.i
        is_equal = f"{i} < {self.m} and {i} + diagonal < {self.n} and {self.a}[{i}] == {self.b}[{i} + diagonal]"
        return function(
            f"slide({i}, diagonal)",
            "Pass over equal letters.",
            [*block(f"while {is_equal}", [f"{i} += 1"]), f"return {i}"],
        )

    def _one_table(self) -> Lines:
        i, j = self.i, self.j
        found = block(f"if front[spent, {j} - {i}] >= {i}", [f"return {self._score('spent', (ROW, COLUMN))}"])
        body = [*block("for spent in range(cost + 1)", found), f"return {self.plain.impossible}"]
        header = f"{mark(self.recurrence.tables[0].name)}({i}, {j})"
        summary = "A cell's score, from the first front that reached it."
        return paragraphs(function(header, summary, body), answer(self.plain, traces=True))

    def _cases(self) -> Lines:
        plain, tables = self.plain, []
        for table in self.recurrence.tables:
            by_test: list[tuple[Expr, Lines]] = []
            for case in cases_by_cell(table, plain.anywhere):
                pads = case.is_gap_run or self.recurrence.to_origin
                source = case.source.indices if case.source else (n.ZERO, n.ZERO) if pads else plain.here
                name = table_name(case.source.table) if case.source else None
                line = remarked(f"yield {name}, {plain.listed((*source, case.weight or n.ZERO))}", case.label)
                if not by_test or by_test[-1][0] != case.guard:
                    by_test.append((case.guard, []))
                by_test[-1][1].append(line)
            body = [
                k for test, lines in by_test for k in (lines if test == n.TRUE else block(f"if {plain(test)}", lines))
            ]
            tables.append(Branch(f"table == {table_name(table.name)}", body))
        summary = "The ways into a cell, in the order written: the table and cell that each leaves, and what it adds."
        return function(f"cases(table, {self.i}, {self.j})", summary, one_of(tables))

    def _several_tables(self) -> Lines:
        plain, model, i, j = self.plain, self.model, self.i, self.j
        rows, state = ", ".join(plain.rows), f"table, {i}, {j}, needed"
        terms = {
            ROW: model.rewards[0],
            COLUMN: model.rewards[1],
            Code("needed"): -2 * self.recurrence.sign,
            n.ONE: -model.first,
        }
        reaches = [f"return front[{plain(_quotient(terms, model.unit))}, {j} - {i}] >= {i}"]
        pieces = (f"{self.a}[top:{i}]", f"{self.b}[left:{j}]")
        longer = ", ".join(f'{piece}.ljust(width, "-") + {row}' for piece, row in zip(pieces, plain.rows, strict=True))
        each_case = [
            f"width = max({i} - top, {j} - left)",
            f"longer = {longer}",
            "pending.append((source, top, left, needed - weight, longer))",
        ]
        turn = [
            f"{state}, ({rows}) = pending.pop()",
            *block("if table is None and needed == 0", [f"return {plain(self.recurrence.termination)}, [{rows}]"]),
            *block(
                f"if table and ({state}) not in tried and reaches({i}, {j}, needed)",
                [
                    f"tried.add(({state}))",
                    *block(f"for source, top, left, weight in reversed([*cases(table, {i}, {j})])", each_case),
                ],
            ),
        ]
        ends = ", ".join(table_name(case.cells[0].table) for case in self.recurrence.reductions[0].cases)
        return paragraphs(
            function(f"reaches({i}, {j}, needed)", "Whether some path gets to this cell with that score.", reaches),
            self._cases(),
            [
                "# The fronts do not say which table a path is in, so try the cases in turn and back out of dead ends.",
                f"best, tried = {self._score('cost', _LENGTHS)}, set()",
                f'pending = [(table, {self.m}, {self.n}, best, ("", "")) for table in reversed([{ends}])]',
                *block("while True", turn),
            ],
        )

    def body(self, traces: bool) -> Lines:
        if not traces:
            ending = [f"best = {self._score('cost', _LENGTHS)}", f"return {self.plain(self.recurrence.termination)}"]
        else:
            ending = self._one_table() if len(self.recurrence.tables) == 1 else self._several_tables()
        return paragraphs(self.slide(), self.fronts(), ending)


def wavefront(program: Program) -> str:
    """For a program that compares letters, and has a gap model."""
    model = gap_model_of(program)
    assert isinstance(model, GapModel)
    form = _Wavefront(program, model)
    read = dict.fromkeys(name for part in form.recurrence.body for node in n.walk(part) if (name := param_name(node)))
    scaled = f", times {program.scale} so that they are whole" if program.scale else ""
    params = [f"{mark(name)} = {program.values[name]!r}" for name in read]
    module = Module(form.plain, {}, _METHOD)
    module.params.constants += paragraphs([f"# The params{scaled}.", *params] if params else [], form.costs())
    return module.source(form.body)
