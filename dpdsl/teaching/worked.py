"""A worked example: one problem's tables, score and paths, as every view reads them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from dpdsl.analysis import structure
from dpdsl.analysis.problem import Problem
from dpdsl.errors import LimitError, NoAlignment, Unsupported
from dpdsl.kernels.reference.interpreter import Cell, Interpreter, Option, State
from dpdsl.kernels.reference.shaped import ranges_of
from dpdsl.kernels.shaped.driver import steps_in_cell
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import Score
from dpdsl.language.model import Recurrence, Rule
from dpdsl.running import lifting, optimal_paths, results, scoring, shaped, underflow, whole_tables
from dpdsl.running import single as running
from dpdsl.running.alignment import Alignment
from dpdsl.running.display import summary
from dpdsl.running.options import Options, positive_temperature
from dpdsl.running.planner import with_files_choice
from dpdsl.running.solver import Solver
from dpdsl.running.steps import Step, cells_read, steps_in, steps_obstacle
from dpdsl.support.escaping import printable
from dpdsl.teaching.inputs import ShownInputs
from dpdsl.teaching.written import chooses, direction
from dpdsl.values.inputs import separated

OPTIONS = ("band", "max_memory", "progress")

# Up to here the interpreter beats compiling, and a page that explains every cell stays within a few megabytes.
SMALL_AREA, _SMALL_WORK = 4_096, 80_000
# Up to here Python can walk the tables, to search the termination or to follow ties, in a few seconds.
_WALKED_AREA, _WALKED_LETTERS, _WALKED_WORK = 250_000, 4_000, 200_000


class Size:
    """A problem's tables, and the work of filling them. `recurrence` is the problem's own, as it was written."""

    def __init__(self, recurrence: Recurrence, problem: Problem) -> None:
        self.ranges = ranges_of(problem)
        self._largest = max(([each.stop - each.start for each in own] for own in self.ranges.values()), key=math.prod)
        self.area, self.longest = math.prod(self._largest), max(self._largest)
        # About how many cases one cell evaluates, in all tables.
        span = max(problem.lengths) // 2 + 1
        along_axes = max(sum(span ** len(n.find(case, n.Loop)) for case in recurrence.cases), 1)
        self.cell_work = steps_in_cell(recurrence, self.ranges) if recurrence.nests else along_axes

    def __str__(self) -> str:
        return " by ".join(map(str, self._largest))

    @property
    def is_small(self) -> bool:
        """Whether the interpreter fills the tables, and every cell is drawn."""
        return self.area <= SMALL_AREA and self.area * self.cell_work <= _SMALL_WORK


class _Keeping(Interpreter):
    """Keeps each cell's cases from the fill, since the views ask for them all again."""

    @cached_property
    def _kept(self) -> dict[tuple[str, Cell], tuple[Rule | None, list[Option]]]:
        return {}

    def options(self, table: str, cell: Cell) -> tuple[Rule | None, list[Option]]:
        if (table, cell) not in self._kept:
            self._kept[table, cell] = super().options(table, cell)
        return self._kept[table, cell]


