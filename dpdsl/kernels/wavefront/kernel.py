"""The wavefront's vector code as a kernel. It gives up as soon as it expects its rival to be quicker."""

from __future__ import annotations

from itertools import accumulate

from dpdsl.analysis.gap_model import NEVER, GapModel, gap_model_of, proven_gap_model
from dpdsl.analysis.likeness import divergence
from dpdsl.analysis.moves import INSIDE, START
from dpdsl.analysis.problem import Problem
from dpdsl.kernels.base import Capability, Cost
from dpdsl.kernels.module import Module
from dpdsl.kernels.native import NativeKernel
from dpdsl.kernels.task import Task
from dpdsl.language.model import Recurrence

_FRONT_COST = 20  # nanoseconds
MOST_CERTAIN = 1 << 22  # of the cost that the lengths alone imply: every lower cost takes a front, even an empty one
_FIELDS = "SIGN MISMATCH UNIT REWARD_A REWARD_B FIRST EXTENSION DEPTH LOOKBACK TABLES HAS_OWN_COLUMN HAS_OWN_ROW"
_LISTS = "MOVES ENDS END_OF_ENDS"
_MOVE_WORDS = 6


def _lines(model: GapModel) -> tuple[tuple[int, bool, int], ...]:
    """Each line's axis, whether it needs a front of its own, and, if both axes have the same, its first twin."""
    prices = [line[1:] for line in model.lines]
    is_symmetric = all(prices.count(price) == 2 for price in prices)
    return tuple(
        (line.axis, line.opening != line.extension, prices.index(line[1:]) if is_symmetric else number)
        for number, line in enumerate(model.lines)
    )


def _cell_cost(model: GapModel) -> float:
    return round(1.1 + 0.1 * sum(has_front for _, has_front, _ in _lines(model)), 2)


def _arguments(model: GapModel, recurrence: Recurrence) -> list[int]:
    dearest = max(cost for moves in model.moves[INSIDE] for move in moves for cost in move.costs if cost < NEVER)
    tables = len(model.arrivals)
    head = [recurrence.sign, model.mismatch, model.unit, *model.rewards, model.first, model.extension, model.depth]
    head += [dearest + model.depth, tables, *(edge is not None for edge in model.edges)]
    body = [cost for line in model.lines for cost in line[1:]]
    for table in range(tables):
        body += [model.arrivals[table], model.origin[table], *(edge[table] if edge else 0 for edge in model.edges)]
    lists = [moves for part in model.moves for moves in part]
    moves_at = len(head) + len(_LISTS.split()) + len(body)
    body += accumulate((_MOVE_WORDS * len(moves) for moves in lists), initial=moves_at + len(lists) + 1)
    ends_at = body[-1]
    for move in (move for moves in lists for move in moves):
        consumed = (recurrence.cases[move.case].is_gap_run, 0) if move.source == START else move.offset
        body += [move.case, move.source, *consumed, *move.costs]
    return [*head, moves_at, ends_at, ends_at + len(model.ends), *body, *model.ends]


class Wavefront(NativeKernel):
    reason = "equal letters cost nothing, so time follows the distance"
    capability = Capability("wavefront", reason)
    variants, own_variant, is_speculative = ("auto", "wavefront"), "wavefront", True
    takes_band = True

    def obstacle(self, problem: Problem) -> str | None:
        model = gap_model_of(problem.compared.program)
        return model if isinstance(model, str) else problem.compared.unchecked_obstacle

    def lane_bits(self, problem: Problem) -> int:
        return 32

    def _expected_cost(self, problem: Problem) -> float:
        model, (m, n) = proven_gap_model(problem.compared.program), problem.lengths
        difference = (min(model.mismatch, 2 * model.extension) + model.lines[0].opening) / 2
        return divergence(problem) * min(m, n) * difference + (
            0 if problem.is_typical else abs(m - n) * model.extension
        )

    def cost(self, problem: Problem, task: Task) -> Cost | None:
        if not self.takes(problem, task):
            return None
        model, cost = proven_gap_model(problem.compared.program), self._expected_cost(problem)
        certain = 0 if problem.is_typical else abs(problem.lengths[0] - problem.lengths[1]) * model.extension
        return Cost(40 + _FRONT_COST * cost + _cell_cost(model) * (cost**2 - certain**2) / (2 * model.extension), 0.1)

    def memory(self, problem: Problem, task: Task) -> int:
        """An estimate. A run that needs more than `max_memory` gives up."""
        model, cost = proven_gap_model(problem.compared.program), self._expected_cost(problem)
        fronts = 5 * model.depth + 16 * model.depth * task.wants_path + cost / 16 * task.wants_path
        rows = fronts * (1 + len(model.lines)) * (2 * cost / model.extension + 16)
        return int(min(4 * rows + 40 * cost + sum(problem.lengths), task.max_memory))

    def module(self, problem: Problem, wants_path: bool) -> Module:
        model = proven_gap_model(problem.program)
        lines = _lines(model)
        masks = [sum(2 << place for place, line in enumerate(lines) if line[0] == axis) for axis in range(2)]
        fields = f"{_FIELDS} {_LISTS}".split()
        costs = {"front_cost": _FRONT_COST, "cell_cost": _cell_cost(model), "most_certain": MOST_CERTAIN}
        context = {"lines": lines, "masks": masks, "fields": fields, **costs}
        return Module("wavefront/fronts", problem.recurrence, options=(lines,), context=lambda: context)

    def arguments(self, problem: Problem, wants_path: bool) -> list[int]:
        return _arguments(proven_gap_model(problem.program), problem.recurrence)

    def readable(self, problem: Problem, variant: str) -> Module | None:
        return self.module(problem.compared, True) if variant in self.variants else None

    def shipped(self, problem: Problem) -> dict[str, Module]:
        return {"vector_wavefront": self.module(problem, True)}
