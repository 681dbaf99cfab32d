"""A global recurrence as an automaton: for each part of the table and each table, the moves that lead there."""

from __future__ import annotations

import pickle
from typing import NamedTuple

from dpdsl.analysis.parts import DIAGONAL, LEFT, SAME, UP, Reader, Unfit, constant, part, with_same
from dpdsl.analysis.program import Program
from dpdsl.analysis.regions import affine_terms
from dpdsl.analysis.structure import fixed_offsets_obstacle
from dpdsl.language import nodes as n
from dpdsl.language.algebra import substituted, total
from dpdsl.language.evaluate import Evaluation, compiled
from dpdsl.language.model import Case, Recurrence, Table
from dpdsl.language.storage import fingerprint
from dpdsl.support import store
from dpdsl.support.memo import derived, remembered

ORIGIN, FIRST_COLUMN, FIRST_ROW, INSIDE = range(4)  # a cell's part is (i > 0) + 2 * (j > 0)
START, STAY = -1, (0, 0)


class Move(NamedTuple):
    """A start's `offset` is what it consumes, and its weight is `weights[0]` plus `weights[1]` for each letter passed.

    Any other move's `weights` are for different letters and for equal ones. Each is a place in `Automaton.weights`,
    or None where the move does not apply.
    """

    case: int
    source: int
    offset: tuple[int, ...]
    weights: tuple[int | None, ...]


class Automaton(NamedTuple):
    moves: tuple[tuple[tuple[Move, ...], ...], ...]  # by part and table, in the order that breaks ties
    ends: tuple[int, ...]  # the tables that the termination reads in the last cell, in that order
    weights: tuple[Evaluation, ...]


class _AutomatonReader(Reader):
    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self.weights: dict[n.Expr, int] = {}

    def _place(self, weight: n.Expr, case: Case) -> int:
        return self.weights.setdefault(constant(weight, case), len(self.weights))

    def _start(self, number: int, case: Case, where: int) -> Move:
        if where == INSIDE:
            raise Unfit(case, "a path can start anywhere, and this needs a global alignment")
        constants, down, across, rest = affine_terms(case.value)
        if rest or case.loops or any(case.consumes) or not (where == ORIGIN or case.is_gap_run or case.value == n.ZERO):
            raise Unfit(case, "the first row and column must change by a constant")
        slope = {ORIGIN: [], FIRST_COLUMN: down, FIRST_ROW: across}[where]
        return Move(number, START, STAY, (self._place(total(constants), case), self._place(total(slope), case)))

    def moves(self, table: Table, where: int) -> tuple[Move, ...]:
        facts = part(bool(where & 1), bool(where & 2))
        if (rule := self.rule_of(table, facts)) is None:
            return ()
        first, compared = self.recurrence.first_cases[id(rule)], n.transform(rule, with_same)
        sides = [dict(self.cases(substituted(compared, {SAME: same}), facts, first)) for same in (n.FALSE, n.TRUE)]
        moves = []
        for number, case in sorted((sides[0] | sides[1]).items()):
            if case.source is None:
                moves.append(self._start(number, case, where))
                continue
            if case.offset not in (STAY, DIAGONAL, UP, LEFT):
                raise Unfit(case, "this case does not read the cell or one of its three neighbours")
            weights = [self._place(side[number].weight or n.ZERO, case) if number in side else None for side in sides]
            if case.offset != DIAGONAL and weights[0] != weights[1]:
                raise Unfit(case, "only a pair's weight may depend on the letters")
            if case.offset == STAY and case.weight != n.ZERO:
                raise Unfit(case, "this case adds a weight without taking a letter")
            moves.append(Move(number, self.recurrence.table_numbers[case.source.table], case.offset, tuple(weights)))
        return tuple(moves)

    def ends(self) -> tuple[int, ...]:
        recurrence, found = self.recurrence, []
        reduction = recurrence.reductions[0] if len(recurrence.reductions) == 1 else None
        if reduction is None or (reduction.op != ("max", "min")[recurrence.sign < 0] and len(reduction.cases) > 1):
            raise Unfit(recurrence.termination, "the termination is not the best of the tables in their last cell")
        for case in (each for each in reduction.cases if self.holds(each.guard, (), each)):
            if (
                not case.source
                or case.value != case.source
                or case.source.indices != (n.Length(0), n.Length(1))
                or case.loops
            ):
                raise Unfit(case, "a path can end before the last cell, and this needs a global alignment")
            found.append(recurrence.table_numbers[case.source.table])
        return tuple(found)


def _deciding_params(recurrence: Recurrence) -> tuple[str, ...]:
    guards = [node.guard for whole in recurrence.body for node in n.walk(whole) if hasattr(node, "guard")]
    return tuple(dict.fromkeys(param.name for guard in guards for param in n.find(guard, n.Param)))


def automaton_of(program: Program) -> Automaton | str:
    """For a program that compares letters. A string is the obstacle. Params outside guards do not change it."""
    recurrence = program.recurrence

    def read() -> bytes:
        if found := fixed_offsets_obstacle(recurrence):
            return pickle.dumps(found)
        reader = _AutomatonReader(program)
        try:
            moves = [tuple(reader.moves(table, where) for table in recurrence.tables) for where in range(3, -1, -1)]
            return pickle.dumps((tuple(moves[::-1]), reader.ends(), tuple(reader.weights)))
        except Unfit as reason:
            return pickle.dumps(str(reason))

    def stored() -> Automaton | str:
        """Reading it takes longer than most alignments, so it is kept on disk, unless it depends on params."""
        name = store.digest(derived(recurrence, fingerprint), store.code_digest())
        found = pickle.loads(read()) if decided else store.cached(f"{name}.moves", read, pickle.loads)
        return found if isinstance(found, str) else Automaton(found[0], found[1], tuple(map(compiled, found[2])))

    decided = tuple([program.values[name] for name in derived(recurrence, _deciding_params)])
    return remembered(recurrence, (Automaton, decided), stored)
