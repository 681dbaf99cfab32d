"""The walk from the path's end back to its start, which writes the rows from right to left."""

from __future__ import annotations

from collections.abc import Sequence

from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import mark
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, any_of, at_least, constant_difference, difference, expression_of, plus
from dpdsl.language.facts import loop_facts
from dpdsl.language.model import Case
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import ATOM
from dpdsl.language.prover import implies, is_whole
from dpdsl.teaching.conditions import opposite, past_zero, shortest
from dpdsl.teaching.plain.choices import Action, winning_case
from dpdsl.teaching.plain.dialect import Plain
from dpdsl.teaching.plain.ends import table_name


class Traceback:
    def __init__(self, plain: Plain) -> None:
        self.plain, self.recurrence = plain, plain.recurrence
        self.rows = plain.rows
        self.axes = range(self.recurrence.rank)

    def _letters(self, axis: int, first: Expr, last: Expr | None = None) -> str:
        sequence, index = self.recurrence.sequences[axis], last or n.Index(axis)
        if constant_difference(index, first) == 1:
            letter = self.plain(n.Letter(axis, index))
            return f"[{letter}]" if sequence.is_real else letter
        between = ":" if first == n.ZERO or isinstance(first, n.Variable) else " : "
        letters = f"{mark(sequence.name)}[{'' if first == n.ZERO else self.plain(first)}{between}{self.plain(index)}]"
        return f"list({letters})" if sequence.is_real else letters

    def _gaps(self, axis: int, count: Expr) -> list[str]:
        gap = '["-"]' if self.recurrence.sequences[axis].is_real else '"-"'
        return [] if count == n.ZERO else [gap if count == n.ONE else f"{gap} * {self.plain(count, ATOM)}"]

    def _prepended(self, pieces: Sequence[list[str]]) -> Lines:
        values = (" + ".join([*piece, row]) for piece, row in zip(pieces, self.rows, strict=True))
        return [f"{', '.join(self.rows)} = {', '.join(values)}"] if any(pieces) else []

    def _columns(self, source: Sequence[Expr]) -> Lines:
        """The letters of a step pair up from the left, and the rest face gaps."""
        counts = [expression_of(difference(n.Index(axis), source[axis])) for axis in self.axes]
        distinct = tuple(dict.fromkeys(count for count in counts if count != n.ZERO)) or (n.ZERO,)
        width: Expr = distinct[0] if len(distinct) == 1 else n.Call("max", distinct)
        if len(numbers := [number.value for number in distinct if isinstance(number, n.Number)]) == len(distinct):
            width = n.Number(max(numbers))
        return self._prepended(
            [
                [self._letters(axis, source[axis])] * (count != n.ZERO)
                + self._gaps(axis, expression_of(difference(width, count)))
                for axis, count in enumerate(counts)
            ]
        )

    def _gap_run(self, axes: Sequence[int]) -> Lines:
        """All that is left of these sequences, one after the other."""

        def piece(row: int, axis: int) -> list[str]:
            return [self._letters(axis, n.ZERO)] if row == axis else self._gaps(row, n.Index(axis))

        return self._prepended([[part for axis in axes for part in piece(row, axis)] for row in self.axes])

    def _move(self, source: Sequence[Expr], table: str | None = None) -> Lines:
        changes = {self.plain(n.Index(k)): self.plain(source[k]) for k in self.axes if source[k] != n.Index(k)}
        if table and len(self.recurrence.tables) > 1:
            changes = {"table": table_name(table), **changes}
        return [f"{', '.join(changes)} = {', '.join(changes.values())}"] if changes else []

    def _jump(self, case: Case, source: n.Cell, backs: tuple[int, int]) -> Lines:
        """Its last letters pair up, and those before them face gaps."""
        pairing = [plus(n.Index(axis), -back) for axis, back in enumerate(backs)]
        lines, needs = self._columns(pairing), list[Expr]()
        for axis in (1, 0):
            if (count := expression_of(difference(pairing[axis], source.indices[axis]))) != n.ZERO:
                letters = self._letters(axis, source.indices[axis], pairing[axis])
                lines += self._prepended([[letters] if row == axis else self._gaps(row, count) for row in self.axes])
                is_long = at_least(count, n.ZERO)
                needs += [is_long] * (is_whole(count) and not implies((*loop_facts(case.loops), case.guard), is_long))
        if needs:
            lines = block(f"if {self.plain(all_of(*needs))}", lines) + block("else", self._columns(source.indices))
        return lines + self._move(source.indices, source.table)

    def _step(self, case: Case) -> Lines:
        if case.source and case.pairs_from:
            return self._jump(case, case.source, case.pairs_from)
        if case.source:
            return self._columns(case.source.indices) + self._move(case.source.indices, case.source.table)
        if case.is_gap_run:
            return [*self._gap_run(() if self.recurrence.to_origin else self.axes), "break"]
        before = [plus(n.Index(axis), -count) for axis, count in enumerate(case.consumes)]
        return [*self._columns(before), *(self._move(before) if self.recurrence.to_origin else ()), "break"]

    def _shared_step(self, cases: list[Case]) -> tuple[Action, Lines] | None:
        """Cases that differ only in their table take their step together."""
        cells = {case.source.indices if case.source and not (case.loops or case.pairs_from) else None for case in cases}
        if len(cells) > 1 or (cell := cells.pop()) is None:
            return None
        return lambda case: self._move(self.plain.here, case.cells[0].table), self._columns(cell) + self._move(cell)

    def _bases(self) -> tuple[Expr, Expr]:
        """Where a single table's first rules stop the walk, and where among those cells gaps lead to the origin."""
        stops: list[Expr] = []
        runs: list[Expr] = []
        for rule in self.recurrence.rules if len(self.recurrence.tables) == 1 else ():
            kinds = {case.is_gap_run if case.is_start and not any(case.consumes) else None for case in rule.cases}
            if None in kinds or len(kinds) > 1 or n.contains(rule.fits, n.Cell):
                break
            runs += [all_of(*map(opposite, stops), rule.fits)] * (True in kinds)
            stops.append(rule.fits)
        return any_of(*stops), any_of(*runs)

    def _rest(self, goes_on: Expr, runs: Expr, breaks: bool) -> Lines:
        facts = (*self.plain.anywhere, *[opposite(goes_on)] * (not breaks))
        wanted = n.TRUE if self.recurrence.to_origin else runs
        tests = {axis: shortest(all_of(past_zero(axis), wanted), facts) for axis in self.axes}
        tests = {k: shortest(test, (*facts, past_zero(k))) for k, test in tests.items() if test != n.FALSE}
        if set(tests.values()) <= {n.TRUE}:
            lines = self._gap_run(list(tests))
        else:
            runs_in_turn = ((tests[axis], self._gap_run([axis])) for axis in reversed(tests))
            lines = [
                k
                for test, run in runs_in_turn
                for k in (run if test == n.TRUE else block(f"if {self.plain(test)}", run))
            ]
        return ["# The letters that are left face gaps.", *lines] if lines else []

    def lines(self) -> Lines:
        """From the state's variables at the path's end to the finished rows."""
        plain = self.plain
        stops, runs = self._bases()
        goes_on = shortest(all_of(opposite(stops), any_of(*map(past_zero, self.axes))), plain.anywhere)
        body = winning_case(plain, (*plain.anywhere, goes_on), self._step, self._shared_step)
        breaks = any(line.strip() == "break" for line in body)
        return [
            f"{', '.join(self.rows)} = {plain.empty_rows}",
            *block(f"while {plain(goes_on)}", body),
            *self._rest(goes_on, runs, breaks),
        ]

    def result(self) -> str:
        return f"return {self.plain(self.recurrence.termination)}, [{', '.join(self.rows)}]"
