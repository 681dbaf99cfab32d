"""Derivatives in reverse: the statements that pass the derivative of an expression on to what it reads.

They are symbolic, so the interpreter, the scalar kernels and the vector kernel all run the same ones.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from dpdsl.analysis.path_sums import Weighing, factors_of
from dpdsl.analysis.rewriting import uniform_names
from dpdsl.language import nodes as n
from dpdsl.language.algebra import all_of, folded, guarded, has_value, minus, negation, total
from dpdsl.language.model import Parameter, Recurrence
from dpdsl.language.nodes import Expr
from dpdsl.support.memo import derived, remembered

# Two names that no file can have. With the first among the wanted, a match/mismatch matrix has a derivative for each
# pair of letters. That of the second, a factor of every weight, is the mean score of a path.
BY_LETTERS, PATH_SCORE = "by_letters#", "path_score#"
_BASES = {"log": 1, "log2": math.log(2), "log10": math.log(10)}
_ROUNDINGS = ("//", "%", "floor", "ceil")
_WATCHED = {"watched_product": "*", "watched_quotient": "/"}


class Add(NamedTuple):
    """Add to the derivative by a cell, a reduction, a param or one of an input's numbers."""

    read: Expr
    amount: Expr


class Let(NamedTuple):
    variable: n.Variable
    value: Expr


class When(NamedTuple):
    """Run the first branch whose condition holds."""

    branches: tuple[tuple[Expr, Flow], ...]


class Over(NamedTuple):
    loops: tuple[n.Loop, ...]
    body: Flow


Flow = tuple[Any, ...]  # of the four above
Names = tuple[str, ...]


def additions(flow: Flow) -> Iterator[Add]:
    for step in flow:
        if isinstance(step, Add):
            yield step
        bodies = [body for _, body in step.branches] if isinstance(step, When) else [getattr(step, "body", ())]
        yield from (addition for body in bodies for addition in additions(body))


def flat(flow: Flow) -> list[Add] | None:
    """The same as additions that always run, if there is no loop and no variable."""
    found: list[Add] = []
    for step in flow:
        if isinstance(step, Let | Over):
            return None
        if isinstance(step, Add):
            found.append(step)
            continue
        failed: list[Expr] = []
        for condition, body in step.branches:
            if (inner := flat(body)) is None:
                return None
            holds = all_of(*failed, condition)
            found += [Add(read, folded(n.Conditional(holds, amount, n.ZERO))) for read, amount in inner]
            failed.append(negation(condition))
    return found


def _when(*branches: tuple[Expr, Flow]) -> Flow:
    kept = [branch for branch in branches if branch[0] != n.FALSE]
    while kept and not kept[-1][1]:
        kept.pop()
    return kept[0][1] if kept and kept[0][0] == n.TRUE else (When(tuple(kept)),) * bool(kept)


def _over(clause: n.Clause, body: Flow, *tests: Expr) -> Flow:
    body = _when((all_of(guarded(clause.guard, clause.value, has_value), *tests), body))
    return (Over(clause.loops, body),) if body and clause.loops else body


def _digamma(value: Expr) -> Expr:
    """Eight steps up by its recurrence, and then the asymptotic series: within 1e-11 for a positive argument."""
    *steps, far = (n.Binary("+", value, n.Number(float(k))) for k in range(9))
    series = {1: -1 / 2, 2: -1 / 12, 4: 1 / 120, 6: -1 / 252, 8: 1 / 240}
    terms = [n.Binary("/", n.Number(size), n.Binary("**", far, n.Number(power))) for power, size in series.items()]
    return total([n.Call("log", (far,)), *terms, *(n.Binary("/", n.Number(-1), step) for step in steps)])


def _times(first: Expr, second: Expr) -> Expr:
    for factor, other in ((first, second), (second, first)):
        if factor in (n.ONE, n.Number(-1)):
            return other if factor == n.ONE else minus(other)
    return n.Binary("*", first, second)


