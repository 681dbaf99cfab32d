"""A normal form written out as a recurrence file."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import Any

from dpdsl.language import nodes as n
from dpdsl.language.model import Case, Parameter, Recurrence, Rule
from dpdsl.language.notation import OR, SUM, Notation

_WIDEST_LINE = 100


class _Source(Notation):
    def __init__(self, recurrence: Recurrence) -> None:
        super().__init__(recurrence)
        self._names: dict[str, str] = {}
        self._taken = set(re.findall(r"\w+", re.sub("#.*", "", recurrence.text)))
        self.fixed: tuple[n.Expr | None, ...] = ()

    def name(self, name: str) -> str:
        """What a pass added gets a name that the file does not use."""
        stem, mark, kind = name.partition("#")
        is_own = any(name in (each.index, each.length) for each in self.recurrence.sequences) or kind.endswith("axis")
        if not mark or is_own:
            return stem
        if name not in self._names:
            self._names[name] = next(each for k in range(99) if (each := stem + "_" * k) not in self._taken)
            self._taken.add(self._names[name])
        return self._names[name]

    def write(self, node: n.Expr) -> tuple[str, int]:
        match node:
            case n.Index(axis) if self.fixed and (value := self.fixed[axis]) is not None:
                return self.write(value)
            case n.Reduced(number):
                reduction = self.recurrence.reductions[number]
                (first, *others) = reduction.cases
                if not (others or first.loops or first.guard != n.TRUE):
                    return self.write(first.value)
                return self.write(n.Aggregate(reduction.op, reduction.cases))
            case n.Conditional(n.Member(_, _, True)):
                return Notation(self.recurrence).write(node)
        return super().write(node)

    def _case(self, case: Case) -> str:
        return self.clause(case) + (f"    as {case.label}" if case.label else "")

    def rule(self, rule: Rule) -> str:
        self.fixed = rule.fixed
        cell = self(n.Cell(rule.table, tuple(map(n.Index, range(len(rule.fixed))))))
        cases, guard = list(map(self._case, rule.cases)), f" if {self(rule.guard, OR)}" * (rule.guard != n.TRUE)
        only = rule.cases[0] if len(cases) == 1 else None
        self.fixed = ()
        if not cases:
            return f"{cell} = {'-' * (rule.op == 'max')}inf{guard}"
        if only and not only.loops and only.guard == n.TRUE and not (guard and only.label):
            return f"{cell} = {cases[0]}{guard}"
        line = f"{cell} = {rule.op} {{ {', '.join(cases)} }}{guard}"
        tall = "\n".join([f"{cell} = {rule.op} {{", *(f"    {case}" for case in cases), f"}}{guard}"])
        return tall if len(line) > _WIDEST_LINE or any(case.label for case in rule.cases) else line

    def param(self, param: Parameter, value: Any) -> str:
        ranges = ", ".join(f"{self(loop.low, SUM)}..{self(loop.high or loop.low, SUM)}" for loop in param.extents)
        shown = param.default_text if param.extents else str(value).lower() if type(value) is bool else repr(value)
        return f"param {self.name(param.name)}{f'[{ranges}]' * bool(ranges)} = {shown or 0}"

    def lines(self, values: Mapping[str, Any]) -> Iterator[str]:
        recurrence = self.recurrence
        header = re.search(r"^\s*(recurrence\b[^)]*\))", recurrence.text, re.MULTILINE)
        yield header[1] if header else ""
        nodes = [node for part in recurrence.body for node in n.walk(part)]
        used = {getattr(node, field, None) for node in nodes for field in ("name", "array", "matrix")}
        yield from (self.param(k, values[k.name]) for k in recurrence.params if k.name in used and not k.is_input)
        yield from map(self.rule, recurrence.rules)
        yield f"termination {self(recurrence.termination)}"
        yield from [f"{('lower', 'higher')[recurrence.better > 0]} is better"] * abs(recurrence.better)
        if recurrence.traceback is not None and len(recurrence.reductions) > 1:
            yield f"traceback from {self(n.Reduced(recurrence.traceback))}{' to origin' * recurrence.to_origin}"
        elif recurrence.to_origin:
            yield "traceback to origin"


def source_of(recurrence: Recurrence, values: Mapping[str, Any]) -> str:
    return "\n".join(_Source(n.inlined(recurrence)).lines(values)) + "\n"
