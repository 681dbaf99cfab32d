"""The statements that evaluate a termination's reductions: over stored tables, or one row at a time."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace

from dpdsl.analysis.structure import is_best_end, row_of
from dpdsl.analysis.vector_form import is_on_lines, watched_lines
from dpdsl.codegen.cells import table_constant
from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import comment
from dpdsl.codegen.python import Python
from dpdsl.codegen.storage import OnLines
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, substituted
from dpdsl.language.facts import Facts, length_facts, within
from dpdsl.language.model import Case, Recurrence, Reduction
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import SUM
from dpdsl.language.prover import simplified

ROW = n.Variable("@row")


def _trusts_sentinel(python: Python, reduction: Reduction) -> bool:
    return not python.numbers.checked and is_best_end(reduction, python.recurrence.sign)


def _place(python: Python, case: Case) -> str:
    if not case.source:
        return _nowhere(python)
    return f"{table_constant(case.source.table)}, " * python.storage.numbers_tables + _indices(
        python, case.source.indices
    )


def _nowhere(python: Python) -> str:
    return "START, " * python.storage.numbers_tables + _indices(python, (n.ZERO,) * python.recurrence.rank)


def _indices(python: Python, indices: tuple[Expr, ...]) -> str:
    """A single index needs its comma to make a tuple."""
    return python.listed(indices) + "," * (len(indices) == 1 and not python.storage.numbers_tables)


def _is_better(python: Python, reduction: Reduction, value: str, best: str) -> str:
    test = f"{value} {'>' if reduction.op == 'max' else '<'} {best}"
    return test if _trusts_sentinel(python, reduction) else f"not possible({best}) or {test}"


def _kept(python: Python, reduction: Reduction, best: str, case: Case) -> Lines:
    if reduction.op == "sum":
        return [f"{best} = {python.sum_of(best, case.value, python.numbers.is_float)}"]
    function = reduction.op if _trusts_sentinel(python, reduction) else f"keep_{reduction.op}"
    return [f"{best} = {function}({best}, {python(case.value)})"]


def _cases(
    python: Python,
    reduction: Reduction,
    cases: Sequence[tuple[int, Expr, Case]],
    update: Callable[[int, Case], Lines],
    facts: Facts,
) -> Lines:
    """Each case under its outer condition, its loops and its own condition. Neighbours share what they can."""
    python.line, python.table = reduction.at.line, -1
    groups: list[tuple[tuple[Expr, tuple[n.Loop, ...], Expr], Lines]] = []
    for number, outer, case in cases:
        loops, inside = python.storage.ranges(case)
        inner = python.condition(case.applies, (*facts, outer, *inside), _trusts_sentinel(python, reduction))
        if case.loops and not n.free_variables(inner) and not n.contains(inner, n.Cell, n.Binary, n.Letter, n.Element):
            outer, inner = all_of(outer, inner), n.TRUE
        key = (
            (simplified(outer, facts), loops, inner)
            if case.loops
            else (simplified(all_of(outer, inner), facts), (), n.TRUE)
        )
        body = update(number, case)
        # Sharing loops changes the order of the candidates, which only a search for the first winner minds.
        if groups and groups[-1][0] == key and (not case.loops or (len(body) == 1 and reduction.op != "sum")):
            groups[-1][1].extend(body)
        else:
            groups.append((key, body))
    return [
        line
        for (outer, loops, inner), body in groups
        for line in python.where(outer, python.looped(loops, python.where(inner, body)))
    ]


def reduce_stored(python: Python, reduction: Reduction, with_end: bool, only: Collection[int] | None = None) -> Lines:
    """Return the reduction's value and, `with_end`, the winner's table and cell.

    With `only`, take just those cases, and put the winning case's number first in the end.
    """
    rank = python.recurrence.rank

    def offered(number: int, case: Case) -> Lines:
        if not with_end:
            return _kept(python, reduction, "best", case)
        end = _place(python, case) if only is None else f"{number}, {_place(python, case)}"
        test = _is_better(python, reduction, python(case.value, SUM), "best")
        return block(f"if {test}", [f"best, end = {python(case.value)}, ({end})"])

    cases = [(number, n.TRUE, case) for number, case in enumerate(reduction.cases) if only is None or number in only]
    lines = _cases(python, reduction, cases, offered, length_facts(rank))
    initial = "0" if reduction.op == "sum" else "IMPOSSIBLE"
    if not with_end:
        return [*comment(reduction.text), f"best = {initial}", *lines, "return best"]
    if cases and lines[:2] == offered(cases[0][0], cases[0][2]) and _trusts_sentinel(python, reduction):
        first = lines[1].strip()  # a first case that always applies has nothing to beat
        lines = [first, *lines[2:], "return best, end"] if lines[2:] else [first.replace("best, end =", "return")]
        return [*comment(reduction.text), *lines]
    nowhere = ("" if only is None else "0, ") + _nowhere(python)
    return [*comment(reduction.text), f"best, end = {initial}, ({nowhere})", *lines, "return best, end"]


def _in_row(case: Case, current: Expr = ROW) -> tuple[Expr, Case, tuple[Expr, ...]]:
    """The part of a case that lies in row `row`: when there is one, its case, and its loop variables' values."""
    row = row_of(case)
    order: tuple[Expr, ...] = tuple(n.Variable(loop.variable) for loop in case.loops)
    if row is None:
        return n.Compare("==", current, n.ZERO), case, order
    if row in order:
        loop = case.loops[order.index(row)]
        condition = within(current, loop.low, loop.high or loop.low)
        case = substituted(replace(case, loops=tuple(each for each in case.loops if each is not loop)), {row: current})
        order = tuple(current if value == row else value for value in order)
    else:
        condition = n.Compare("==", current, row)
    if set(n.free_variables(condition)) - {*n.free_variables(current)}:
        return n.TRUE, replace(case, guard=all_of(condition, case.guard)), order
    return condition, case, order


