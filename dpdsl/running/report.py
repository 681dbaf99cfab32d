"""What `dpdsl check` says of a recurrence: its warnings, its cost, and what the compiler can derive from it."""

from __future__ import annotations

from typing import NamedTuple

from dpdsl.analysis import structure
from dpdsl.analysis.complexity import time_of
from dpdsl.analysis.path_sums import as_paths, paths_obstacle
from dpdsl.kernels.whole_rows.kernel import WholeRows
from dpdsl.language import nodes as n
from dpdsl.language.diagnostics import Diagnostics
from dpdsl.language.model import Recurrence
from dpdsl.language.notation import PRODUCT, Notation
from dpdsl.normal.passes import Keeps, normal_form
from dpdsl.normal.source import source_of
from dpdsl.running import planner
from dpdsl.running.modules import SHOWN_RANK, typical_problem
from dpdsl.running.solver import Solver
from dpdsl.running.sums.choosing import own_sum, vector_obstacle


class Capability(NamedTuple):
    name: str
    available: bool
    reason: str


class Report(NamedTuple):
    warnings: list[str]
    cost: str
    capabilities: list[Capability]


def _growing_ranges(node: n.Node) -> int:
    """How deeply ranges nest whose length grows with the input."""
    loops = node.loops if isinstance(node, n.Clause) else ()
    own = sum(n.contains(loop, n.Index, n.Length, n.Variable) for loop in loops)
    return own + max(map(_growing_ranges, n.children(node)), default=0)


def _cost(recurrence: Recurrence, any_rank: bool, sweeps: bool) -> str:
    if any_rank:
        return f"time O(2^k L^k) and memory O(L^k) for k sequences of length L; the rest is for k = {recurrence.rank}"
    lengths = [sequence.length.partition("#")[0] for sequence in recurrence.sequences]
    table, time = " ".join(lengths), time_of(recurrence)
    row = table if structure.row_by_row_obstacle(recurrence) else " ".join(lengths[1:]) or "1"
    row, count = " + ".join(lengths) if sweeps else row, len(recurrence.tables)
    return f"time O({time}); {count} table{'s' * (count > 1)}; memory O({row}) for a score, O({table}) for the tables"


def filling_order(recurrence: Recurrence) -> str:
    """The loops that were inferred for tables with ranges of their own."""
    orders = []
    for nest in recurrence.nests:
        write = Notation(recurrence, nest.tables[0])
        loops = (f"{write(n.Index(axis))} {'up' if step > 0 else 'down'}" for axis, step in nest.loops)
        orders.append(
            f"{' and '.join(nest.tables)} by {', then '.join(loops)}" + " (the run checks)" * (not nest.is_proven)
        )
    return "; ".join(orders)


def _sums(solver: Solver) -> Capability:
    program = typical_problem(solver, solver.sums_as_written).program
    if own_sum(program):
        return Capability("sums", True, "the score adds paths up, at any length; there is a posterior")
    found = paths_obstacle(program.recurrence)
    return Capability("sums", not found, found or "total, posterior, sample and best")


def _describe_nests(solver: Solver) -> Report:
    recurrence, sizes = solver.recurrence, []
    for nest in recurrence.nests:
        write, extents = Notation(recurrence, nest.tables[0]), recurrence.table(nest.tables[0]).extents
        sizes.append(
            " ".join(write(loop.high, PRODUCT) for loop in extents if loop.high and not isinstance(loop.high, n.Number))
            or "1"
        )
    cells, nested = " + ".join(dict.fromkeys(sizes)), max(map(_growing_ranges, recurrence.rules))
    ranges = f", each with {nested} range{'s' * (nested > 1)}" if nested else ""
    capabilities = [
        Capability("full", True, f"fills {filling_order(recurrence)}"),
        _sums(solver),
        Capability("other variants", False, structure.shape_obstacle(recurrence) or ""),
    ]
    return Report(list(recurrence.warnings), f"O({cells}) cells{ranges}", capabilities)


