"""What the two row-by-row kernels add to the vector dialect."""

from __future__ import annotations

import copy

from dpdsl.analysis.row_form import RowForm
from dpdsl.analysis.terms import AtLeast, Term
from dpdsl.analysis.vector_form import Body, Here, Impossible, Read
from dpdsl.codegen.ends import reduce_stored
from dpdsl.codegen.layout import Lines
from dpdsl.codegen.names import comment, mark
from dpdsl.codegen.python import Python
from dpdsl.codegen.vector import Vector
from dpdsl.language import nodes as n
from dpdsl.language.model import Reduction
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import COMPARISON, Written


class Rows(Vector):
    form: RowForm

    def __init__(self, form: RowForm, python: Python) -> None:
        super().__init__(form, python)
        self.python = python
        self.names |= {read: self.read_name(read) for window in form.windows for read in window}
        tests = [node for node in form.nodes(form.inner, form.edge) if isinstance(node, AtLeast)]
        self.names |= {test: f"reached_{number + 1}" for number, test in enumerate(tests)}
        # The tests' rows in `terms` follow those of the terms.
        self.test_rows = {test: form.counts["terms"] + form.counts["levels"] + k for k, test in enumerate(tests)}

    def write(self, node: Expr) -> Written:
        return (f"{self.names[node]} < zero", COMPARISON) if isinstance(node, AtLeast) else super().write(node)

    def row_of(self, part: Term | AtLeast) -> int:
        """Its row in the array of its kind. Levels are relative to one base here, so they lie among the terms."""
        if isinstance(part, AtLeast):
            return self.test_rows[part]
        return self.form.places[part] + (self.form.counts["terms"] if part.kind == "level" else 0)

    def array_of(self, term: Term) -> str:
        return {"code": "codes", "limit": "limits"}.get(term.kind, "terms")

    def term_value(self, term: Term) -> str:
        text = super().term_value(term)
        return f"relative({text}, window)" if term.kind == "level" else text

    def in_lanes(self, axes: tuple[int, ...], *roots: Expr | None) -> list[Term | AtLeast]:
        """The vectors on these axes that the expressions use; by default, that either body does."""
        form = self.form
        parts = (
            [part for root in roots if root for part in form.parts(root)]
            if roots
            else form.nodes(form.inner, form.edge)
        )
        terms = [part for part in parts if isinstance(part, Term) and part.kind not in ("code", "limit")]
        tests = [part for part in parts if isinstance(part, AtLeast) and (part.axis,) == axes]
        return [*dict.fromkeys(term for term in terms if term.axes == axes), *dict.fromkeys(tests)]

    def is_uniform(self, term: Term) -> bool:
        """Whether a term is the same for every pair."""
        return not n.contains(term.value, n.Letter, n.Length, n.Element)

    def clips(self) -> bool:
        return any("clipped(" in self.term_value(term) for term in self.form.terms)

    def has_masks(self) -> bool:
        return bool(self.test_rows) or any(term.kind == "mask" for term in self.form.terms)

    def best(self, reduction: int) -> str:
        return f"best_{reduction + 1}" if reduction else "best"

    def possible_tables(self, body: Body) -> Lines:
        pairs = zip(self.tables(body), body.tables, strict=True)
        return [line for line, value in pairs if value != Impossible()]

    def late(self, body: Body, values: list[Expr], carry: str, best: str = "") -> Lines:
        """A row's corrections under names of their own, from the value carried into a column. `best` gets its ends."""
        write = copy.copy(self)
        tables: dict[Expr, str] = {
            Here(table.name): f"late_table_{number}" for number, table in enumerate(self.recurrence.tables, 1)
        }
        carried: dict[Expr, str] = {
            read: "carried" for window in self.form.windows if not window[0].offset[0] for read in window[1:]
        }
        write.names = {**self.names, **tables, **carried}
        named = [*zip(tables.values(), body.tables, strict=True)]
        named += [(f"late_{self.stream(number)}", value) for number, value in enumerate(values)]
        named += [(best, n.Call("max", (n.Variable(best), end))) for end in body.ends if end and best]
        write.names[n.Variable(best)] = best
        return [f"carried = {carry}", *(f"{name} = {write(value)}" for name, value in named if value != Impossible())]

    def scan(self, body: Body, stream: int, value: str, blocks_steps: bool) -> str:
        """Raise a carried stream by the paths that run along the row and stay in that stream.

        Unless it `blocks_steps`, a step that cannot be taken only loses as much as a lane can.
        """
        step, name = self.form.carried_on(body, stream, Read(stream, (0, 1))), self.stream(stream)
        if step == Impossible():
            return f"{name}_0_0 = {name}_last = {value}"
        write = copy.copy(self)
        write.names = {**self.names, Read(stream, (0, 0)): "zero"}
        floor = "impossible" if blocks_steps and Impossible() in self.form.parts(step) else None
        return f"{name}_0_0, {name}_last = prefix_best({value}, {write(step)}, {name}_carry, {floor})"

    def tracking(self, body: Body, peaks: list[str]) -> Lines:
        """Keep the best of each reduction's candidates, and of the tables that may reach the ceiling."""
        kept: dict[str, list[str]] = {"peak": list(map(mark, peaks))}
        for end, value in zip(self.form.ends, body.ends, strict=True):
            kept.setdefault(self.best(end.reduction), []).extend([self(value)] if value else [])
        return [f"{name} = vmax({name}, {', '.join(values)})" for name, values in kept.items() if values]

    def slide(self, windows: list[list[Read]]) -> Lines:
        """Move each window on by a column."""
        return [
            f"{self.listed(tuple(window[1:]))} = {self.listed(tuple(window[:-1]))}" for window in windows if window[1:]
        ]

    def constant_cases(self, reduction: Reduction) -> Lines:
        """Return the best of the reduction's cases that read no cell; no lines if it has none."""
        numbers = [number for number, case in enumerate(reduction.cases) if case.is_start]
        cases = [reduction.cases[number] for number in numbers]
        if len(cases) == 1 and cases[0].applies == n.TRUE and not cases[0].loops:
            return [*comment(reduction.text), f"return {self.python(cases[0].value)}"]
        return reduce_stored(self.python, reduction, False, numbers) if numbers else []