def _row_facts(python: Python) -> Facts:
    return (*length_facts(python.recurrence.rank), within(ROW, n.ZERO, n.Length(0)))


def reads_only_last_row(recurrence: Recurrence) -> bool:
    return all(row_of(case) == n.Length(0) for reduction in recurrence.reductions for case in reduction.cases)


def reduce_row(python: Python, row: str = "row") -> Lines:
    """Let the row in this variable improve `so_far`, which has one entry for each reduction."""
    lines: Lines = []
    for place, reduction in enumerate(python.recurrence.reductions):
        cases = [(number, *_in_row(case, n.Variable(f"@{row}"))[:2]) for number, case in enumerate(reduction.cases)]

        def kept(_: int, case: Case, place: int = place, reduction: Reduction = reduction) -> Lines:
            return _kept(python, reduction, f"so_far[{place}]", case)

        lines += [*comment(reduction.text), *_cases(python, reduction, cases, kept, _row_facts(python))]
    return lines if any(not line.startswith("#") for line in lines) else [*lines, "pass"]


def has_ties(reduction: Reduction) -> bool:
    return len(reduction.cases) != 1 or bool(reduction.cases[0].loops)


def order_width(reduction: Reduction) -> int:
    return 1 + max((len(case.loops) for case in reduction.cases), default=0)


def find_end_in_row(python: Python, reduction: Reduction, ranks: bool = True) -> Lines:
    """Let row `row` improve `best` and `end`. With `ranks`, an end starts with its place among ties."""
    parts = [_in_row(case) for case in reduction.cases]

    def offered(number: int, case: Case) -> Lines:
        if not ranks:
            return [f"best, end = {python(case.value)}, ({_place(python, case)})"]
        order = (n.Number(number), *parts[number][2], *(n.ZERO,) * order_width(reduction))[: order_width(reduction)]
        test = f"{_is_better(python, reduction, 'value', 'best')} or (value == best and here < end)"
        candidate = f"value, here = {python(case.value)}, ({python.listed(order)}, {_place(python, case)})"
        return [candidate, *block(f"if {test}", ["best, end = value, here"])]

    cases = [(number, outer, case) for number, (outer, case, _) in enumerate(parts)]
    return [
        *comment(reduction.text),
        *_cases(python, reduction, cases, offered, _row_facts(python)),
        "return best, end",
    ]


def reduce_lines(python: Python, reduction: Reduction) -> Lines:
    """`reduce_stored` for the cases on fixed rows and columns, which are all that the fast kernels keep."""
    recurrence = python.recurrence
    storage = OnLines(lines=tuple(watched_lines(recurrence)), tables=tuple(recurrence.table_numbers))
    numbers = [number for number, case in enumerate(reduction.cases) if is_on_lines(case)]
    return reduce_stored(python.using(storage), reduction, reduction.has_winner, numbers)
