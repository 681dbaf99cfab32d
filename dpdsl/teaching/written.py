"""What the author wrote, where the checker has put something longer in its place."""

from __future__ import annotations

from collections.abc import Sequence

from dpdsl.language import nodes as n
from dpdsl.language.algebra import conjuncts
from dpdsl.language.codons import codon_of
from dpdsl.language.model import Case, Recurrence
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import ATOM, Notation, Written


class AsWritten(Notation):
    def write(self, node: Expr) -> Written:
        if isinstance(node, n.Text):
            return f'"{node.value}"', ATOM
        return super().write(builtin_call(node) or node)


def builtin_call(node: n.Node) -> n.Call | None:
    """The call that `node` stands for. `translate` has its table's number only if that is not the standard one."""
    match node:
        case n.Conditional(n.Member(letter, letters, True)):
            return n.Call("index", (letter, n.Text(letters)))
        case n.Element() if codon := codon_of(node):
            letters_of_codon, code = codon
            return n.Call("translate", (*letters_of_codon, *[n.Number(code)] * (code != 1)))
    return None


def _choices(recurrence: Recurrence) -> list[tuple[str, tuple[n.Clause, ...]]]:
    """Each `max` and `min` of the rules, with its cases."""
    inner = (each for case in recurrence.cases for each in n.find(case.value, n.Aggregate) if n.contains(each, n.Cell))
    found = [*((rule.op, rule.cases) for rule in recurrence.rules), *((each.op, each.clauses) for each in inner)]
    return [(op, cases) for op, cases in found if op in ("max", "min")]


def is_choice(cases: Sequence[n.Clause]) -> bool:
    return len(cases) > 1 or any(case.loops for case in cases)


def chooses(recurrence: Recurrence) -> bool:
    """Whether some cell or the termination picks among several cases."""
    ends = (reduction.cases for reduction in recurrence.reductions if reduction.op in ("max", "min"))
    return any(map(is_choice, [*(cases for _, cases in _choices(recurrence)), *ends]))


def direction(recurrence: Recurrence) -> str:
    """Whether the best cell is the `max` or the `min`. In a bottleneck only the inner choice is among cells."""
    among_cells = {op for op, cases in _choices(recurrence) if is_choice([k for k in cases if n.contains(k, n.Cell)])}
    is_bottleneck = len(among_cells) == 1 and any(case.weight is None for case in recurrence.cases)
    return among_cells.pop() if is_bottleneck else "max" if recurrence.sign > 0 else "min"


def written_value(case: Case) -> Expr:
    """A case's value without the copy of its `if` that the checker may have put around it."""
    value = case.value
    is_copy = isinstance(value, n.Conditional) and {*conjuncts(value.condition)} <= {*conjuncts(case.guard)}
    return value.then if is_copy and isinstance(value, n.Conditional) else value
