"""A recurrence over prefixes, rewritten as one over suffixes with the same score."""

from __future__ import annotations

import re
import textwrap
from dataclasses import replace

from dpdsl.analysis.structure import best_path_obstacle, is_best_end, obstacle, shape_obstacle
from dpdsl.errors import Unsupported
from dpdsl.language import nodes as n
from dpdsl.language.algebra import any_of, constant_difference, plus, total
from dpdsl.language.facts import Facts, cell_facts, in_table, loop_facts
from dpdsl.language.model import Case, Input, Recurrence, Reduction
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import ATOM, Notation, Written
from dpdsl.language.prover import implies
from dpdsl.running.modules import SHOWN_RANK
from dpdsl.running.solver import Solver
from dpdsl.teaching.conditions import moved, shortest
from dpdsl.teaching.graph import at_its_cell, at_origin, here, starts, steps_out, value_at_origin, with_edges_as_steps
from dpdsl.teaching.inputs import declared_inputs
from dpdsl.teaching.written import AsWritten

_SHORT = 100


class _File(AsWritten):
    """Notation that the parser reads back, with indices as compact as in the shipped files."""

    def __init__(self, recurrence: Recurrence) -> None:
        super().__init__(recurrence)
        self.reduced: dict[int, Written] = {}
        self._taken = {*re.findall(r"\w+", recurrence.text), *(sequence.index for sequence in recurrence.sequences)}
        self._names = {definition.name: definition.name.partition("#")[0] for definition in recurrence.definitions}
        # A file over x[1..k] is written out for one k, where a helper can no longer speak of the family.
        family = re.search(r"^\s*recurrence.*?(\w+)\s*\[\s*1\s*\.\.\s*(\w+)", recurrence.text, re.MULTILINE)
        words = {word for definition in recurrence.definitions for word in re.findall(r"\w+", definition.text)}
        self._inlines = bool(family and words & {*family.groups(), "origin", "end"})

    def name(self, name: str) -> str:
        if "#" in name and name not in self._names:
            word = name.partition("#")[0]
            while word in self._taken:
                word += "_"
            self._taken.add(word)
            self._names[name] = word
        return self._names.get(name, name)

    def write(self, node: Expr) -> Written:
        match node:
            case n.Reduced(number):
                return self.reduced[number]
            case n.Symbol("\\"):
                return "'\\'", ATOM
            case n.Helper() if self._inlines:
                return self.write(node.body)
            case n.Cell() | n.Letter() | n.Element() if not n.contains(node, n.Symbol, n.Member):
                return re.sub(r" ([-+]) ", r"\1", super().write(node)[0]), ATOM
        return super().write(node)

    def choice(self, op: str, cases: list[Case]) -> str:
        texts = [re.sub(r"(\.\.\w+) - 1\b", r"\1-1", self.clause(case)) for case in cases]
        width = max(map(len, texts))
        lines = [f"{text:<{width}}    as {k.label}" if k.label else text for text, k in zip(texts, cases, strict=True)]
        if len(cases) == 1 and not cases[0].loops and cases[0].guard == n.TRUE:
            return lines[0]
        if len(", ".join(lines)) < _SHORT - 30 and not any(case.label for case in cases):
            return f"{op} {{ {', '.join(lines)} }}"
        return "\n".join([f"{op} {{", *(f"    {line}" for line in lines), "}"])


