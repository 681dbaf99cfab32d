"""Which plain forms there are, and what each needs of a recurrence."""

from __future__ import annotations

from dpdsl.analysis.structure import pair_obstacle
from dpdsl.errors import InputError, Unsupported
from dpdsl.running.modules import SHOWN_RANK
from dpdsl.running.options import one_of
from dpdsl.running.solver import Solver
from dpdsl.teaching.plain import tables
from dpdsl.teaching.plain.dialect import Plain

PLAIN_VARIANTS = ("full", "banded", "memoised")


def plain_source(solver: Solver, variant: str = "full", engine: str = "scalar") -> str:
    """A module with `score` and `align` that needs only Python. Raises `Unsupported` where `variant` cannot apply."""
    recurrence = solver.ranked(SHOWN_RANK)
    if engine != "scalar":
        raise InputError(f"plain code is ordinary Python, so it has no {engine!r} engine")
    if one_of("variant", variant, ("auto", *PLAIN_VARIANTS)) == "auto":
        variant = recurrence.variant if recurrence.variant in PLAIN_VARIANTS else "full"
    if variant == "banded" and (obstacle := pair_obstacle(recurrence)):
        raise Unsupported(f"{recurrence.name} has no '{variant}' variant: {obstacle}")
    return getattr(tables, variant)(Plain.of(recurrence, solver.values), solver.given)