def _nonzero(value: Expr, flow: Flow) -> Flow:
    return flow if isinstance(value, n.Number) and value.value else _when((n.Compare("!=", value, n.ZERO), flow))


class Derivatives:
    """For one recurrence, by the `wanted` params and inputs. At a kink they are those of the case written first."""

    def __init__(self, recurrence: Recurrence, wanted: Collection[str]) -> None:
        self.recurrence, self.wanted = recurrence, wanted
        matrices = [param.name for param in recurrence.params if param.kind == "matrix" and BY_LETTERS in wanted]
        self._uniform: dict[Any, str] = {
            tuple(map(n.Param, uniform_names(name))): name for name in matrices if name in wanted
        }

    def name_of(self, read: n.Node) -> str | None:
        match read:
            case n.Param(name) | n.Element(name) | n.Lookup(name) | n.Cell(name):
                return name
            case n.Letter(axis):
                return self.recurrence.sequences[axis].name
        return None

    def reached(self, flow: Flow) -> list[str]:
        """The params and inputs that get something."""
        reads = (read for read, _ in additions(flow) if not isinstance(read, n.Cell | n.Reduced))
        return list(dict.fromkeys(filter(None, map(self.name_of, reads))))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """What a backward pass adds to. Kernels take an array for each, in this order."""
        cases = (*self.recurrence.cases, *(case for choice in self.recurrence.reductions for case in choice.cases))
        values = (*(case.value for case in cases), self.recurrence.termination)
        found = {name for value in values for name in self.reached(self.of(value))} | {PATH_SCORE} & {*self.wanted}
        return tuple(sorted(found))

    @cached_property
    def in_termination(self) -> list[str]:
        """Those that the termination reads itself."""
        return self.reached(self.of(self.recurrence.termination))

    @cached_property
    def is_linear(self) -> bool:
        """Whether each case's derivatives are the same for all values of the wanted."""
        cases = (*self.recurrence.cases, *(case for choice in self.recurrence.reductions for case in choice.cases))
        found = [flat(self.of(case.value)) for case in cases]
        amounts = [amount for additions in found for _, amount in additions or ()]
        steps = (node for case in cases for node in n.walk(case.value) if _is_stepped(node))
        tests = (*(rule.guard for rule in self.recurrence.rules), *(case.guard for case in cases), *steps)
        read = {self.name_of(node) for part in (*amounts, *tests) for node in n.walk(part)}
        return None not in found and read.isdisjoint(self.wanted)

    def of_weight(self, weight: Expr, weighing: Weighing, seed: Expr = n.ONE) -> Flow:
        """For one step of a path. Of a factor, it is the logarithm's."""
        factors, logs = factors_of(weight, weighing)
        flow = self.of(total(logs), seed)
        flow += tuple(step for factor in factors for step in self.of(factor, n.Binary("/", seed, factor)))
        return flow + (Add(n.Param(PATH_SCORE), _times(seed, weight)),) * (PATH_SCORE in self.wanted)

    def of_choice(self, op: str, clauses: Sequence[n.Clause], result: Expr, seed: Expr, taken: Names = ()) -> Flow:
        """For cases that were combined by `op`, and gave the `result`."""
        if any(clause.loops for clause in clauses) and n.contains(seed, n.Aggregate):  # whose variables may be the same
            outer = _variable("outer", taken)
            flow = self.of_choice(op, clauses, result, outer, (*taken, "outer"))
            return (Let(outer, seed), *flow) * bool(flow)
        if op == "sum":
            return tuple(step for clause in clauses for step in _over(clause, self.of(clause.value, seed, taken)))
        if op == "logsum":
            return tuple(
                step for clause in clauses for step in _over(clause, self._shared(clause, result, seed, taken))
            )
        has_loops, only = any(clause.loops for clause in clauses), clauses[0].value if len(clauses) == 1 else None
        if isinstance(only, n.Aggregate) and not has_loops:
            return self.of_choice(only.op, only.clauses, result, seed, taken)
        found = _variable("is_found", taken)
        flows = [self.of(clause.value, seed, (*taken, "is_found") if has_loops else taken) for clause in clauses]
        wins = [n.Compare("==", result, clause.value) for clause in clauses]
        if not has_loops:
            tests = [all_of(guarded(k.guard, k.value, has_value), win) for k, win in zip(clauses, wins, strict=True)]
            return _when(*zip([*tests[:-1], n.TRUE], flows, strict=False))
        searches = (
            _over(clause, (Let(found, n.TRUE), *flow), negation(found), win)
            for clause, flow, win in zip(clauses, flows, wins, strict=True)
        )
        return (Let(found, n.FALSE), *(step for search in searches for step in search)) * any(flows)

    def _shared(self, clause: n.Clause, result: Expr, seed: Expr, taken: Names) -> Flow:
        amount = _times(seed, n.Call("exp", (n.Binary("-", clause.value, result),)))
        if isinstance(clause.value, n.Cell):
            return self.of(clause.value, amount)
        share = _variable("portion", taken)
        flow = _nonzero(share, self.of(clause.value, share, (*taken, "portion")))
        return (Let(share, amount), *flow) * bool(flow)

    def of(self, value: Expr, seed: Expr = n.ONE, taken: Names = ()) -> Flow:
        """`seed` is the derivative by `value`, which must exist. `taken` has the variables in use."""
        value = n.inlined(value)

        def to(part: Expr, amount: Expr = seed) -> Flow:
            return self.of(part, amount, taken)

        match value:
            case n.Cell() | n.Reduced():
                return (Add(value, seed),)
            case n.Param() | n.Element() | n.Lookup() | n.Letter():
                return (Add(value, seed),) * (self.name_of(value) in self.wanted)
            case n.Conditional(n.Compare("==", row, column), same, different) if (same, different) in self._uniform:
                return (Add(n.Lookup(self._uniform[same, different], row, column), seed),)
            case n.Conditional(condition, then, otherwise):
                return _when((condition, to(then)), (n.TRUE, to(otherwise)))
            case n.Unary("-", operand):
                return to(operand, minus(seed))
            case n.Binary("+" | "-" as op, left, right):
                return to(left) + to(right, seed if op == "+" else minus(seed))
            case n.Binary("*", left, right):
                return to(left, _times(seed, right)) + to(right, _times(seed, left))
            case n.Binary("/", left, right):
                return to(left, n.Binary("/", seed, right)) + to(
                    right, n.Binary("/", _times(minus(seed), value), right)
                )
            case n.Binary("%", left, right):
                return to(left) + to(right, _times(minus(seed), n.Binary("//", left, right)))
            case n.Binary("**", base, n.Number(2)):
                return to(base, _times(_times(seed, n.Number(2)), base))
            case n.Binary("**", base, power):
                lowered = n.Binary("**", n.Call("float", (base,)), n.Binary("-", power, n.ONE))
                has_slope = n.Logic("or", (n.Compare("!=", base, n.ZERO), n.Compare(">=", power, n.ONE)))
                by_power = to(power, _times(seed, _times(value, n.Call("log", (base,)))))
                return _when((has_slope, to(base, _times(seed, _times(power, lowered))))) + _when(
                    (folded(n.Compare(">", base, n.ZERO)), by_power)
                )
            case n.Call("float" | "bounded", (operand,)):
                return to(operand)
            case n.Call("abs", (operand,)):
                signs = (n.Compare(op, operand, n.ZERO) for op in "><")
                return _when(*zip(signs, (to(operand), to(operand, minus(seed))), strict=True))
            case n.Call("sqrt", (operand,)):
                return _nonzero(operand, to(operand, n.Binary("/", seed, _times(n.Number(2), value))))
            case n.Call("exp" | "watched_exp", (operand, *_)):
                return to(operand, _times(seed, value))
            case n.Call("erf" | "erfc" as function, (operand,)):
                height = n.Number((2 if function == "erf" else -2) / math.sqrt(math.pi))
                return to(operand, _times(_times(seed, height), n.Call("exp", (minus(_times(operand, operand)),))))
            case n.Call("lgamma", (operand,)):
                return to(operand, _times(seed, _digamma(operand)))
            case n.Call(function, (operand,)) if function in _BASES:
                return to(operand, n.Binary("/", seed, _times(n.Number(_BASES[function]), operand)))
            case n.Call(function, (left, right, _)) if function in _WATCHED:
                return to(n.Binary(_WATCHED[function], left, right))
            case n.Call("max" | "min" | "log_add" as function, operands):
                op = function.replace("log_add", "logsum")
                return self.of_choice(op, list(map(n.Clause, operands)), value, seed, taken)
            case n.Aggregate("sum", clauses):
                return self.of_choice("sum", clauses, value, seed, taken)
            case n.Aggregate(op, clauses):
                result = _variable("result", taken)
                flow = self.of_choice(op, clauses, result, seed, (*taken, "result"))
                return (Let(result, value), *flow) * bool(flow)
        return ()

    def of_default(self, default: Expr, seeds: Sequence[Expr]) -> Flow:
        """`seeds` has the derivative by a param, or by a matrix's scores for equal and for different letters."""
        match n.inlined(default):
            case n.Call("scores", (same, different)):
                return self.of(same, seeds[0]) + self.of(different, seeds[1])
            case n.Conditional(condition, then, otherwise):
                return _when((condition, self.of_default(then, seeds)), (n.TRUE, self.of_default(otherwise, seeds)))
        return self.of(default, seeds[0])


