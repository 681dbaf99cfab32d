"""Reading which cases apply in each part of the table: the origin, the first column, the first row and the rest."""

from __future__ import annotations

from dpdsl.analysis.program import Program
from dpdsl.analysis.regions import is_constant
from dpdsl.analysis.structure import obstacle
from dpdsl.language import nodes as n
from dpdsl.language.algebra import at_least, folded, guarded
from dpdsl.language.evaluate import Fault, Frame, compiled
from dpdsl.language.facts import Facts, cell_facts, cells_exist
from dpdsl.language.model import Case, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.prover import simplified

SAME = n.Variable("@same")
DIAGONAL, UP, LEFT = (1, 1), (1, 0), (0, 1)
_LETTERS = {n.Letter(axis, n.Index(axis)) for axis in range(2)}


class Unfit(Exception):
    """An analysis's obstacle."""

    def __init__(self, node: n.Node, reason: str) -> None:
        super().__init__(obstacle(node, reason))


def with_same(node: n.Node) -> n.Node:
    """Write the comparison of the cell's two letters as `SAME`."""
    if isinstance(node, n.Compare) and {node.left, node.right} == _LETTERS and node.op in ("==", "!="):
        return SAME if node.op == "==" else n.Unary("not", SAME)
    return node


def part(*is_past_edge: bool) -> Facts:
    indices = map(n.Index, range(2))
    tests = (
        at_least(index, n.ONE) if past else n.Compare("==", index, n.ZERO)
        for index, past in zip(indices, is_past_edge, strict=True)
    )
    return (*cell_facts(2), *tests)


def constant(value: Expr, owner: n.Node) -> Expr:
    if not is_constant(value) or n.contains(value, n.Length):
        raise Unfit(owner, "this depends on more than the params and whether the cell's two letters are equal")
    return value


class Reader:
    def __init__(self, program: Program) -> None:
        self.recurrence, self._frame = program.recurrence, Frame(program.values)

    def value(self, expression: Expr, owner: n.Node) -> int:
        try:
            return compiled(constant(expression, owner))(self._frame)
        except Fault as fault:
            raise Unfit(owner, str(fault)) from None

    def holds(self, condition: Expr, facts: Facts, owner: n.Node) -> bool:
        def decided(node: n.Node) -> n.Node:
            is_known = isinstance(node, n.Compare) and is_constant(node) and not n.contains(node, n.Length)
            is_flag = isinstance(node, n.Param) and type(self._frame.params[node.name]) is bool
            if isinstance(node, Expr) and (is_known or is_flag):
                return n.Truth(bool(self.value(node, owner)))
            return folded(node)

        return bool(self.value(simplified(n.transform(condition, decided), facts), owner))

    def rule_of(self, table: Table, facts: Facts) -> Rule | None:
        return next((rule for rule in table.rules if self.holds(rule.fits, facts, rule)), None)

    def cases(self, rule: Rule, facts: Facts, first: int) -> list[tuple[int, Case]]:
        numbered = enumerate(rule.cases, first)
        return [
            (k, case) for k, case in numbered if self.holds(guarded(case.guard, case.value, cells_exist), facts, case)
        ]
