"""The proof that a recurrence is a global alignment with free matches, a price for mismatches, and lines of gaps.

In that model no cost falls along a diagonal, which is what the wavefront needs. Adding a constant for each letter
consumed moves every global path alike, and is chosen so that equal letters cost nothing.

The model lets any gap follow any other. A recurrence that forbids some of those has the same best cost, if a path with
such a turn can always be replaced by one that is no worse. A traceback then takes only the recurrence's own moves.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from dpdsl.analysis.moves import FIRST_COLUMN, INSIDE, ORIGIN, START, STAY, Automaton, Move, automaton_of
from dpdsl.analysis.parts import DIAGONAL, LEFT, UP, Unfit
from dpdsl.analysis.program import Program
from dpdsl.analysis.structure import obstacle
from dpdsl.language.evaluate import Fault, Frame
from dpdsl.support.memo import remembered

NEVER = 1 << 40  # the cost of what is impossible
PAIR = 1  # in `GapModel.arrivals`; line k is the bit 2 << k
_MOST_COST = 1 << 20
_ALONG = (UP, LEFT)

Arrival = tuple[int, tuple[int, ...]]  # a table, and the offset of a step into it


class Line(NamedTuple):
    """A gap that consumes k letters on `axis` costs `opening + (k - 1) * extension`."""

    axis: int
    opening: int
    extension: int


class PricedMove(NamedTuple):
    """A start costs `costs[0]`, and `costs[1]` for each letter before it. Others: for different and equal letters."""

    case: int
    source: int
    offset: tuple[int, ...]
    costs: tuple[int, int]


@dataclass(frozen=True)
class GapModel:
    """A path of cost `c` through `m` and `n` letters scores `sign * (rewards . (m, n) - first - unit * c) / 2`."""

    mismatch: int  # NEVER if different letters cannot pair
    lines: tuple[Line, ...]
    unit: int
    rewards: tuple[int, int]
    first: int
    moves: tuple[tuple[tuple[PricedMove, ...], ...], ...]  # by part and table, in the order that breaks ties
    ends: tuple[int, ...]
    arrivals: tuple[int, ...]  # for each table, the bits of the last steps of the paths that it holds
    origin: tuple[int, ...]  # each table's cost in the first cell
    # For the first column and row, if they have rules of their own: each table's cost in the second cell.
    # Each further cell adds the extension.
    edges: tuple[tuple[int, ...] | None, ...]

    @property
    def extension(self) -> int:
        """The least that a change of diagonal costs."""
        return min(line.extension for line in self.lines)

    @property
    def depth(self) -> int:
        """The dearest single step: a front is made from so many before it."""
        return max(self.mismatch % NEVER, *(line.opening for line in self.lines))


class _Prover:
    """Works in the recurrence's own weights, signed as costs."""

    def __init__(self, program: Program, automaton: Automaton) -> None:
        self.recurrence, self.automaton, frame = program.recurrence, automaton, Frame(program.values)
        self.costs = {None: math.inf} | {
            place: -self.recurrence.sign * weight(frame) for place, weight in enumerate(automaton.weights)
        }
        self.entering: dict[Arrival, list[Move]] = {}
        self.holding: list[set[Arrival]] = []
        for table, moves in enumerate(automaton.moves[INSIDE]):
            self.holding.append(set())
            for move in moves:
                if move.offset != STAY:
                    self.entering.setdefault((table, move.offset), []).append(move)
                self.holding[table] |= self.holding[move.source] if move.offset == STAY else {(table, move.offset)}

    def unfit(self, arrival: Arrival, reason: str) -> Unfit:
        return Unfit(self.recurrence.cases[self.entering[arrival][0].case], reason)

    def entry(self, values: list[float], arrival: Arrival, same: int = 0) -> float:
        """The cost of an arrival from a cell whose tables have these values."""
        return min(values[move.source] + self.costs[move.weights[same]] for move in self.entering[arrival])

    def after(self, arrival: Arrival) -> list[float]:
        return [0 if arrival in held else math.inf for held in self.holding]

    def edge_cell(self, where: int, before: list[float], letters: int) -> list[float]:
        values: list[float] = []
        for moves in self.automaton.moves[where]:
            costs = (
                self.costs[move.weights[0]] + letters * self.costs[move.weights[1]]
                if move.source == START
                else (values if move.offset == STAY else before)[move.source] + self.costs[move.weights[0]]
                for move in moves
            )
            values.append(min(costs, default=math.inf))
        return values

    def model(self) -> GapModel:
        pairs = [arrival for arrival in self.entering if arrival[1] == DIAGONAL]
        self.gaps = [arrival for arrival in self.entering if arrival[1] != DIAGONAL]
        if len(pairs) != 1 or {offset for _, offset in self.gaps} != set(_ALONG):
            raise Unfit(self.recurrence, "this needs one table that pairs letters, and gaps in both sequences")
        self.pair, paired = pairs[0], self.after(pairs[0])
        self.different, self.same = (self.entry(paired, self.pair, same) for same in (0, 1))
        if self.different <= self.same:
            raise self.unfit(self.pair, "equal letters must score better than different ones")
        self.opening = {gap: self.entry(paired, gap) for gap in self.gaps}
        self.extension = {gap: self.entry(self.after(gap), gap) for gap in self.gaps}
        for gap in self.gaps:
            if not self.extension[gap] <= self.opening[gap] < math.inf:
                raise self.unfit(gap, "a gap must be able to open after a pair, and to go on at no higher a price")
            self.check_follows(self.after(gap), 0, gap)
        for arrival in self.entering:
            if not any(arrival in self.holding[table] for table in self.automaton.ends):
                raise self.unfit(arrival, "the termination must accept a path that ends with this case")
        origin = self.edge_cell(ORIGIN, [], 0)
        first = self.entry(origin, self.pair, 1) - self.same
        if first == math.inf or self.entry(origin, self.pair) != first + self.different:
            raise self.unfit(self.pair, "a path must be able to begin with a pair")
        return self.priced(origin, first, [self.edge(axis, origin, first) for axis in range(2)])

    def check_follows(self, values: list[float], cost: float, gap: Arrival) -> None:
        """What can follow a gap that has cost so much, in a cell whose tables have these values."""
        if [self.entry(values, self.pair, same) - cost for same in (0, 1)] != [self.different, self.same]:
            raise self.unfit(self.pair, "a pair must score the same after a gap as after a pair")
        for other in (each for each in self.gaps if each != gap):
            entry = self.entry(values, other) - cost
            # Two gaps in one sequence can always be joined; one in each can give up a letter for a mismatch.
            is_needless = other[1] == gap[1] or self.different <= self.extension[gap] + self.extension[other]
            if entry < self.opening[other] or (entry > self.opening[other] and not is_needless):
                raise self.unfit(other, "with these params, this gap must open after another as it does after a pair")

    def edge(self, axis: int, origin: list[float], first: float) -> list[float] | None:
        where, along = FIRST_COLUMN + axis, _ALONG[axis]
        gaps = [gap for gap in self.gaps if gap[1] == along]
        inside = (
            tuple(move for move in moves if move.offset in (STAY, along)) for moves in self.automaton.moves[INSIDE]
        )
        if tuple(inside) == self.automaton.moves[where]:
            if any(self.entry(origin, gap) != first + self.opening[gap] for gap in gaps):
                raise self.unfit(gaps[0], "a gap at the start must score as any other")
            return None
        extension, second = self.extension[gaps[0]], self.edge_cell(where, origin, 1)
        slopes = {
            self.costs[move.weights[1]] for moves in self.automaton.moves[where] for move in moves if move.source < 0
        }
        # Once every table has grown by the extension, and every start grows by it, they go on doing so.
        is_steady = slopes <= {extension} and self.edge_cell(where, second, 2) == [each + extension for each in second]
        cost = first + self.opening[gaps[0]]
        if len(gaps) > 1 or not is_steady or self.entry(second, self.pair, 1) != cost + self.same:
            raise self.unfit(gaps[0], f"the first {('column', 'row')[axis]} must score as a run of these gaps")
        self.check_follows(second, cost, gaps[0])
        return second

    def priced(self, origin: list[float], first: float, edges: list[list[float] | None]) -> GapModel:
        """Costs are doubled, so that the rewards are whole. Those also make gaps in the two sequences equally dear."""
        down, across = (min(self.extension[gap] for gap in self.gaps if gap[1] == along) for along in _ALONG)
        rewards = int(across - down - self.same), int(down - across - self.same)
        if down + across <= self.same:
            raise self.unfit(self.gaps[0], "a pair of equal letters must score better than two gaps")

        def moved(cost: float, offset: tuple[int, ...] = STAY) -> float:
            return 2 * cost + rewards[0] * offset[0] + rewards[1] * offset[1]

        def costs(move: Move, where: int) -> list[float]:
            one, other = (self.costs[place] for place in move.weights)
            if move.source == START:
                return [moved(one - first), moved(other, (where & 1, where >> 1))]
            return [moved(one, move.offset), moved(other, move.offset)]

        moves = [
            [[costs(move, where) for move in table] for table in tables]
            for where, tables in enumerate(self.automaton.moves)
        ]
        cells = [[moved(each - first) for each in origin]]
        cells += [[moved(each - first, _ALONG[axis]) for each in edge or ()] for axis, edge in enumerate(edges)]
        steps = [cost for table in moves[INSIDE] for move in table for cost in move if cost < math.inf]
        every = [cost for tables in (*moves, [cells]) for table in tables for each in table for cost in each]
        unit = math.gcd(*(int(cost) for cost in every if cost < math.inf))
        if min(steps) < 0 or max(abs(cost) for cost in every if cost < math.inf) > min(unit * _MOST_COST, NEVER):
            raise Unfit(self.recurrence, "the weights are too far apart for a front at every cost")

        def whole(cost: float) -> int:
            return NEVER if cost == math.inf else int(cost) // unit

        bits = {self.pair: PAIR} | {gap: 2 << number for number, gap in enumerate(self.gaps)}
        return GapModel(
            whole(moved(self.different, DIAGONAL)),
            tuple(
                Line(gap[1][1], whole(moved(self.opening[gap], gap[1])), whole(moved(self.extension[gap], gap[1])))
                for gap in self.gaps
            ),
            unit,
            rewards,
            int(2 * first),
            tuple(
                tuple(
                    tuple(
                        PricedMove(*move[:3], (whole(each[0]), whole(each[1])))
                        for move, each in zip(*pair, strict=True)
                    )
                    for pair in zip(*tables, strict=True)
                )
                for tables in zip(self.automaton.moves, moves, strict=True)
            ),
            self.automaton.ends,
            tuple(sum(map(bits.__getitem__, held)) for held in self.holding),
            tuple(map(whole, cells[0])),
            tuple(tuple(map(whole, edge)) or None for edge in cells[1:]),
        )


def gap_model_of(program: Program) -> GapModel | str:
    """For a program that compares letters. A string is the obstacle."""

    def compute() -> GapModel | str:
        automaton = automaton_of(program)
        if isinstance(automaton, str):
            return automaton
        if program.is_float:
            return obstacle(program.recurrence, "a front for each cost needs whole weights, or short decimals")
        try:
            return _Prover(program, automaton).model()
        except Unfit as reason:
            return str(reason)
        except Fault as fault:
            return obstacle(program.recurrence, str(fault))

    return remembered(program, GapModel, compute)


def proven_gap_model(program: Program) -> GapModel:
    """For a caller that has ruled out an obstacle."""
    model = gap_model_of(program)
    assert isinstance(model, GapModel)
    return model
