"""Params in code for many pairs, where an input's array holds the values of all targets or queries end to end."""

from __future__ import annotations

from dpdsl.analysis.program import kernel_params
from dpdsl.codegen.layout import Lines
from dpdsl.codegen.names import mark
from dpdsl.language.model import Parameter, Recurrence

_SIDES = ("targets", "queries")


def _is_joined(param: Parameter) -> bool:
    return param.is_input and bool(param.extents)


def name(param: Parameter) -> str:
    return mark(f"all_{param.name}#" if _is_joined(param) else param.name)


def params(recurrence: Recurrence) -> str:
    return "".join(f"{name(param)}, " for param in kernel_params(recurrence))


def parts(recurrence: Recurrence, number: str, function: str = "part_at") -> Lines:
    """The statements that take one pair's part of each such array."""
    return [
        f"{mark(param.name)} = {function}({name(param)}, {_SIDES[param.axis]}, pairs[{param.axis}, {number}])"
        for param in kernel_params(recurrence)
        if _is_joined(param)
    ]
