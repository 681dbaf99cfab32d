"""What the author wrote, where the checker has put something longer in its place."""

from __future__ import annotations

from collections.abc import Sequence

from dpdsl.language import nodes as n
from dpdsl.language.algebra import addends, conjuncts
from dpdsl.language.model import Case, Recurrence
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import ATOM, Notation, Written

_BASES, _PLACES = "TCAGN", (25, 5, 1)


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
        case n.Element(array, (codon,)) if array.startswith("amino_acids#"):
            code = int(array.partition("#")[2])
            return n.Call("translate", (*_letters_of(codon), *[n.Number(code)] * (code != 1)))
    return None


def _letters_of(codon: Expr) -> list[Expr]:
    """A codon is a number in base 5. Each digit is a choice by its letter, or a constant if the letter is one."""
    constant, letters = 0, {}
    for term in addends(codon):
        match term:
            case n.Number(int(value)):
                constant += value
            case n.Conditional(n.Member(letter), _, n.Conditional(_, n.Number(place))):
                letters[place] = letter
    return [letters.get(place, n.Symbol(_BASES[constant // place % 5])) for place in _PLACES]


def _choices(recurrence: Recurrence) -> list[tuple[str, tuple[n.Clause, ...]]]:
    """Each `max` and `min` of the rules, with its cases."""
    inner = (each for case in recurrence.cases for each in n.find(case.value, n.Aggregate) if n.contains(each, n.Cell))
    found = [*((rule.op, rule.cases) for rule in recurrence.rules), *((each.op, each.clauses) for each in inner)]
    return [(op, cases) for op, cases in found if op in ("max", "min")]


def is_choice(cases: Sequence[n.Clause]) -> bool:
    return len(cases) > 1 or any(case.loops for case in cases)


def chooses(recurrence: Recurrence) -> bool:
    """Whether some cell or the termination picks among several cases."""
    ends = (each.cases for each in recurrence.reductions if each.op in ("max", "min"))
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
