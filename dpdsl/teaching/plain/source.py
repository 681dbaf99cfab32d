"""Which plain forms there are, and what each needs of a recurrence."""

from __future__ import annotations

from dpdsl.analysis.differences import differences_of
from dpdsl.analysis.gap_model import gap_model_of
from dpdsl.analysis.structure import obstacle, shape_obstacle, traceback_obstacle
from dpdsl.errors import InputError, Unsupported
from dpdsl.running.modules import SHOWN_RANK, typical_problem
from dpdsl.running.options import one_of
from dpdsl.running.planner import variant_obstacle
from dpdsl.running.solver import Solver
from dpdsl.teaching.plain.blocks import blocks, position_obstacle
from dpdsl.teaching.plain.dialect import Plain
from dpdsl.teaching.plain.hirschberg import hirschberg
from dpdsl.teaching.plain.linear import linear
from dpdsl.teaching.plain.many import loop_over_steps
from dpdsl.teaching.plain.shapes import shaped
from dpdsl.teaching.plain.tables import banded, full, memoised
from dpdsl.teaching.plain.watching import watching_obstacle
from dpdsl.teaching.plain.wavefront import termination_obstacle, wavefront

_FORMS = {form.__name__: form for form in (full, banded, linear, blocks, memoised, hirschberg)}
PLAIN_VARIANTS = (*_FORMS, "wavefront")


def _obstacle(solver: Solver, variant: str) -> str | None:
    recurrence = solver.ranked(SHOWN_RANK)
    if recurrence.nests:
        return None if variant in ("full", "memoised") else shape_obstacle(recurrence)
    if recurrence.inputs and variant in ("blocks", "wavefront"):
        return obstacle(recurrence, "this needs one letter at each position, and nothing more")
    if variant == "banded":
        return variant_obstacle(typical_problem(solver), variant)
    if variant in ("linear", "hirschberg"):
        found = variant_obstacle(typical_problem(solver), "linear")
        return found or traceback_obstacle(recurrence) or watching_obstacle(recurrence)
    if variant == "blocks":
        differences = differences_of(solver.program(recurrence.rank).compared)
        return differences if isinstance(differences, str) else position_obstacle(recurrence)
    if variant == "wavefront":
        model = gap_model_of(solver.program(recurrence.rank).compared)
        return model if isinstance(model, str) else termination_obstacle(recurrence)
    return None


def plain_source(solver: Solver, variant: str = "full", engine: str = "scalar") -> str:
    """A module that needs only Python. Raises `Unsupported` where `variant` cannot apply."""
    recurrence = solver.ranked(SHOWN_RANK)
    if engine != "scalar":
        raise InputError(f"plain code is ordinary Python, so it has no {engine!r} engine")
    if one_of("variant", variant, ("auto", *PLAIN_VARIANTS)) == "auto":
        variant = recurrence.variant.replace("auto", "full")
    if found := _obstacle(solver, variant):
        raise Unsupported(f"{recurrence.name} has no '{variant}' variant: {found}")
    if variant == "wavefront":
        return wavefront(solver.program(recurrence.rank).compared)
    plain = Plain.of(recurrence, solver.values)
    if recurrence.nests:
        return shaped(plain, solver.given, variant == "memoised")
    looped = loop_over_steps(plain, solver.given) if solver.recurrence.any_rank and variant == "full" else None
    return looped or _FORMS[variant](plain, solver.given)
