"""Weights that share a whole factor are divided by it, so that narrower lanes hold the scores. The best path stays."""

from __future__ import annotations

import math
from dataclasses import replace

from dpdsl.analysis.decimals import weights_apart
from dpdsl.analysis.program import Program
from dpdsl.analysis.rewriting import hidden_param
from dpdsl.language import nodes as n
from dpdsl.language.evaluate import Fault, Frame, compiled
from dpdsl.language.model import Recurrence
from dpdsl.support.memo import derived

_FACTOR = "factor#"


def factored(recurrence: Recurrence) -> tuple[Recurrence, dict[str, str | n.Expr]] | None:
    """Only where the text has a weight of its own: the size of params is their caller's choice."""
    sizes = (number.value for case in recurrence.cases for number in n.find(case.weight or n.ZERO, n.Number))
    if (
        recurrence.inputs
        or any(param.extents for param in recurrence.params)  # a problem's arrays serve all its forms
        or max(map(abs, sizes), default=0) < 2
        or not (found := weights_apart(recurrence, frozenset()))
    ):
        return None

    def multiplied(node: n.Node) -> n.Node:
        return n.Binary("*", node, n.Param(_FACTOR)) if isinstance(node, n.Reduced) else node

    form, carriers = found
    is_divided = n.Param(_FACTOR) not in n.walk(form.termination) and not any(
        name in carriers for name in (param.name for param in n.find(form.termination, n.Param))
    )
    termination = replace(n.transform(form.termination, multiplied), at=form.termination.at)
    params = (*form.params, hidden_param(_FACTOR))
    return (replace(form, termination=termination, params=params), carriers) if is_divided else None


def with_least_weights(program: Program) -> Program:
    if program.scale or not (found := derived(program.recurrence, factored)):
        return program
    try:
        frame = Frame(program.values)
        weights = {k: program.values[v] if isinstance(v, str) else compiled(v)(frame) for k, v in found[1].items()}
    except Fault:
        return program
    factor = math.gcd(*(weight if type(weight) is int else 1 for weight in weights.values()))
    if factor < 2:
        return program
    divided = {name: weight // factor for name, weight in weights.items()}
    return Program(found[0], {**program.values, **divided, _FACTOR: factor})
