"""The statements that compute one cell, and those that find which case gave a cell its value."""

from __future__ import annotations

from collections.abc import Iterator

from dpdsl.codegen.layout import Lines, block, if_chain
from dpdsl.codegen.names import comment, mark
from dpdsl.codegen.python import Python
from dpdsl.language import nodes as n
from dpdsl.language.algebra import conjuncts, negation, plus, total
from dpdsl.language.facts import Facts
from dpdsl.language.model import Case, Recurrence, Rule, Table
from dpdsl.language.nodes import Expr
from dpdsl.language.notation import AND, SUM


def table_constant(name: str) -> str:
    return mark(f"TABLE_{name}")


def current_cell(python: Python, table: str) -> n.Cell:
    rank = len(python.recurrence.table(table).extents) or python.recurrence.rank
    return n.Cell(table, tuple(map(n.Index, range(rank))))


def reachable_rules(python: Python, table: Table, facts: Facts) -> Iterator[tuple[Rule, Expr, Facts]]:
    """Each rule that can be reached, its condition once the earlier ones have failed, and what holds inside it."""
    python.table = python.recurrence.table_numbers[table.name]
    for rule in table.rules:
        python.line = rule.at.line
        fits = python.condition(rule.fits, facts)
        if fits != n.FALSE:
            yield rule, fits, (*facts, fits)
        if fits == n.TRUE:
            return
        facts = (*facts, negation(fits))


def case_condition(python: Python, case: Case, facts: Facts) -> Expr:
    return python.condition(
        case.applies, (*facts, *python.storage.ranges(case)[1]), trusts_sentinel=not python.numbers.checked
    )


def best_of(op: str, cases: list[Case]) -> list[Expr]:
    """The values of cases, with a weight that several share added once."""
    by_weight: dict[Expr | None, list[Case]] = {}
    for case in cases:
        by_weight.setdefault(case.weight, []).append(case)
    values: list[Expr] = []
    for weight, group in by_weight.items():
        if weight is None or weight == n.ZERO or len(group) == 1 or isinstance(weight, n.Number | n.Param):
            values += [case.value for case in group]
        else:
            values.append(total([n.Call(op, tuple(case.source or n.ZERO for case in group)), weight]))
    if len(values) == len(cases):
        return [case.value for case in cases]
    return values


def _rule_statements(python: Python, rule: Rule, facts: Facts) -> tuple[Expr, Lines]:
    """The rule as statements under a condition. Where that fails, the cell is impossible."""
    target = python(current_cell(python, rule.table))
    groups: dict[tuple[tuple[n.Loop, ...], Expr], list[Case]] = {}
    for case in rule.cases:
        if (condition := case_condition(python, case, facts)) != n.FALSE:
            groups.setdefault((python.storage.ranges(case)[0], condition), []).append(case)

    def chosen(cases: list[Case], *others: str) -> str:
        values = [case.value for case in cases] if python.numbers.checked else best_of(rule.op, cases)
        texts = [*others, *map(python, values)]
        return f"{rule.op}({', '.join(texts)})" if len(texts) > 1 else texts[0]

    def settled(value: str) -> str:
        return f"finite({value})" if python.numbers.checked and python.numbers.is_float else value

    if len(groups) == 1 and not next(iter(groups))[0]:
        (((_, condition), cases),) = groups.items()
        return condition, [f"{target} = {settled(chosen(cases))}"]
    # Checked code keeps the written order, so that the first fault is the reference's first.
    always = None if python.numbers.checked else groups.pop(((), n.TRUE), None)
    lines = [f"best = {chosen(always) if always else 'IMPOSSIBLE'}"]
    for (loops, condition), cases in groups.items():
        update = f"keep_{rule.op}(best, {chosen(cases)})" if python.numbers.checked else chosen(cases, "best")
        plainly = python.looped(loops, python.where(condition, [f"best = {update}"]))
        lines += python.over_range(rule.op, cases, plainly, facts)
    return n.TRUE, [*lines, f"{target} = {settled('best')}"] if groups else [f"{target} = IMPOSSIBLE"]


def _test(python: Python, condition: Expr) -> str | None:
    return None if condition == n.TRUE else python(condition)