def _is_stepped(node: n.Node) -> bool:
    return isinstance(node, n.Compare) or getattr(node, "op", getattr(node, "function", "")) in _ROUNDINGS


def _variable(name: str, taken: Names) -> n.Variable:
    return n.Variable(f"@{name}" + f"_{taken.count(name) + 1}" * (name in taken))


def derivatives_of(recurrence: Recurrence, wanted: frozenset[str]) -> Derivatives:
    return remembered(recurrence, (Derivatives, wanted), lambda: Derivatives(recurrence, wanted))


def real_inputs(recurrence: Recurrence) -> list[str]:
    firsts = [sequence.name for sequence in recurrence.sequences if sequence.is_real]
    return [given.name for given in recurrence.inputs if given.kind == "real"] if recurrence.inputs else firsts


def numeric_names(recurrence: Recurrence) -> frozenset[str]:
    """All that could have a derivative."""
    params = [param for param in recurrence.settable if param.kind != "flag"]
    halves = (half for param in params if param.kind == "matrix" for half in uniform_names(param.name))
    return frozenset([*(param.name for param in params), *halves, *real_inputs(recurrence)])


def _sources(recurrence: Recurrence) -> dict[str, list[str]]:
    """For each param, those that its default has a derivative by."""
    every = derivatives_of(recurrence, derived(recurrence, numeric_names))
    return {param.name: every.reached(every.of_default(param.default, [n.ONE] * 2)) for param in recurrence.settable}


def moved_by(recurrence: Recurrence, names: Collection[str], given: Collection[str]) -> set[str]:
    """These params, and those that follow them through defaults that are not `given`."""
    moved = set(names)
    for name, sources in derived(recurrence, _sources).items():
        moved |= {name} if name not in given and moved.intersection(sources) else set()
    return moved


def with_gradients(recurrence: Recurrence, given: Mapping[str, Any]) -> list[Parameter]:
    """The params that reach the value."""
    direct = derivatives_of(recurrence, derived(recurrence, numeric_names)).names
    return [param for param in recurrence.settable if moved_by(recurrence, [param.name], given).intersection(direct)]


def whole_names(recurrence: Recurrence) -> set[str]:
    """The params that stand in an index or a range."""
    holders = (n.Cell, n.Letter, n.Element, n.Loop)
    parts = (node for part in (*recurrence.body, *recurrence.params) for node in n.walk(part))
    inner = (
        part for node in parts if isinstance(node, holders) for child in n.children(node) for part in n.walk(child)
    )
    return {name for name in map(Derivatives(recurrence, ()).name_of, inner) if name}