class _Reversal:
    """The rules for the paths that end in one reduction. `suffix` keeps their tables apart from another's."""

    def __init__(self, recurrence: Recurrence, reduction: Reduction, suffix: str) -> None:
        self.recurrence, self.reduction, self.suffix = recurrence, reduction, suffix
        self.anywhere, self.here = cell_facts(recurrence.rank), here(recurrence.rank)
        self.op = "max" if recurrence.sign > 0 else "min"
        self._mirror = {index: n.Binary("-", n.Length(axis), index) for axis, index in enumerate(self.here)}
        self.ends: dict[str, list[Case]] = {}
        for case in (at_its_cell(case, recurrence.rank)[0] for case in reduction.cases if case.source):
            if case.guard != n.FALSE:
                end = self._mirrored(replace(case, value=case.weight or n.ZERO))
                self.ends.setdefault(case.cells[0].table, []).append(end)
        self.steps = steps_out(recurrence)
        self.useful = set(self.ends)  # the tables from which a path can reach an end
        for _ in recurrence.tables:
            self.useful |= {
                name for name in self.steps if any(case.cells[0].table in self.useful for case in self.steps[name])
            }

    def _mirrored(self, case: Case, facts: Facts = ()) -> Case:
        case = moved(case, self._mirror)
        return replace(case, guard=shortest(case.guard, (*self.anywhere, *facts, *loop_facts(case.loops))))

    def _step(self, case: Case) -> Case:
        ahead = case.cells[0]
        offset = (constant_difference(index, plain) or 0 for index, plain in zip(ahead.indices, self.here, strict=True))
        source = n.Cell(
            ahead.table + self.suffix, tuple(plus(index, -k) for index, k in zip(self.here, offset, strict=True))
        )
        step = self._mirrored(replace(case, value=case.weight or n.ZERO), (in_table(source),))
        return replace(step, value=total((source, step.value)))

    def rules(self, file: _File) -> list[str]:
        rank, lines = self.recurrence.rank, []
        for table in (each.name for each in self.recurrence.tables if each.name in self.useful):
            name, ends = file.name(table + self.suffix), self.ends.get(table, [])
            steps = [self._step(case) for case in self.steps[table] if case.cells[0].table in self.useful]
            only_origin = all(implies((*self.anywhere, end.guard), at_origin(rank)) for end in ends)
            if ends and only_origin and all(any(step.offset or ()) for step in steps):
                known = (*self.anywhere, at_origin(rank))
                first = [replace(end, guard=shortest(end.guard, known)) for end in ends]
                first, ends = [value_at_origin(end, rank) for end in first], []
                lines.append(f"{name}[{', '.join('0' * rank)}] = {file.choice(self.op, first)}")
            if ends or steps:
                lines.append(f"{name}[{file.listed(self.here)}] = {file.choice(self.op, ends + steps)}")
        return sorted(lines, key=lambda line: "[0" not in line.partition("=")[0])

    def _end(self, table: str, start: Case) -> Case:
        """Where a path started, one now ends. An index that can take several values becomes a range."""
        start = self._mirrored(start)
        known = (*self.anywhere, *loop_facts(start.loops), start.guard)
        places: dict[Expr, Expr] = {}
        loops, bounds = [], list[Expr]()
        for axis, index in enumerate(self.here):
            last = n.Length(axis)
            if fixed := next((k for k in (last, n.ZERO) if implies(known, n.Compare("==", index, k))), None):
                places[index] = fixed
                bounds.append(n.Compare("==", index, fixed))
                continue
            high = plus(last, -1) if implies(known, n.Compare("<", index, last)) else last
            loops.append(n.Loop(self.recurrence.sequences[axis].index, n.ZERO, high))
            bounds.append(n.Compare("<=", index, high))
        guard = shortest(start.guard, (*self.anywhere, *bounds))
        value = total((n.Cell(table + self.suffix, self.here), start.value))
        return moved(Case(value, (*loops, *start.loops), guard), places)

    def termination(self) -> list[Case]:
        alike: dict[tuple[str, Expr, tuple[n.Loop, ...]], list[Case]] = {}
        for table, case in starts(self.recurrence):
            if table in self.useful:
                alike.setdefault((table, case.value, case.loops), []).append(case)
        ends = []
        for (table, _, _), cases in alike.items():
            is_everywhere = implies(self.anywhere, any_of(*(case.guard for case in cases)))
            ends += [self._end(table, case) for case in ([replace(cases[0], guard=n.TRUE)] if is_everywhere else cases)]
        return [*(replace(case, label=None) for case in self.reduction.cases if case.is_start), *ends]


