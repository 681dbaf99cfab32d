"""Finding a path's two ends while rows pass by, and the rows of letters once its cells are known."""

from __future__ import annotations

from collections.abc import Callable

from dpdsl.analysis.structure import obstacle
from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.codegen.python import Code
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, plus
from dpdsl.language.model import Case, Recurrence
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import SUM
from dpdsl.language.prover import implies
from dpdsl.teaching.conditions import COLUMN, ROW
from dpdsl.teaching.graph import at_its_cell, at_origin
from dpdsl.teaching.plain.cells import applying
from dpdsl.teaching.plain.dialect import Plain, losing
from dpdsl.teaching.plain.ends import no_path_check, state_names, state_of, termination, wanted_reductions
from dpdsl.teaching.plain.passes import Passes, node


def ends_in_last_row(recurrence: Recurrence) -> bool:
    cases = [case for reduction in recurrence.reductions for case in reduction.cases]
    return all(case.cells and all(cell.indices[0] == n.Length(0) for cell in n.find(case, n.Cell)) for case in cases)


def watching_obstacle(recurrence: Recurrence) -> str | None:
    if jump := next((case for case in recurrence.cases if case.pairs_from), None):
        return obstacle(jump, "this case passes over letters, and a path of cells alone would not say which")
    cases = (case for reduction in recurrence.reductions for case in reduction.cases)
    several = next((case for case in cases if n.contains(case, n.Cell) and not case.source), None)
    if several and not ends_in_last_row(recurrence):
        return obstacle(several, "this case of the termination does not read a single cell")
    return None


def _if_better(plain: Plain, case: Case, test: Expr, better: str, changes: dict[str, str]) -> Lines:
    lines = block(f"if {plain(all_of(test, Code(better)))}", [f"{', '.join(changes)} = {', '.join(changes.values())}"])
    for loop in reversed(case.loops):
        lines = block(f"for {mark(loop.variable)} in {plain.span(loop.low, loop.high or loop.low)}", lines)
    return lines


def _watched(plain: Plain, number: int, traces: bool, keeps_ties: bool) -> tuple[Lines, Lines]:
    """For one reduction, the statements before the pass and those at each cell."""
    reduction, best = plain.recurrence.reductions[number], plain(n.Reduced(number))
    beats = ">" if reduction.op == "max" else "<"
    forms = [
        at_its_cell(case, 2) if case.source else (case, tuple(n.Variable(loop.variable) for loop in case.loops))
        for case in reduction.cases
    ]
    # A pass meets cells row by row, which is not always the order in which the termination lists them.
    in_order = all(case.is_start for case, _ in forms[:-1]) and forms[-1][1] in ((), (ROW,), (COLUMN,), (ROW, COLUMN))
    ranks = traces and keeps_ties and not in_order
    initial = {best: losing(reduction.op), **({"end": "None"} if traces else {}), **({"order": "()"} if ranks else {})}
    before: Lines = []
    inside: Lines = []
    for place, (form, order) in enumerate(forms):
        siblings = [form, *[Case(n.ZERO)] * (len(forms) > 1 or bool(reduction.cases[place].loops))]
        for case, test in applying(plain, siblings, reduction.op, plain.anywhere):
            if case is not form:
                continue
            value, rank = plain(case.value, SUM), f"({place}, {plain.listed(order)})".replace(", )", ",)")
            end = node(plain, case.source) if case.source else "None"
            changes = {name: {"end": end, "order": rank}.get(name, value) for name in initial}
            if place == 0 and case.is_start and test == n.TRUE and not case.loops:
                initial = changes
                continue
            better = f"{value} {beats} {best}"
            better = f"({better} or {value} == {best} and {rank} < order)" if ranks else better
            (inside if case.source else before).extend(_if_better(plain, case, test, better, changes))
    return [f"{', '.join(initial)} = {', '.join(initial.values())}", *before], inside


def watched_ends(passes: Passes, traces: bool, keeps_ties: bool, sweep: Callable[[Lines], Lines]) -> Lines:
    """The reductions, and `end` with `traces`. `sweep` runs a pass with these statements after each row."""
    plain, recurrence = passes.whole, passes.recurrence
    if ends_in_last_row(recurrence):
        cases = [case for reduction in recurrence.reductions for case in reduction.cases]
        if traces and len(cases) == 1 and not cases[0].loops and recurrence.termination == n.Reduced(0):
            end = [f"end = {', '.join(state_of(plain, cases[0].cells[0]))}"]
            return sweep([]) + termination(plain, traces=False) + end
        end = [f"end = {', '.join(state_names(plain))}"] * traces
        return sweep([]) + termination(plain, traces) + end
    numbers = wanted_reductions(plain, traces)
    parts = [_watched(plain, k, traces and k == plain.recurrence.traceback, keeps_ties) for k in numbers]
    each_cell = [line for _, inside in parts for line in inside]
    each_row = block(f"for {passes.j} in {plain.span(n.ZERO, n.Length(1))}", each_cell)
    return [*(line for before, _ in parts for line in before), *sweep(each_row), *no_path_check(plain, traces)]


