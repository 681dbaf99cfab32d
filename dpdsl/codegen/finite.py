"""A cell with bounded differences as code: the user's rule over three neighbours, or its logic over bit planes."""

from __future__ import annotations

from dpdsl.analysis.differences import Differences
from dpdsl.analysis.logic import Logic, Product
from dpdsl.analysis.parts import DIAGONAL, LEFT, UP
from dpdsl.codegen.layout import Lines, block
from dpdsl.codegen.names import comment
from dpdsl.codegen.python import Code, Python
from dpdsl.language import nodes as n
from dpdsl.language.algebra import folded, guarded, has_value
from dpdsl.language.facts import cell_facts
from dpdsl.language.model import Case, offset_of
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import AND, SUM
from dpdsl.language.prover import simplified

_NEIGHBOURS = {DIAGONAL: "diagonal", UP: "up", LEFT: "left"}


def _over_neighbours(node: n.Node) -> n.Node:
    if isinstance(node, n.Cell):
        return Code(_NEIGHBOURS[offset_of(node)])  # type: ignore[index]
    return node


def _cases(found: Differences) -> list[tuple[int, Case, Expr, Expr]]:
    """Each case that can apply, with its condition and its value."""
    applying = {step.case for steps in found.steps for step in steps}
    off_edges = (*cell_facts(2), *(n.Compare(">=", n.Index(axis), n.ONE) for axis in range(2)))
    return [
        (
            number,
            case,
            simplified(n.transform(guarded(case.guard, n.ZERO, has_value), folded), off_edges),
            n.transform(case.value, _over_neighbours),
        )
        for number, case in enumerate(found.rule.cases, found.first_case)
        if number in applying
    ]


def cell(python: Python, found: Differences) -> Lines:
    op, cases = found.rule.op, _cases(found)
    always = [python(value) for _, _, condition, value in cases if condition == n.TRUE]
    best = f"{op}({', '.join(always)})" if len(always) > 1 else always[0] if always else "IMPOSSIBLE"
    others = [
        line
        for _, _, condition, value in cases
        if condition != n.TRUE
        for line in python.where(condition, [f"best = {op}(best, {python(value)})"])
    ]
    return [*comment(found.rule.text), *([f"best = {best}", *others, "return best"] if others else [f"return {best}"])]


def step_back(python: Python, found: Differences) -> Lines:
    lines: Lines = []
    cases = _cases(found)
    for number, case, condition, value in cases:
        assert case.offset
        step = f"return {number}, {case.offset[0]}, {case.offset[1]}" + (
            f"  {comment(case.label)[0]}" if case.label else ""
        )
        test = f"{python(condition, AND)} and " * (condition != n.TRUE) + f"here == {python(value, SUM)}"
        lines += [step] if number == cases[-1][0] else block(f"if {test}", [step])
    return lines


def _product(product: Product, inputs: list[str]) -> str:
    literals = sorted(((not bit, name) for bit, name in zip(product, inputs, strict=True) if bit is not None))
    return " & ".join("~" * is_negated + name for is_negated, name in literals) or "(same | ~same)"


def sum_of_products(products: tuple[Product, ...], inputs: list[str]) -> str:
    """Products may be over only the first few inputs."""
    return " | ".join(_product(product, inputs[: len(product)]) for product in products) or "same & ~same"


def sums_of_products(logic: Logic, inputs: list[str]) -> list[str]:
    """Each output bit's expression."""
    return [sum_of_products(output, inputs) for output in logic.outputs]
