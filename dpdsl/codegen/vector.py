"""The vector dialect: a vector form's expressions as operations on lanes."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Sequence

from dpdsl.analysis.terms import ARRAYS, BOTH, Term
from dpdsl.analysis.vector_form import Body, Here, Impossible, Read, VectorForm
from dpdsl.codegen.layout import Lines
from dpdsl.codegen.names import comment, mark
from dpdsl.codegen.python import Python
from dpdsl.language import nodes as n
from dpdsl.language.algebra import minus
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import ATOM, COMPARISON, SIGN, SUM, Notation, Written

_OPERATIONS = n.Call | n.Binary
_AXIS_WORDS = {(): "constant", (0,): "row", (1,): "column", BOTH: "cell"}


class Vector(Notation):
    def __init__(self, form: VectorForm, python: Python) -> None:
        super().__init__(form.recurrence)
        self.form = form
        self.scalar = copy.copy(python)
        self.scalar.clamps_reads, self.scalar.table = True, -1
        self.names: dict[Expr, str] = {}
        seen: Counter[str] = Counter()
        for term in form.terms:
            stem = f"{_AXIS_WORDS[term.axes]}_{term.kind}" if term.axes or term.kind != "number" else "constant"
            if isinstance(term.value, n.Param) and term.kind == "number":
                stem = f"{'minus_' * (term.sign < 0)}{term.value.name.partition('#')[0]}_lanes"
            seen[stem] += 1
            self.names[term] = mark(f"{stem}{f'_{seen[stem]}' if seen[stem] > 1 else ''}#term")
        self.names |= {
            profile: f"score{f'_{number + 1}' if number else ''}" for number, profile in enumerate(form.profiles)
        }
        self.names |= {read: self.read_name(read) for read in form.reads}

    def read_name(self, read: Read) -> str:
        return f"{self.stream(read.stream)}_{read.offset[0]}_{read.offset[1]}"

    def stream(self, number: int) -> str:
        return f"stream{number + 1}"

    def write(self, node: Expr) -> Written:
        match node:
            case Term(kind="mask"):
                return f"{self.names[node]} < zero", COMPARISON
            case _ if node in self.names:
                return self.names[node], ATOM
            case Impossible():
                return "impossible", ATOM
            case Here(table):
                return mark(table), ATOM
            case n.Conditional(condition, then, otherwise):
                return f"where({self.listed((condition, then, otherwise))})", ATOM
            case n.Call("max" | "min" as function, arguments):
                return f"v{function}({self.listed(arguments)})", ATOM
            case n.Logic(op, operands):
                return (" & " if op == "and" else " | ").join(self(operand, SUM) for operand in operands), COMPARISON
            case n.Unary("not", operand):
                return f"~{self(operand, ATOM)}", SIGN
        return super().write(node)

    def term_value(self, term: Term) -> str:
        """The term as scalar Python. A mask is -1 where it holds, since processors select by the sign bit."""
        if term.kind == "mask":
            return f"-int({self.scalar(term.value)})"
        text = self.scalar(term.value if term.sign > 0 else minus(term.value))
        is_safe = isinstance(term.value, n.Number | n.Index) or term.kind not in ("number", "level")
        return text if is_safe else f"clipped({text}, spans, {self.form.terms.index(term)})"

    def target(self, term: Term) -> str:
        """The start of the term's place: `terms[3`."""
        return f"{ARRAYS[term.kind]}[{self.form.places[term]}"

    def terms(self, *axes: tuple[int, ...], body: Body | None = None) -> list[Term]:
        """The terms on these axes; with `body`, those that it has in lanes."""
        used = self.form.nodes(body) if body else self.form.terms
        return [
            term
            for term in used
            if isinstance(term, Term) and term.axes in axes and not (body and term.kind in ("code", "limit"))
        ]

    def used(self, kind: type, body: Body) -> list[n.Node]:
        return [node for node in self.form.nodes(body) if isinstance(node, kind)]

    def tables(self, body: Body, mask: str | None = None) -> Lines:
        values = (self(value) for value in body.tables)
        masked = (
            f"where({mask}, {value}, impossible)" if mask and value != "impossible" else value for value in values
        )
        return [f"{mark(table.name)} = {value}" for table, value in zip(self.recurrence.tables, masked, strict=True)]

    def stream_values(self, values: Sequence[Expr] | None = None) -> tuple[Lines, list[str]]:
        """The statements that name what several streams share, and each stream's value."""
        values = self.form.stream_values if values is None else values
        parts = Counter(part for value in values for part in self.form.parts(value) if isinstance(part, _OPERATIONS))
        shared = sorted((part for part, count in parts.items() if count > 1), key=n.height)
        write = copy.copy(self)
        lines: Lines = []
        write.names = dict(self.names)
        for part in shared:
            stem = "best_here" if isinstance(part, n.Call) else "weighted"
            taken = sum(line.startswith(stem) for line in lines)
            lines.append(f"{stem}{f'_{taken + 1}' if taken else ''} = {write(part)}")
            write.names[part] = lines[-1].partition(" ")[0]
        return lines, [write(value) for value in values]

    def legend(self) -> Lines:
        """Comments that quote the rules, and say what each stream holds."""
        write = Notation(self.recurrence)
        rules = sorted(self.recurrence.rules, key=lambda rule: rule.at)
        lines = [*(line for text in dict.fromkeys(rule.text for rule in rules) for line in comment(text)), "#"]
        for number, parts in enumerate(self.form.streams):
            cases = [
                table if weight == n.ZERO else write(n.Binary("+", n.Param(table), weight))
                for weight, tables in parts
                for table in tables
            ]
            lines += comment(f"{self.stream(number)} holds {'the best of ' * (len(cases) > 1)}{', '.join(cases)}")
        return lines
