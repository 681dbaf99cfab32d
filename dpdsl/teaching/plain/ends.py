"""The termination, read from finished tables: the score, and the cell where the path ends."""

from __future__ import annotations

from dataclasses import replace
from itertools import groupby

from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.codegen.python import Code
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, applicability, conjuncts, has_value, total
from dpdsl.language.model import Case, Reduction
from dpdsl.language.nodes import Expr
from dpdsl.teaching.conditions import opposite
from dpdsl.teaching.plain.cells import applying, best_of, listing
from dpdsl.teaching.plain.dialect import Plain, losing

NO_PATH = 'raise ValueError("no path reaches the termination")'


def table_name(table: str) -> str:
    return f'"{mark(table)}"'


def state_names(plain: Plain) -> list[str]:
    """The variables that say where a traceback is."""
    return ["table"] * (len(plain.recurrence.tables) > 1) + [*map(plain, plain.here)]


def state_of(plain: Plain, cell: n.Cell) -> list[str]:
    return [table_name(cell.table)] * (len(plain.recurrence.tables) > 1) + [*map(plain, cell.indices)]


def _end_of(plain: Plain, case: Case) -> list[str]:
    """A constant ends an empty path, at the origin."""
    return state_of(plain, case.source or n.Cell(plain.recurrence.tables[0].name, (n.ZERO,) * len(plain.here)))


def _within_band(case: Case) -> Case:
    """A range over all the columns of each row becomes one over the band."""
    if len(case.loops) != 2 or not case.source:
        return case
    outer, inner = case.loops
    if case.source.indices != (n.Variable(outer.variable), n.Variable(inner.variable)):
        return case
    low, high = (total((case.source.indices[0], Code(edge))) for edge in ("low", "high"))
    ends = n.Call("max", (inner.low, low)), n.Call("min", (inner.high or inner.low, high))
    return replace(case, loops=(outer, n.Loop(inner.variable, *ends)))


def _best_end(plain: Plain, best: str, op: str, tested: list[tuple[Case, Expr]], is_sure: bool) -> Lines:
    names, ends = state_names(plain), [_end_of(plain, case) for case, _ in tested]
    ranged = any(case.loops for case, _ in tested)
    varying = [k for k in range(len(names)) if ranged or len({end[k] for end in ends}) != 1]
    fixed = [k for k in range(len(names)) if k not in varying]
    start = [f"{', '.join(names[k] for k in fixed)} = {', '.join(ends[0][k] for k in fixed)}"] if fixed else []
    if not varying:
        return best_of(plain, f"{best} = ", op, tested, plain.outset) + start

    def entry(case: Case) -> str:
        return f"({', '.join([plain(case.value), *(_end_of(plain, case)[k] for k in varying)])})"

    def outside(each: tuple[Case, Expr]) -> Expr:
        return all_of(*(part for part in conjuncts(each[1]) if not n.free_variables(part)))

    lines: Lines = []
    for test, same_test in groupby(tested, outside):
        added: Lines = []
        for has_loops, group in groupby(same_test, lambda each: bool(each[0].loops)):
            opening = "ends += [" if lines or added or test != n.TRUE else "ends = ["
            if not has_loops:
                added += listing(opening, [(entry(case), None) for case, _ in group], "]")
            for case, whole in group if has_loops else ():
                inside = all_of(*(part for part in conjuncts(whole) if n.free_variables(part)))
                added.append(f"{opening}{entry(case)}{plain.ranges(case.loops, inside)}]")
                opening = "ends += ["
        lines += added if test == n.TRUE else [*["ends = []"] * (not lines), *block(f"if {plain(test)}", added)]
    has_any = any(test == n.TRUE and plain.is_sure((n.Clause(n.ZERO, k.loops),), plain.anywhere) for k, test in tested)
    default = "" if has_any or is_sure else f", default=({', '.join([losing(op), *['None'] * len(varying)])})"
    targets = ", ".join([best, *(names[k] for k in varying)])
    return [*(lines or ["ends = []"]), f"{targets} = {op}(ends, key=lambda end: end[0]{default})", *start]


def is_sure(plain: Plain, reduction: Reduction) -> bool:
    return reduction.op == "sum" or plain.is_sure(reduction.cases, plain.outset)


def no_path_check(plain: Plain, traces: bool) -> Lines:
    """Raise unless the score exists, and the path's end too if it is wanted."""
    recurrence = plain.recurrence

    def exists(part: Expr) -> Expr:
        is_known = isinstance(part, n.Reduced) and plain.absorbs and is_sure(plain, recurrence.reductions[part.number])
        return n.TRUE if is_known else has_value(part)

    end = exists(n.Reduced(recurrence.traceback)) if traces and recurrence.traceback is not None else n.TRUE
    takes_log = any(call.function.startswith("log") for call in n.find(recurrence.termination, n.Call))
    is_finite = n.Possible(recurrence.termination) if takes_log else n.TRUE
    needed = all_of(applicability(recurrence.termination, exists), end, is_finite)
    return [] if needed == n.TRUE else block(f"if {plain(opposite(needed))}", [NO_PATH])


def wanted_reductions(plain: Plain, traces: bool) -> list[int]:
    recurrence = plain.recurrence
    read = {reduced.number for reduced in n.find(recurrence.termination, n.Reduced)}
    return [k for k in range(len(recurrence.reductions)) if k in read or (traces and k == recurrence.traceback)]


def termination_of(plain: Plain, number: int, traces: bool = False, is_banded: bool = False) -> Lines:
    reduction, best = plain.recurrence.reductions[number], plain(n.Reduced(number))
    tested = applying(plain, reduction.cases, reduction.op, plain.outset)
    tested = [(_within_band(case) if is_banded else case, test) for case, test in tested]
    if traces and number == plain.recurrence.traceback:
        return _best_end(plain, best, reduction.op, tested, is_sure(plain, reduction))
    return best_of(plain, f"{best} = ", reduction.op, tested, plain.outset)


def termination(plain: Plain, traces: bool, is_banded: bool = False) -> Lines:
    """Work out the reductions. With `traces`, the state's variables are left at the path's end."""
    numbers = wanted_reductions(plain, traces)
    return [line for k in numbers for line in termination_of(plain, k, traces, is_banded)] + no_path_check(
        plain, traces
    )
