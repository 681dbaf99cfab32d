"""`dpdsl.msa`: check the arguments, and run the method."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from dpdsl.errors import InputError, LimitError
from dpdsl.language.checked import checked
from dpdsl.multiple.budget import Budget, OverBudget
from dpdsl.multiple.exact import Proof, require_room
from dpdsl.multiple.family import Family
from dpdsl.multiple.heuristics import Best
from dpdsl.multiple.merging import center_star, merged, spanning_tree
from dpdsl.multiple.trees import edges_of
from dpdsl.running import options
from dpdsl.running.alignment import Alignment
from dpdsl.running.solver import Solver
from dpdsl.support.shipped import shipped_text
from dpdsl.values.batch import as_batch
from dpdsl.values.encoding import unwrapped

_METHODS = ("auto", "exact", "center_star", "tree")
# About 2 seconds, and 50. docs/msa.md states both.
_AUTO_STEPS, _EXACT_STEPS = 2_000_000_000, 50_000_000_000


def msa(
    seqs: Iterable[Any], method: str = "auto", *, tree: Any = None, max_memory: int | None = None, **params: Any
) -> Alignment:
    """Align all the sequences together, for the best sum of pairs. The params are those of `sp_msa`.

    `method` is "exact", "center_star", "tree" (along `tree`, or else a best spanning tree), or "auto", which is
    exact within a budget and otherwise gives its best heuristic alignment. Every method scores all the pairs first.
    The result has the `method` used, the pairwise `bound`, and whether it is proven `optimal`.

    >>> alignment = msa(["GATTACA", "GATACA", "GTTACA"])
    >>> alignment.rows, alignment.score, alignment.method
    (('GATTACA', 'G-ATACA', 'G-TTACA'), 10, 'exact')
    """
    options.one_of("method", method, _METHODS)
    if tree is not None and method not in ("auto", "tree"):
        raise InputError(f"a tree goes with the method 'tree', not '{method}'")
    solver = Solver(checked(shipped_text("sp_msa"), "sp_msa.dp"), {}, is_shipped=True).with_params(params)
    memory = options.parsed({"max_memory": max_memory}, solver.recurrence).max_memory
    sequences = [unwrapped(sequence) for sequence in as_batch(seqs)]
    if not sequences:
        raise InputError("msa needs at least one sequence")
    family = Family(solver, sequences, memory)
    if tree is not None or method == "tree":
        edges = spanning_tree(family) if tree is None else edges_of(tree, family)
        return family.alignment(merged(family, edges), "tree")
    if method == "center_star":
        return family.alignment(merged(family, center_star(family)), method)
    if family.size <= 2:
        return family.alignment(merged(family, center_star(family)), "exact", is_proven=True)
    return _exact(family) if method == "exact" else _auto(family)


def _exact(family: Family) -> Alignment:
    budget = Budget(_EXACT_STEPS, family.max_memory)
    try:
        require_room(family, budget)
        return family.alignment(Proof(family, Best(family), budget).optimum(), "exact", is_proven=True)
    except OverBudget as reason:
        raise LimitError(
            f"cannot align these {family.size} sequences of up to {family.lengths.max():,} letters exactly: {reason}; "
            "use the method 'auto', 'center_star' or 'tree'"
        ) from None


def _auto(family: Family) -> Alignment:
    best, budget = Best(family), Budget(_AUTO_STEPS, family.max_memory)
    with suppress(OverBudget):
        require_room(family, budget)
        return family.alignment(Proof(family, best, budget).optimum(), "exact", is_proven=True)
    best.refine(family.max_memory)
    return family.alignment(best.layout, best.method)
