"""The wavefront as code to read, with a gap model's costs written into it, and running that code."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from dpdsl.analysis.gap_model import NEVER, PAIR, GapModel, PricedMove, proven_gap_model
from dpdsl.analysis.moves import START
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import kernel_params
from dpdsl.codegen.cells import table_constant
from dpdsl.codegen.names import comment, mark
from dpdsl.codegen.python import Code, Python
from dpdsl.kernels.base import Cost, Kernel
from dpdsl.kernels.module import Module, numbers_for
from dpdsl.kernels.task import Solution, Task
from dpdsl.kernels.wavefront.kernel import MOST_CERTAIN, Wavefront
from dpdsl.language import nodes as n
from dpdsl.language.algebra import expression_of, plus
from dpdsl.language.model import Recurrence
from dpdsl.support.memo import derived

_FRONTS_PER_REPORT = 256


class _Writer:
    def __init__(self, python: Python, model: GapModel) -> None:
        self.python, self.model, self.recurrence = python, model, python.recurrence
        self.tables = [table_constant(table.name) for table in self.recurrence.tables]
        axes = [line.axis for line in model.lines]
        self.gaps = [
            ("DELETION", "INSERTION")[axis] + (f"_{axes[: place + 1].count(axis)}" if axes.count(axis) > 1 else "")
            for place, axis in enumerate(axes)
        ]

    def per_table(self, values: Any) -> str:
        texts = ["math.inf" if value == NEVER else str(value) for value in values]
        return texts[0] if len(texts) == 1 else f"({', '.join(texts)})[table]"

    def by_arrival(self) -> str:
        names = {PAIR: "by_pair"} | {2 << place: f"by_{gap.lower()}" for place, gap in enumerate(self.gaps)}
        held = (" or ".join(name for bit, name in names.items() if bits & bit) for bits in self.model.arrivals)
        return self.per_table(each or "False" for each in held)

    def _sum(self, form: dict[n.Expr, int]) -> str:
        return self.python(expression_of({atom: size for atom, size in form.items() if size}))

    def score_of(self) -> str:
        model = self.model
        parts = {n.Length(0): model.rewards[0], n.Length(1): model.rewards[1], Code("cost"): -model.unit}
        form = {atom: self.recurrence.sign * size for atom, size in (parts | {n.ONE: -model.first}).items()}
        if any(size % 2 for size in form.values()):
            return f"({self._sum(form)}) // 2"
        return self._sum({atom: size // 2 for atom, size in form.items()})

    def _move(self, move: PricedMove, where: int) -> Iterator[str]:
        case, here = self.recurrence.cases[move.case], (n.Index(0), n.Index(1))
        a, b = (self.python(n.Letter(axis, index)) for axis, index in enumerate(here))
        different, same = move.costs
        if move.source == START:
            source, cell = "START", "0, 0" if case.is_gap_run else self.python.listed(here)
            cost = self._sum({here[where >> 1]: same, n.ONE: different})
        else:
            source = self.tables[move.source]
            cell = self.python.listed(tuple(plus(index, -step) for index, step in zip(here, move.offset, strict=True)))
            cost = str(same) if different in (same, NEVER) else f"{same} if {a} == {b} else {different}"
        line = f"yield {move.case}, {source}, ({cell}), {cost}" + (f"  {comment(case.label)[0]}" if case.label else "")
        if NEVER not in move.costs:
            yield line
        elif different != same:
            yield f"if {a} {'==' if different == NEVER else '!='} {b}:"
            yield f"    yield {move.case}, {source}, ({cell}), {min(move.costs)}"

    def moves(self) -> Iterator[tuple[str, list[str]]]:
        i, j = (mark(sequence.index) for sequence in self.recurrence.sequences)
        for where, tables in reversed(list(enumerate(self.model.moves))):
            place = f"{i} {'>' if where & 1 else '=='} 0 and {j} {'>' if where & 2 else '=='} 0"
            for name, moves in zip(self.tables, tables, strict=True):
                if lines := [line for move in moves for line in self._move(move, where)]:
                    yield place + f" and table == {name}" * (len(self.tables) > 1), lines

    def context(self) -> dict[str, Any]:
        ends = [self.tables[table] for table in self.model.ends]
        return {
            "gaps": self.gaps,
            "per_table": self.per_table,
            "by_arrival": self.by_arrival(),
            "score_of": self.score_of(),
            "moves": list(self.moves()),
            "end_tables": f"[{', '.join(ends)}]",
        }


def _shown(recurrence: Recurrence, values: Any) -> list[tuple[str, Any]]:
    params = ((param.name, values[param.name]) for param in derived(recurrence, kernel_params))
    return [(name, value if np.isscalar(value) else None) for name, value in params]


class ReadableWavefront(Kernel):
    engine, reason, variants, own_variant = "scalar", Wavefront.reason, ("wavefront",), "wavefront"

    def obstacle(self, problem: Problem) -> str | None:
        return Wavefront().obstacle(problem)

    def cost(self, problem: Problem, task: Task) -> Cost:
        return Cost(1e18)  # it is compiled for each set of params, so it runs only when it is asked for

    def memory(self, problem: Problem, task: Task) -> int:
        return 8 * sum(problem.lengths)  # its fronts are counted as they are made

    def readable(self, problem: Problem, variant: str) -> Module | None:
        return self._module(problem) if variant in self.variants else None

    def _module(self, problem: Problem) -> Module:
        program = problem.compared.program
        model, numbers, shown = (
            proven_gap_model(program),
            numbers_for(program, False),
            _shown(program.recurrence, program.values),
        )

        def context() -> dict[str, Any]:
            given = {"model": model, "depth": model.depth, "never": NEVER, "shown": shown, "scale": program.scale}
            return given | _Writer(Python(program.recurrence, numbers), model).context()

        return Module(
            "wavefront/readable", program.recurrence, numbers, (repr((model, shown, program.scale)),), context
        )

    def solve(self, problem: Problem, task: Task) -> Solution | None:
        model, (m, n) = proven_gap_model(problem.compared.program), problem.lengths
        if abs(m - n) * model.extension > MOST_CERTAIN:
            return None
        code, depth = self._module(problem).load(), model.depth
        fronts: list[Any] = []
        used = 0
        for front in code.fill(*problem.codes, fronts, task.wants_path):
            used = used + front.nbytes if task.wants_path else depth * front.nbytes
            if used > task.max_memory:
                return None
            if task.progress and not len(fronts) % _FRONTS_PER_REPORT:
                task.progress(max(int(front.max()), 0), problem.lengths[0])
        path = code.traceback(*problem.codes, fronts) if task.wants_path else []
        if path is None:
            return None
        return Solution((code.score_of(*problem.codes, len(fronts) - 1),), lambda: np.array(path[:-1], np.int64))

    def shipped(self, problem: Problem) -> dict[str, Module]:
        return {"wavefront": self._module(problem)}
