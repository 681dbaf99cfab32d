"""What an alignment's columns stand for, where that is not one letter against another or against a gap."""

from __future__ import annotations

from dpdsl.language import nodes as n
from dpdsl.language.algebra import constant_difference
from dpdsl.language.codons import codon_of
from dpdsl.language.model import Case, Recurrence

# The axis of the bases, the genetic code, and by how many bases a step consumes along with one residue, its codon.
# That has for each base how far it is before the step's last, or the base itself if the file spells it out.
Translation = tuple[int, int, dict[int, tuple[int | str, ...]]]


def _codons(node: n.Node) -> list[tuple[list[n.Expr], int]]:
    return [codon for element in n.find(n.inlined(node), n.Element) if (codon := codon_of(element))]


def _translated_axes(recurrence: Recurrence) -> set[int]:
    letters = (letter for part in recurrence.body for codon, _ in _codons(part) for letter in codon)
    return {each.axis for letter in letters for each in n.find(letter, n.Letter)}


def _compared_codons(case: Case, axis: int) -> list[tuple[list[n.Expr], int]]:
    """Those that meet a residue of the other axis. A recurrence of two DNAs may translate just to find stops."""
    meetings = (node for node in n.walk(n.inlined(case)) if isinstance(node, n.Lookup | n.Compare | n.Element))
    return [codon for each in meetings if n.Index(1 - axis) in n.find(each, n.Index) for codon in _codons(each)]


def _base(letter: n.Expr, axis: int) -> int | str | None:
    if isinstance(letter, n.Symbol):
        return letter.value
    return constant_difference(n.Index(axis), letter.index) if isinstance(letter, n.Letter) else None


def translation(recurrence: Recurrence) -> Translation | None:
    """For a recurrence that sets the codons of one sequence against the residues of the other."""
    if recurrence.rank != 2 or len(axes := _translated_axes(recurrence)) != 1:
        return None
    axis, code, codons = axes.pop(), 1, dict[int, tuple[int | str, ...]]()
    for case in recurrence.cases:
        step = case.offset or case.consumes
        is_pairing = step and step[axis] and step[1 - axis] == 1
        for letters, number in _compared_codons(case, axis) if is_pairing else ():
            bases = tuple(base for letter in letters if (base := _base(letter, axis)) is not None)
            if recurrence.is_mirrored:  # it counts from the other end of the step
                bases = tuple(base if isinstance(base, str) else step[axis] - 1 - base for base in bases)
            if len(bases) == 3 and step[axis] not in codons:
                code, codons[step[axis]] = number, bases
    return (axis, code, codons) if codons else None


def _weighs_both_points(case: Case) -> bool:
    reads = (node for node in n.walk(n.inlined(case.value)) if isinstance(node, n.Letter | n.Element))
    return len({index.axis for read in reads for index in n.find(read, n.Index)}) == 2


def held_side(recurrence: Recurrence) -> int:
    """-1 if a step holds the point before it, 1 if the one after it, as over suffixes, and 0 if it has a gap."""
    return (1 if recurrence.is_mirrored else -1) if holds_points(recurrence) else 0


def holds_points(recurrence: Recurrence) -> bool:
    """Whether this warps two series: a step along one of them holds the other's point, and pays for that pair."""
    return (
        recurrence.rank == 2
        and all(sequence.is_real or sequence.is_array for sequence in recurrence.sequences)
        and any(case.offset in ((0, 1), (1, 0)) and _weighs_both_points(case) for case in recurrence.cases)
    )
