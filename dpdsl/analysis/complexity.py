"""The time that filling a recurrence's tables takes, as a polynomial in the lengths."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from dpdsl.language import nodes as n
from dpdsl.language.facts import cell_facts
from dpdsl.language.model import Recurrence
from dpdsl.language.prover import implies

Powers = tuple[int, ...]  # of each length
_AT_AN_END = n.Logic("or", (n.Compare("<=", n.Index(1), n.ZERO), n.Compare(">=", n.Index(1), n.Length(1))))


def _steps(node: n.Node, powers: Powers, axes_of: dict[str, set[int]]) -> Iterator[Powers]:
    """One term for each way through the ranges that nest in `node`."""
    terms = [powers]
    for loop in node.loops if isinstance(node, n.Clause) else ():
        axes = {each.axis for each in n.walk(loop) if isinstance(each, n.Index | n.Length)}
        axes = axes.union(*(axes_of.get(variable.name, ()) for variable in n.find(loop, n.Variable)))
        axes_of = {**axes_of, loop.variable: axes}
        terms = [tuple(p + (k == axis) for k, p in enumerate(term)) for term in terms for axis in axes] or terms
    for term in terms:
        yield term
        for child in n.children(node):
            yield from _steps(child, term, axes_of)


def _product(powers: Powers, lengths: Sequence[str]) -> str:
    factors = zip(lengths, powers, strict=True)
    return " ".join(length + f"^{power}" * (power > 1) for length, power in factors if power)


def time_of(recurrence: Recurrence) -> str:
    """For tables that span the sequences. A rule for a border only counts the cells of that border."""
    lengths = [sequence.length.partition("#")[0] for sequence in recurrence.sequences]
    terms = {(1,) * recurrence.rank}
    for rule in recurrence.rules:
        powers = tuple(int(fixed is None) for fixed in rule.fixed)
        is_row_state = recurrence.wraps and implies((*cell_facts(2), rule.fits), _AT_AN_END)
        terms.update(_steps(rule, (powers[0], 0) if is_row_state else powers, {}))
    leading = [
        term for term in terms if not any(other != term and all(map(int.__ge__, other, term)) for other in terms)
    ]
    shared = tuple(min(powers) for powers in zip(*leading, strict=True))
    rest = [_product(tuple(map(int.__sub__, term, shared)), lengths) for term in sorted(leading, reverse=True)]
    return f"{_product(shared, lengths)} ({' + '.join(rest)})".strip() if rest[1:] else _product(shared, lengths)