def _gap_run(plain: Plain) -> str:
    return f"[(0, 0), ({plain(ROW)}, 0)]"


def _lead(plain: Plain, case: Case) -> str | None:
    """The cells that a start puts before its own. None if it can have none, since it is at the origin."""
    if implies((*plain.anywhere, case.guard), at_origin(2)):
        return None
    if case.is_gap_run and not plain.recurrence.to_origin:
        return _gap_run(plain)
    before = tuple(plus(index, -count) for index, count in zip(plain.here, case.consumes, strict=True))
    return f"[({plain.listed(before)})]" if any(case.consumes) else "[]"


class Starts:
    """The cases that start a path. They need telling apart only if they differ in the letters that they take."""

    def __init__(self, passes: Passes) -> None:
        self.passes, self.plain = passes, passes.plain
        self.leads = [_lead(self.plain, case) for _, case in passes.starts]
        kinds = {lead for lead in self.leads if lead}
        if None in self.leads and kinds != {_gap_run(self.plain)}:
            kinds.add("[]")
        self.common = kinds.pop() if len(kinds) == 1 else None

    def best(self, scored: Callable[[str, Expr], tuple[Expr, Expr]], finds_cell: bool) -> tuple[Lines, Lines]:
        """The statements before and at a cell. `scored` gives a start's extra test and the value to compare."""
        plain, lines = self.plain, []
        for (table, case), lead in zip(self.passes.starts, self.leads, strict=True):
            test, value = scored(table, case.value)
            changes = {"opening": plain(value)}
            changes |= {"start": node(plain, n.Cell(table, plain.here))} if finds_cell else {}
            changes |= {} if self.common else {"lead": lead or "[]"}
            better = f"{plain(value, SUM)} {'>' if plain.op == 'max' else '<'} opening"
            lines += _if_better(plain, case, all_of(test, plain.applies(case, plain.anywhere)), better, changes)
        return [f"opening = {plain.impossible}"], lines

    def cells(self) -> Lines:
        """The whole path, given its `start` and `end`."""
        passes, (i, j) = self.passes, map(self.plain, self.plain.here)
        whole = f"path({'start' if passes.is_free else passes.first}, end)"
        if self.common == "[]":
            lines = [f"cells = {whole}"]
        elif self.common:
            lines = [f"{'_, ' * passes.has_several}{i}, {j} = start", f"cells = {self.common} + {whole}"]
        else:
            lines = [f"cells = lead + {whole}"]
        pads = self.plain.recurrence.to_origin and passes.is_free
        return lines + ["cells = [(0, 0), (cells[0][-2], 0), *cells]  # gaps lead back to the origin"] * pads


def empty_result(plain: Plain) -> Lines:
    recurrence = plain.recurrence
    if recurrence.traceback is None or not any(k.is_start for k in recurrence.reductions[recurrence.traceback].cases):
        return []
    return block("if end is None", [f"return {plain(recurrence.termination)}, [{plain.empty_rows}]"])


def spelt_out(passes: Passes) -> Lines:
    """From the path's `cells` to the result."""
    plain, (i, j) = passes.plain, (passes.i, passes.j)
    skipped = "*_, " * passes.has_several
    step = [f"width = max({i} - top, {j} - left)"]
    for row, sequence, first, last in zip(plain.rows, plain.recurrence.sequences, ("top", "left"), (i, j), strict=True):
        letters = f"{mark(sequence.name)}[{first}:{last}]"
        gaps = f'["-"] * (width - ({last} - {first}))'
        step.append(f"{row} += [*{letters}] + {gaps}" if sequence.is_real else f'{row} += {letters}.ljust(width, "-")')
    return [
        "# The letters of each step pair up from the left, and the rest face gaps.",
        f"{', '.join(plain.rows)} = {plain.empty_rows}",
        *block(f"for ({skipped}top, left), ({skipped}{i}, {j}) in pairwise(cells)", step),
        f"return {plain(plain.recurrence.termination)}, [{', '.join(plain.rows)}]",
    ]


def score_alone(passes: Passes) -> Lines:
    """One pass over the rules as they were written."""
    plain = passes.whole
    rows, columns = (plain.span(n.ZERO, n.Length(axis)) for axis in range(2))

    def sweep(each_row: Lines) -> Lines:
        return passes.sweep(plain, rows, columns, f"{passes.i} - {passes.reach}", each_row)

    return [*watched_ends(passes, False, False, sweep), f"return {plain(plain.recurrence.termination)}"]


def first_pass(passes: Passes, finished: Callable[[str], str], keeps_ties: bool) -> Lines:
    call = f"forward({passes.first}, {passes.plain.listed((n.Length(0), n.Length(1)))})"

    def sweep(each_row: Lines) -> Lines:
        if each_row:
            return block(f"for {passes.i}, {passes.tables} in {call}", passes.unpacked() + each_row)
        return [f"{', '.join(map(mark, passes.names))} = {finished(call)}{'.values()' * passes.has_several}"]

    lines = watched_ends(passes, True, keeps_ties, sweep)
    return ["# One pass finds the score, and where the path ends.", *lines, *empty_result(passes.plain)]