def fill_table(python: Python, table: Table, known: Facts, quotes: bool = True) -> Lines:
    """Compute one table at the current cell."""
    impossible = (None, [f"{python(current_cell(python, table.name))} = IMPOSSIBLE"])
    lines: Lines = []
    branches: list[tuple[str | None, Lines]] = []
    for rule, fits, facts in reachable_rules(python, table, known):
        condition, body = _rule_statements(python, rule, facts)
        quoted = comment(rule.text) if quotes else []
        if fits == n.TRUE and not branches:
            lines += quoted
            branches.append((_test(python, condition), body))
        elif fits == n.TRUE:
            branches.append((_test(python, condition), [*quoted, *body]))
        else:
            nested = if_chain([(_test(python, condition), body), impossible])
            branches.append((python(fits), [*quoted, *nested]))
    return [*lines, *if_chain([*branches, impossible])]


def fill_cell(python: Python, quotes: bool = True) -> Lines:
    """Compute every table at the current cell. With `quotes`, each rule stands above its lines."""
    facts = python.storage.facts(python.recurrence.rank)
    return [line for table in python.recurrence.tables for line in ["", *fill_table(python, table, facts, quotes)]][1:]


def starting_cases(recurrence: Recurrence) -> list[int]:
    return [number for number, case in enumerate(recurrence.cases) if case.is_start]


def needs_table_numbers(recurrence: Recurrence) -> bool:
    """Whether a traceback must say which table it is in, or that a path is empty and so in none."""
    if len(recurrence.tables) > 1 or len(recurrence.reductions) != 1 or recurrence.termination != n.Reduced(0):
        return True
    return not (starting_cases(recurrence) and all(case.source for case in recurrence.reductions[0].cases))


def _step(python: Python, number: int, case: Case) -> str:
    if case.source:
        table, cell = table_constant(case.source.table), case.source.indices
    elif case.is_gap_run:
        table, cell = "START", (n.ZERO,) * len(case.consumes)
    else:
        table, cell = "START", tuple(plus(n.Index(axis), -count) for axis, count in enumerate(case.consumes))
    place = f"{table}, " * python.storage.numbers_tables + python.listed(cell)
    return f"return {number}, {place}" + (f"  {comment(case.label)[0]}" if case.label else "")


def _rule_step_back(python: Python, rule: Rule, facts: Facts) -> tuple[Lines, bool]:
    """The statements, and whether they always return.

    The cell is possible, so what all its cases need holds, and the last one needs no test.
    """
    needs = [conjuncts(each) for case in rule.cases if (each := case_condition(python, case, facts)) != n.FALSE]
    shared = [need for need in (needs[0] if needs else ()) if all(need in others for others in needs)]
    facts = (*facts, *(need for need in shared if not any(case.loops for case in rule.cases)))
    numbered = enumerate(rule.cases, python.recurrence.first_cases[id(rule)])
    cases = [
        (number, case, condition)
        for number, case in numbered
        if (condition := case_condition(python, case, facts)) != n.FALSE
    ]
    lines: Lines = []
    for number, case, condition in cases:
        if case is cases[-1][1] and not case.loops:
            return [*lines, _step(python, number, case)], True
        gives_value = f"{python(current_cell(python, rule.table))} == {python(case.value, SUM)}"
        test = gives_value if condition == n.TRUE else f"{python(condition, AND)} and {gives_value}"
        lines += python.looped(python.storage.ranges(case)[0], block(f"if {test}", [_step(python, number, case)]))
    return lines, False


def step_back(python: Python) -> Lines:
    """Return the first case that gives the cell its value, with the table and the cell that it came from."""
    recurrence, always_returns = python.recurrence, True
    tables: list[tuple[str | None, Lines]] = []
    for table in recurrence.tables:
        branches: list[tuple[str | None, Lines]] = []
        for rule, fits, facts in reachable_rules(python, table, python.storage.facts(recurrence.rank)):
            body, returns = _rule_step_back(python, rule, facts)
            if body:
                branches.append((python(fits), body))
                always_returns &= returns
        if branches:
            tables.append(
                (f"table == {table_constant(table.name)}", if_chain([*branches[:-1], (None, branches[-1][1])]))
            )
    lines = if_chain([*tables[:-1], (None, tables[-1][1])]) if tables else []
    return lines if always_returns and lines else [*lines, 'raise AssertionError("no case gives this cell its value")']