def _parallel_warnings(solver: Solver) -> list[str]:
    recurrence = solver.ranked(SHOWN_RANK)
    pairs = [] if recurrence.nests else structure.parallel_cases(recurrence)
    diagnostics = Diagnostics(recurrence.text, recurrence.name)
    for first, second in (pair for pair in pairs if pair[0].source):
        cause = f"this case and the one on line {first.at.line} can step between the same two cells"
        fix = "to count each as a path of its own, give one of them a table of its own"
        diagnostics.warn(second.at, f"{cause}, and 'count' and 'total' then take only the better one", fix)
    return list(diagnostics.warnings())


def explanation(solver: Solver) -> str:
    """Each rewrite by name, and the form that scores come from; then that for alignments, if it is another."""
    if solver.has_own_shapes:
        return "# These tables have shapes of their own, and are filled as they are written.\n"
    program, sections = typical_problem(solver).program, dict[str, list[str]]()
    uses = {"scores": Keeps.SCORE, "alignments": Keeps.SCORE | Keeps.PATH}
    for use, needs in list(uses.items())[: 1 if structure.traceback_obstacle(program.recurrence) else 2]:
        form, rewrites = normal_form(program, needs)
        steps = [f"# {place}. {name}" for place, name in enumerate((*solver.restated.rewrites, *rewrites), 1)]
        notes = {
            "# The sequences below are the given ones reversed.": form.recurrence.is_mirrored,
            f"# The tables hold {form.scale} times the scores, in whole numbers.": (form.scale or 1) > 1,
            "# The path then goes on to the last cell.": bool(form.recurrence.tail),
        }
        lines = [*(steps or ["# No rewrite applies."]), *(note for note, holds in notes.items() if holds)]
        sections.setdefault("\n".join([*lines, source_of(form.recurrence, form.values)]), []).append(use)
    return "\n".join(f"# The normal form for {' and '.join(uses)}\n{text}" for text, uses in sections.items())


def describe(solver: Solver) -> Report:
    if solver.has_own_shapes:
        return _describe_nests(solver)
    written = typical_problem(solver)
    problem = written.with_program(normal_form(written.program, Keeps.SCORE).program)
    recurrence = problem.recurrence
    no_path = structure.traceback_obstacle(written.recurrence)
    no_proof = structure.proof_obstacle(recurrence) or problem.unchecked_obstacle
    obstacles = {
        ("full", "every cell is computed"): None,
        ("traceback", "each case comes from one cell"): no_path,
        ("banded", "only the cells near the diagonal"): planner.variant_obstacle(problem, "banded"),
        ("band proofs", "the weights bound what a path outside a band can score"): no_proof,
        ("linear", "the alignment in O(m + n) memory"): planner.variant_obstacle(problem, "linear") or no_path,
    }
    obstacles |= {kernel.capability: kernel.obstacle(problem) for kernel in planner.all_kernels() if kernel.capability}
    if weighing := own_sum(problem.program):
        summed = problem.rewritten(as_paths)
        obstacles[next(key for key in obstacles if key[0] == "vector")] = vector_obstacle(summed, weighing)
    capabilities = [Capability(name, not found, found or why) for (name, why), found in obstacles.items()]
    sweeps = bool(weighing) and any(capability.available for capability in capabilities if capability.name == "vector")
    if not WholeRows().obstacle(problem):
        capabilities.append(Capability("whole rows", True, f"{WholeRows.reason}, unless an engine is asked for"))
    capabilities.append(_sums(solver))
    warnings = [*recurrence.warnings, *_parallel_warnings(solver)]
    if found := planner.variant_obstacle(problem, recurrence.variant):
        warnings.append(f"warning: the file's variant '{recurrence.variant}' cannot run with these params: {found}")
    return Report(warnings, _cost(recurrence, solver.recurrence.any_rank, sweeps), capabilities)
