"""Finding the cell that is to blame for a fault, or for an impossible termination."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress

from dpdsl.analysis.problem import Problem
from dpdsl.errors import Error, RecurrenceError
from dpdsl.kernels.reference.interpreter import Interpreter, State, state_text
from dpdsl.kernels.reference.kernel import interpreter_for
from dpdsl.kernels.task import Band
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import OUT_OF_RANGE, READS_AHEAD, Fault, Frame, compiled, instances
from dpdsl.language.notation import Notation
from dpdsl.running.warmup import seconds_to_interpret

MOST_SECONDS = 2.0  # that the interpreter may spend on a better message
_MOST_STEPS = 10_000


@contextmanager
def naming_the_cell(problem: Problem, band: Band | None = None) -> Iterator[None]:
    """Compiled code knows only the line of a read that goes astray. The interpreter's error has the cell too."""
    try:
        yield
    except RecurrenceError as error:
        is_astray = any(f"{fault}\n" in str(error) for fault in (OUT_OF_RANGE, READS_AHEAD))
        if is_astray and seconds_to_interpret(problem) < MOST_SECONDS:
            try:
                interpreter_for(problem, band).fill()
            except RecurrenceError as better:
                raise better from None
        raise


def _lacking(filled: Interpreter, cases: tuple[n.Clause, ...], frame: Frame) -> Iterator[tuple[n.Cell, State]]:
    """The reads that have no value, and where they lead."""
    for case in cases:
        for _ in instances(n.Clause(n.ZERO, case.loops))(frame):
            for cell in n.find(case.value, n.Cell):
                with suppress(Fault, KeyError, Error):  # an index may need what the case lacks, or an inner range
                    state = State(cell.table, tuple(compiled(index)(frame) for index in cell.indices))
                    if filled.value(*state) is None:
                        yield cell, state


def first_impossible(filled: Interpreter) -> str:
    """A clause on the cell that the impossible reads lead back to, or nothing if that is far or unclear."""
    recurrence = filled.recurrence
    cases: tuple[n.Clause, ...] = tuple(case for reduction in recurrence.reductions for case in reduction.cases)
    state, seen = None, set[State]()
    while len(seen) < _MOST_STEPS:
        reads = _lacking(filled, cases, filled.frame_at(state.cell if state else (), {}))
        outside = None
        for cell, source in reads:
            if filled.has(*source) and source not in seen:
                break
            outside = outside or (cell, source)
        else:
            if outside is None:
                return f"; no case applies at {state_text(state)}" if state else ""
            subject = f"the first impossible cell is {state_text(state)}, where" if state else "there,"
            read = Notation(recurrence, state.table if state else None)(outside[0])
            return f"; {subject} {read} is {state_text(outside[1])}, outside the table"
        state, rule = source, filled.options(*source)[0]
        seen.add(state)
        if rule is None:
            return f"; the first impossible cell is {state_text(state)}, which no rule fits"
        cases = rule.cases
    return ""