class Worked:
    """`steps` is the first optimal path as rows of (case, *cell), from its end back; `lacks_path` says why not.

    Without a path, `solution` has the steps of `solve` if the cells choose.
    """

    def __init__(
        self, solver: Solver, sequences: tuple[Any, ...], options: Options, temperature: float | None = None
    ) -> None:
        self.temperature = None if temperature is None else positive_temperature(temperature)
        self.solver, self.problem = solver, solver.problem(sequences, takes_shapes=True)
        # The problem's own recurrence may be scaled or rewritten. This one has the same cases, as they were written.
        self.recurrence = recurrence = solver.ranked(len(self.problem.lengths))
        self.tables = [table.name for table in sorted(recurrence.tables, key=lambda table: table.at)]
        self._given = sequences
        self.size = Size(recurrence, self.problem)
        self.is_small, self.is_shaped = self.size.is_small, bool(recurrence.nests)
        self.band = with_files_choice(options, recurrence).band
        if self.band and (obstacle := structure.shape_obstacle(recurrence) or structure.pair_obstacle(recurrence)):
            raise Unsupported(f"{recurrence.name} has no bands: {obstacle}")
        self.options = replace(options, band=self.band)

        self._kind = _Keeping if self.is_small else Interpreter
        self._cases_at: dict[State, tuple[Rule | None, list[Option]]] = {}
        self.paths: optimal_paths.OptimalPaths | None = None
        self.solution: list[Step] | None = None
        self.score: Score | None = None
        self.alignment: Alignment | None = None
        self.steps = np.zeros((0, 1 + recurrence.rank), np.int64)
        self.lacks_path = structure.traceback_obstacle(recurrence)
        try:
            self._solve()
        except NoAlignment as error:
            self.lacks_path = str(error)
        if not structure.traceback_obstacle(recurrence) and underflow.is_at_risk(self.problem.program):
            self._require_same_in_floats()

    def _solve(self) -> None:
        problem = self.problem
        is_walked = problem.area <= _WALKED_AREA and sum(problem.lengths) <= _WALKED_LETTERS
        if self.lacks_path:
            self._solve_without_path(is_walked)
        elif is_walked:
            self.paths = optimal_paths.OptimalPaths(problem, self.table_options, self._kind)
            self.score, self.alignment = self.paths.score, next(self.paths.alignments())
            self.steps = self.paths.interpreter.trace(self.paths.ends[0])
        else:
            solution, band = running.solve(problem, self.options, True)
            score = results.final_score(problem, solution.values)
            if score is None or solution.trace is None or solution.values[self.recurrence.traceback or 0] is None:
                raise running.no_alignment(problem, self.options)
            self.score, self.steps = score, solution.trace()
            proof = running.proof(problem, band, solution.values)
            self.alignment = lifting.alignment_of(problem, score, self.steps, **proof)

    def _require_same_in_floats(self) -> None:
        """The tables hold floats, so they cannot show a path that only rescaled products find."""
        true = scoring.score_or_none(self.problem, self.table_options if self.is_small else self.options)
        if true is not None and (self.score is None or not math.isclose(true, self.score, rel_tol=1e-9)):
            raise LimitError(f"the products of {self.recurrence.name} are too small to show; use shorter inputs")

    def _solve_without_path(self, is_walked: bool) -> None:
        problem, recurrence = self.problem, self.recurrence
        unchosen = steps_obstacle(recurrence)
        if self.is_shaped:
            self.lacks_path = unchosen or structure.obstacle(recurrence.rules[-1], "no cell chooses among cases")
        if self.is_shaped and not underflow.is_at_risk(problem.program):
            filled = self.interpreter
            self.score = results.final_score(problem, [*map(filled.reduce, range(len(recurrence.reductions)))])
            if self.score is None:
                raise shaped.no_answer(filled)
        else:
            self.score = scoring.score(problem, self.table_options if self.is_small else self.options)
        if (is_walked or self.is_shaped) and not unchosen and chooses(recurrence):
            self.solution = steps_in(self.interpreter, self.options.max_memory)

    @property
    def table_options(self) -> Options:
        return replace(self.options, engine="reference" if self.is_small else "scalar")

    @cached_property
    def interpreter(self) -> Interpreter:
        if self.paths:
            return self.paths.interpreter
        return underflow.as_floats(self.problem, self._filled)

    def _filled(self, problem: Problem) -> Interpreter:
        return whole_tables.filled_interpreter(problem, self.table_options, self.band, self._kind)

    @cached_property
    def written(self) -> Problem:
        """The same problem with its params as they were given, not scaled to integers."""
        if self.problem.program.scale is None:
            return self.problem
        solver, recurrence = self.solver, self.recurrence
        if recurrence.inputs:
            solver = solver.with_inputs(separated(recurrence, self._given)[1])
        return Problem(solver.program(recurrence.rank).as_written, self.problem.sequences)

    @cached_property
    def inputs(self) -> ShownInputs:
        return ShownInputs(self.recurrence, self.written)

    @cached_property
    def aligns(self) -> bool:
        """Whether a path means an alignment: the rules read two sequences, or a step takes from two at once."""
        if self.is_shaped or self.solution is not None:
            return False
        is_diagonal = (sum(map(bool, case.offset or ())) > 1 for case in self.recurrence.cases)
        return len(self.inputs.read_axes) > 1 or any(is_diagonal)

    @cached_property
    def is_ranked(self) -> bool:
        """Whether a value can be better than another, which a count or a likelihood cannot."""
        return not structure.traceback_obstacle(self.recurrence) or self.solution is not None

    @cached_property
    def only_adds(self) -> bool:
        return bool(steps_obstacle(self.recurrence)) and not chooses(self.recurrence)

    @cached_property
    def sign(self) -> int:
        """1 if larger values are darker."""
        return 1 if direction(self.recurrence) == "max" or not self.is_ranked else -1

    @property
    def outcome(self) -> str:
        if self.solution is not None:
            return f"score {self.score}, made from {len(self.path):,} cell{'s' * (len(self.path) != 1)}"
        if self.alignment and not self.aligns:
            return f"score {self.score}, by a path of {len(self.path):,} cell{'s' * (len(self.path) != 1)}"
        if self.alignment:
            return summary(self.alignment)
        if self.score is None:
            return printable(self.lacks_path or "")
        return printable(f"score {self.score}; there is no {self.answer} ({self.lacks_path})")

    @property
    def answer(self) -> str:
        return "alignment" if self.aligns else "path" if self.solution is None else "answer"

    def cases_at(self, state: State) -> tuple[Rule | None, list[Option]]:
        """The rule that defines a cell, and its cases that apply. Several views ask for each cell."""
        if state not in self._cases_at:
            self._cases_at[state] = self.interpreter.options(*state)
        return self._cases_at[state]

    def value(self, state: State) -> Score | None:
        return self.problem.program.unscaled(self.interpreter.value(*state))

    def is_in_band(self, cell: Cell) -> bool:
        return self.band is None or self.band.low <= cell[1] - cell[0] <= self.band.high

    def states(self) -> Iterator[State]:
        """Every cell of every table, in the order of the fill."""
        return self.interpreter.states()

    def reads(self, state: State, option: Option) -> list[State]:
        """The cells that one case's value is made from."""
        case = self.problem.recurrence.cases[option.case]
        if option.source or case.is_start:
            return [option.source] if option.source else []
        return cells_read(case.value, self.interpreter.frame_at(state.cell, option.variables))

    def sources(self, state: State) -> list[State]:
        """Where the winning cases come from. A base cell that stands for a run of gaps points along that run."""
        value, found = self.interpreter.value(*state), []
        winners = [option for option in self.cases_at(state)[1] if option.value == value]
        # If a case reads several cells, the arrows of two that tie could not be told apart.
        for option in winners[:1] if self._joins_cells else winners:
            found += self.reads(state, option) or self.gap_run(option.case, state)[:1]
        return list(dict.fromkeys(found))

    @cached_property
    def _joins_cells(self) -> bool:
        return any(not (case.is_start or case.source) for case in self.recurrence.cases)

    def gap_run(self, case: int, state: State) -> list[State]:
        """The cells back to the origin that a base case such as `i * gap` stands for."""
        run: list[State] = []
        cell = list(state.cell)
        while self.aligns and self.recurrence.cases[case].is_gap_run and any(cell):
            cell[max(axis for axis, index in enumerate(cell) if index)] -= 1
            if self.interpreter.value(state.table, tuple(cell)) is None:
                break
            run.append(State(state.table, tuple(cell)))
        return run

    def states_on(self, steps: np.ndarray) -> list[State]:
        """A path's cells with their tables, from its end back."""
        tables = [rule.table for rule in self.recurrence.rules for _ in rule.cases]
        states = [State(tables[case], tuple(cell)) for case, *cell in steps.tolist()]
        return states + self.gap_run(steps[-1, 0], states[-1]) if states else []

    @cached_property
    def path(self) -> list[State]:
        """The cells of the path or the solution, from its end back."""
        if self.solution is None:
            return self.states_on(self.steps)
        return [State(step.table, step.cell) for step in reversed(self.solution)]

    @cached_property
    def onward(self) -> dict[State, list[State]]:
        """For each cell of `path`, those that it takes its value from."""
        if self.solution is None:
            return {state: self.path[place : place + 1] for place, state in enumerate(self.path, 1)}
        return {State(k.table, k.cell): [State(step.table, step.cell) for step in k.sources] for k in self.solution}

    @cached_property
    def optimal_states(self) -> set[State] | None:
        """The cells on any optimal path, or None if there are too many to visit."""
        if self.paths is None:
            return None
        pending = [end for end in self.paths.ends if end]
        found = set(pending)
        while pending:
            if len(found) * self.size.cell_work > _WALKED_WORK * len(self.tables):
                return None
            for option in self.paths.steps_into(pending.pop()):
                if option.source and option.source not in found:
                    found.add(option.source)
                    pending.append(option.source)
        return found

    def optimal_steps(self) -> Iterator[np.ndarray]:
        """The `steps` of every optimal path, in the order of `alignments`."""
        if self.paths is None:
            return
        pending: list[tuple[list[Cell], State | None]] = [([], end) for end in reversed(self.paths.ends)]
        while pending:
            steps, state = pending.pop()
            if state is None:
                yield np.array(steps, np.int64).reshape(-1, 1 + self.recurrence.rank)
            else:
                options = reversed(self.paths.steps_into(state))
                pending += [([*steps, (option.case, *state.cell)], option.source) for option in options]