def _obstacle(recurrence: Recurrence, reductions: list[Reduction]) -> str | None:
    if found := best_path_obstacle(recurrence):
        return found
    if far := next((case.source for case in recurrence.cases if case.source and case.offset is None), None):
        return obstacle(far, f"{Notation(recurrence)(far)} is not at a fixed offset")
    if not all(is_best_end(reduction, recurrence.sign) for reduction in reductions):
        return obstacle(recurrence.termination, "the termination does not pick the best path's end")
    return None


def _declaration(file: _File, declared: Input) -> str:
    sizes = file.listed(tuple(map(n.Length, declared.axes))) + f", {declared.width}" * bool(declared.width)
    return f"{file.name(declared.name)}[{sizes}]" + f": {declared.kind}" * (declared.kind != "letter")


def _declarations(file: _File, rules: str) -> list[str]:
    """Every param, so that the same settings apply, and the helpers that are still called."""
    recurrence, params = file.recurrence, []
    for param in recurrence.settable:
        extents = ", ".join(f"{file(extent.low)}..{file(extent.high or extent.low)}" for extent in param.extents)
        params.append(f"param {param.name}{f'[{extents}]' * bool(extents)} = {param.default_text}")
    width = max(map(len, params), default=0)
    described = zip(params, recurrence.settable, strict=True)
    lines = [f"{line:<{width}}    # {param.description}" if param.description else line for line, param in described]
    helpers = {file.name(definition.name): definition.text for definition in recurrence.definitions}
    called: dict[str, str] = {}
    for _ in helpers:
        calls = re.findall(r"(\w+)\s*\(", "\n".join([*params, rules, *called.values()]))
        called = {name: text for name, text in helpers.items() if name in calls}
    return ["\n".join(lines), "\n".join(called.values())]


def reversed_text(solver: Solver) -> str:
    """A `.dp` file whose cell `[i, j]` scores the last `i` and `j` letters. It takes the same sequences and params."""
    if unfit := shape_obstacle(solver.recurrence):
        raise Unsupported(f"{solver.recurrence.name} cannot be reversed: {unfit}")
    # Only the score is kept, and to that a free start is the same as gaps that cost nothing.
    padded = replace(solver.ranked(SHOWN_RANK), to_origin=True)
    recurrence = with_edges_as_steps(padded)
    numbers = list(dict.fromkeys(reduced.number for reduced in n.find(recurrence.termination, n.Reduced)))
    refusal = f"{recurrence.name} cannot be reversed: "
    if found := _obstacle(recurrence, [recurrence.reductions[number] for number in numbers]):
        raise Unsupported(refusal + found)
    file, rules = _File(recurrence), []
    for place, number in enumerate(numbers):
        reversal = _Reversal(recurrence, recurrence.reductions[number], f"#{place}" * bool(place))
        rules += reversal.rules(file)
        if ends := reversal.termination():
            text = file.choice(reversal.op, ends)
            file.reduced[number] = (text, ATOM) if text.endswith("}") else file.write(ends[0].value)
    if not rules or len(file.reduced) < len(numbers):
        raise Unsupported(refusal + obstacle(recurrence.termination, "no path reaches the termination"))
    body = "\n".join([*rules, "", f"termination {file(recurrence.termination)}"])
    inputs = declared_inputs(recurrence)
    declared = ", ".join(_declaration(file, declared) for declared in inputs)
    held = {
        axis: f"{('rows', 'columns')[side] if each.axes[1:] else 'letters'} of {file.name(each.name)}"
        for each in sorted(inputs, key=lambda declared: len(declared.axes))[::-1]
        for side, axis in enumerate(each.axes)
    }
    suffixes = " and ".join(
        f"the last {file.name(sequence.index)} {held[axis]}" for axis, sequence in enumerate(recurrence.sequences)
    )
    heading = (
        f"# {recurrence.name} over suffixes. It gives the same score for the same sequences.\n"
        f"recurrence {recurrence.name}_reversed({declared})"
    )
    meaning = textwrap.fill(
        f"A cell holds the best score of a path from there on, within {suffixes}.",
        120,
        initial_indent="# ",
        subsequent_indent="# ",
    )
    return "\n\n".join(filter(None, [heading, *_declarations(file, body), f"{meaning}\n{body}"])) + "\n"
