"""The statements of a backward pass, as scalar Python. `d_x` has the derivative by each number of `x`."""

from __future__ import annotations

import copy

from dpdsl.analysis.derivatives import Add, Derivatives, Flow, Let, Over, When
from dpdsl.codegen.cells import current_cell, reachable_rules
from dpdsl.codegen.layout import Lines, block, if_chain
from dpdsl.codegen.names import comment, mark
from dpdsl.codegen.python import Python
from dpdsl.language import nodes as n
from dpdsl.language.algebra import applicability, has_value, minus, negation
from dpdsl.language.facts import Facts, length_facts, loop_facts
from dpdsl.language.model import Table

_SLOPE = n.Variable("@slope")


def array_for(name: str) -> str:
    return mark(f"d_{name}#derivative")


def arrays(derivatives: Derivatives) -> str:
    return ", ".join(map(array_for, derivatives.names))


def _target(python: Python, derivatives: Derivatives, read: n.Expr) -> str:
    if isinstance(read, n.Reduced):
        return reduction_slope(read.number)
    array = array_for(derivatives.name_of(read) or "")
    if isinstance(read, n.Cell):
        return f"{array}[{python.listed(python.storage.indices(read))}]"
    return f"{array}[{python.subscript(read) if isinstance(read, n.Lookup | n.Letter | n.Element) else 0}]"


def reduction_slope(number: int) -> str:
    return "d_best" + f"_{number + 1}" * (number > 0)


def statements(python: Python, derivatives: Derivatives, flow: Flow, facts: Facts = ()) -> Lines:
    """The forward pass has checked all that these read, so they check nothing."""
    python = copy.copy(python)
    python.numbers = python.numbers._replace(checked=False)
    lines: Lines = []
    for step in flow:
        match step:
            case Add(read, n.Unary("-") as amount):
                lines.append(f"{_target(python, derivatives, read)} -= {python(minus(amount))}")
            case Add(read, amount):
                lines.append(f"{_target(python, derivatives, read)} += {python(amount)}")
            case Let(variable, value):
                lines.append(f"{python(variable)} = {python(value)}")
            case Over(loops, body):
                lines += python.looped(loops, statements(python, derivatives, body, (*facts, *loop_facts(loops))))
            case When(branches):
                lines += _branches(python, derivatives, branches, facts)
    return lines


def _branches(python: Python, derivatives: Derivatives, branches: tuple, facts: Facts) -> Lines:
    chain: list[tuple[str | None, Lines]] = []
    for condition, body in branches:
        if (test := python.condition(condition, facts)) != n.FALSE:
            lines = statements(python, derivatives, body, (*facts, test))
            chain.append((None if test == n.TRUE else python(test), lines or ["pass"]))
    return if_chain(chain)


def through_table(python: Python, derivatives: Derivatives, table: Table, known: Facts) -> Lines:
    """Pass the derivative by the current cell on to what gave it its value."""
    cell, chain = current_cell(python, table.name), list[tuple[str | None, Lines]]()
    for rule, fits, facts in reachable_rules(python, table, known):
        lines = statements(python, derivatives, derivatives.of_choice(rule.op, rule.cases, cell, _SLOPE), facts)
        chain.append((None if fits == n.TRUE else python(fits), [*comment(rule.text), *(lines or ["pass"])]))
    return [f"slope = {_target(python, derivatives, cell)}", *block("if slope", if_chain(chain))]


def through_termination(python: Python, derivatives: Derivatives) -> Lines:
    """From the score, whose derivative by itself is 1, to the cells that it reads."""
    recurrence, facts = python.recurrence, length_facts(python.recurrence.rank)
    python.table, exists = -1, applicability(recurrence.termination, has_value)
    lines = [*python.where(negation(exists), ["return best"]), "", *comment(recurrence.termination_text)]
    is_bare = recurrence.termination == n.Reduced(0)
    if not is_bare:
        lines += [f"{reduction_slope(number)} = 0.0" for number in range(len(recurrence.reductions))]
        lines += statements(python, derivatives, derivatives.of(recurrence.termination), facts)
    for number, reduction in enumerate(recurrence.reductions[: 1 if is_bare else None]):
        seed = n.ONE if is_bare else n.Variable(f"@{reduction_slope(number)}")
        flow = derivatives.of_choice(reduction.op, reduction.cases, n.Reduced(number), seed)
        passed = statements(python, derivatives, flow, facts)
        lines += passed if is_bare else block(f"if {python(seed)}", passed)
    return lines
