"""The walk back that lists an answer's steps: a loop if they form a path, and a recursion if they branch."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from dpdsl.codegen.layout import Lines, block, if_chain
from dpdsl.codegen.names import mark
from dpdsl.language import nodes as n
from dpdsl.language.facts import Facts
from dpdsl.language.model import Table
from dpdsl.language.nodes import Expr
from dpdsl.teaching.conditions import rules_in_turn
from dpdsl.teaching.plain.cells import applying
from dpdsl.teaching.plain.choices import Branch, first_giving, one_of
from dpdsl.teaching.plain.dialect import Plain
from dpdsl.teaching.plain.ends import is_sure, table_name, termination_of
from dpdsl.teaching.plain.module import function, paragraphs

STEPS_SUMMARY = "The score, and its steps, each after its sources: (table, cell, label, *what its ranges chose)."
Tested = Sequence[tuple[n.Clause, Expr]]


class _Taken(NamedTuple):
    """What is known of a step so far."""

    label: str | None = None
    chosen: tuple[str, ...] = ()
    source: n.Cell | None = None


def _most_sources(value: n.Node) -> int:
    """Anything above 1 stands for several."""
    match value:
        case n.Cell():
            return 1
        case n.Conditional(_, then, otherwise):
            return max(_most_sources(then), _most_sources(otherwise))
        case n.Aggregate(op, clauses):
            counts = [_most_sources(clause.value) for clause in clauses]
            return max(counts, default=0) * (1 if op in ("max", "min") else 2)
    return sum(map(_most_sources, n.children(value))) if isinstance(value, n.Binary | n.Unary | n.Call) else 0


def _trace(plain: Plain, table: str) -> str:
    return "trace" if len(plain.recurrence.tables) == 1 else mark(f"trace_{table.partition('#')[0]}#trace")


class _Follower:
    """Follows a value to the cells that it is made from. In a tree it traces each at once."""

    def __init__(self, plain: Plain, is_path: bool, finish: Callable[[_Taken], Lines]) -> None:
        self.plain, self.is_path, self.finish = plain, is_path, finish

    def choice(self, target: Expr, tested: Tested, rest: list[Expr], taken: _Taken) -> list[Branch]:
        branches = []
        for place, (case, test) in enumerate(tested, 1):
            chosen = tuple(dict.fromkeys([*taken.chosen, *(loop.variable for loop in case.loops)]))
            body = self.follow([case.value, *rest], _Taken(taken.label or case.label, chosen, taken.source))
            branches.append(first_giving(self.plain, target, case, test, body, place == len(tested)))
        return branches

    def each(self, tested: Tested) -> Lines:
        """Every term of a sum."""
        lines: Lines = []
        for case, test in tested:
            body = self.follow([case.value], _Taken())
            body = body if test == n.TRUE else block(f"if {self.plain(test)}", body)
            for loop in reversed(case.loops):
                body = block(f"for {mark(loop.variable)} in {self.plain.span(loop.low, loop.high or loop.low)}", body)
            lines += body
        return lines

    def follow(self, values: list[Expr], taken: _Taken) -> Lines:
        if not (values := [value for value in values if _most_sources(value)]):
            return self.finish(taken)
        plain, (value, *rest) = self.plain, values
        match value:
            case n.Cell() if self.is_path:
                return self.follow(rest, taken._replace(source=value))
            case n.Cell(table, indices):
                return [f"{_trace(plain, table)}({plain.listed(indices)})", *self.follow(rest, taken)]
            case n.Conditional(condition, then, otherwise):
                first, second = (self.follow([value, *rest], taken) or ["pass"] for value in (then, otherwise))
                return if_chain([(plain(condition), first), (None, second)])
            case n.Aggregate("max" | "min", clauses):
                return one_of(self.choice(value, [(clause, clause.guard) for clause in clauses], rest, taken))
            case n.Aggregate(_, clauses):
                terms = _Follower(plain, False, lambda _: []).each([(clause, clause.guard) for clause in clauses])
                return terms + self.follow(rest, taken)
        return self.follow([*(child for child in n.children(value) if isinstance(child, Expr)), *rest], taken)


def _moved_to(plain: Plain, cell: n.Cell, table: str | None) -> Lines:
    changes = {plain(own): plain(index) for own, index in zip(plain.here, cell.indices, strict=True)}
    changes = {name: value for name, value in changes.items() if name != value}
    if cell.table != table and len(plain.recurrence.tables) > 1:
        changes = {"table": table_name(cell.table), **changes}
    return [f"{', '.join(changes)} = {', '.join(changes.values())}"] if changes else []


def _step(plain: Plain, table: Table, is_path: bool) -> Lines:
    """Note the first case that gives a possible cell its value, and go on to its sources."""
    cell = n.Cell(table.name, plain.here)

    def finish(taken: _Taken) -> Lines:
        indices, label = plain.listed(plain.here) + "," * (len(plain.here) == 1), taken.label and f'"{taken.label}"'
        parts = [f'"{table.name}"', f"({indices})", str(label), *map(mark, taken.chosen)]
        noted = f"steps.append(({', '.join(parts)}))"
        if not is_path:
            return [noted]
        return [noted, *(_moved_to(plain, taken.source, table.name) if taken.source else ["break"])]

    follower = _Follower(plain, is_path, finish)
    found = [
        (fits, branches)
        for rule, fits, facts in rules_in_turn(table, plain.anywhere, plain.condition)
        if (branches := follower.choice(cell, applying(plain, rule.cases, rule.op, facts), [], _Taken()))
    ]
    return one_of([*(Branch(plain(fits), one_of(each)) for fits, each in found[:-1]), *(found[-1][1] if found else [])])


def _ends(plain: Plain, follower: _Follower, facts: Facts) -> Lines:
    recurrence, lines = plain.recurrence, []
    for number, reduction in enumerate(recurrence.reductions):
        if recurrence.traceback in (None, number):
            best, tested = n.Reduced(number), applying(plain, reduction.cases, reduction.op, facts)
            is_choice = reduction.op in ("max", "min")
            body = one_of(follower.choice(best, tested, [], _Taken())) if is_choice else follower.each(tested)
            may_lack = recurrence.termination != best and not (plain.absorbs and is_sure(plain, reduction))
            body = block(f"if {plain(n.Possible(best))}", body) if may_lack else body
            lines += termination_of(plain, number) * (best not in n.find(recurrence.termination, n.Reduced)) + body
    return lines


def _along_path(plain: Plain) -> Lines:
    recurrence, score = plain.recurrence, plain(plain.recurrence.termination)
    plain = plain.among(recurrence.tables)

    def begin(taken: _Taken) -> Lines:
        return _moved_to(plain, taken.source, None) if taken.source else [f"return {score}, []"]

    steps = ((table, _step(plain.at(table), table, True)) for table in recurrence.tables)
    body = one_of([Branch(f"table == {table_name(table.name)}", lines) for table, lines in steps if lines])
    return [
        "# Walk back from the end, by the first case that gives each cell its value.",
        *_ends(plain, _Follower(plain, True, begin), plain.outset),
        "steps = []",
        *block("while True", body),
        f"return {score}, steps[::-1]",
    ]


def _through_tree(plain: Plain) -> Lines:
    def tracing(table: Table) -> Lines:
        own = plain.among([table]).at(table)
        summary = "List a cell after the sources of the first case that gives it its value."
        return [
            "@cache",
            *function(f"{_trace(plain, table.name)}({own.listed(own.here)})", summary, _step(own, table, False)),
        ]

    ends = _ends(plain, _Follower(plain, False, lambda _: []), plain.outset)
    closing = ["steps = []", *ends, f"return {plain(plain.recurrence.termination)}, steps"]
    return paragraphs(*map(tracing, plain.recurrence.tables), closing)


def steps_back(plain: Plain) -> Lines:
    """From finished tables and the termination's values to what `solve` returns."""
    recurrence = plain.recurrence
    ends = recurrence.reductions
    has_one_end = recurrence.termination == n.Reduced(0) and len(ends) == 1 and ends[0].op in ("max", "min")
    is_path = has_one_end and all(_most_sources(case.value) < 2 for case in (*recurrence.cases, *ends[0].cases))
    is_alike = len({len(table.extents) for table in recurrence.tables}) == 1
    return _along_path(plain) if is_path and is_alike else _through_tree(plain)
