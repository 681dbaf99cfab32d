"""Scoring queries against many targets, and aligning each with its best: for `Aligner.search` and `dpdsl search`."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dpdsl.api.strands import Orientation, Strands, rna_targets
from dpdsl.errors import InputError, Unsupported
from dpdsl.formats.records import Record, batch_side
from dpdsl.formats.results import Result
from dpdsl.language.evaluate import Frame
from dpdsl.limits import DEFAULT_MEMORY
from dpdsl.running import pairs
from dpdsl.running.alignment import Alignment
from dpdsl.running.batch import calls
from dpdsl.running.batch.broadcasting import listed
from dpdsl.running.batch.packing import packed
from dpdsl.running.options import Options
from dpdsl.running.results import score_sign
from dpdsl.running.solver import Solver
from dpdsl.runtime.records import PATHS
from dpdsl.support.memo import remembered
from dpdsl.values.encoding import unwrapped

_MOST_DISTINCT = 0.9  # of the queries, if finding the copies is to pay
_FEW_HITS, _FEW_CELLS = 32, 1 << 20
_FEW_TARGETS = 256  # sorting more takes longer than selecting for one query after another


@dataclass(frozen=True, slots=True)
class Hit:
    """`index` is the target's place among those searched. On the `strand` "-", the alignment is as in a SAM file."""

    index: int
    alignment: Alignment
    strand: str = "+"

    @property
    def score(self) -> int | float:
        return self.alignment.score


class Found(NamedTuple):
    """Columns with an entry for each hit. Those of one query are adjacent, best first."""

    queries: list[int]
    targets: list[int]
    orientations: list[Orientation]
    alignments: list[Alignment | None]


def _best_places(costs: np.ndarray, top: int) -> np.ndarray:
    """In each row, those of the lowest costs. Ties keep their order, and NaN comes last."""
    if costs.shape[1] <= max(_FEW_TARGETS, top):
        return np.argsort(costs, axis=1, kind="stable")[:, :top]
    best = np.empty((len(costs), top), np.intp)
    for row, each in enumerate(costs):
        bound = np.partition(each[: len(each) // 8 + top], top - 1)[top - 1]  # a part's is no better than the row's
        places = np.flatnonzero(~(each > bound))
        best[row] = places[np.argsort(each[places], kind="stable")[:top]]
    return best


def require_searchable(solver: Solver) -> None:
    recurrence = solver.recurrence
    if recurrence.rank != 2 or recurrence.grids:
        raise Unsupported(f"search needs a recurrence of two sequences, which {recurrence.name} is not")


class Search:
    """Targets and queries must be records for `both_strands`, and if the alignments are not wanted `with_names`."""

    def __init__(self, solver: Solver, targets: Any, top: int, both_strands: bool, with_names: bool = True) -> None:
        program = solver.program(2)
        self._solver, self._top, self._with_names = solver, top, with_names
        self._sign = score_sign(program.recurrence, Frame(program.values, (1, 1)))
        self._strands = strands = remembered(solver, (Strands, both_strands), lambda: Strands(solver, both_strands))
        self._are_rna = rna_targets(targets) if both_strands else []
        self._targets = [targets, *([strands.turned_targets(targets, self._are_rna)] if strands.turns_target else [])]
        self._encoded = list(map(self._side, self._targets))

    def _side(self, items: Any) -> Any:
        return batch_side(items) if self._solver.recurrence.inputs else packed(items)

    def found(self, queries: list[Any], options: Options) -> Found:
        is_bare = not (self._with_names or self._solver.recurrence.inputs)  # letters are read sooner than records
        # A query with neither T nor U is turned as what it faces is, DNA or RNA.
        kinds = sorted(set(self._are_rna)) if self._strands.turns_query else []
        if kinds:
            self._strands.warn_of_t_against_u(queries, set(kinds))
        versions = [[query.sequence for query in queries] if is_bare else queries]
        versions += [self._strands.turned_queries(queries, faces_rna, is_bare) for faces_rna in kinds]
        together = self._side([query for version in versions for query in version])
        if is_bare:
            together.names = [query.name for query in queries] * len(versions)  # for its errors
        best, choice = self._costs(together, len(queries), options)

        places = _best_places(best, self._top)
        rows, ranks = np.nonzero(np.isfinite(best[np.arange(len(best))[:, None], places]))
        of_query, of_target = rows.tolist(), places[rows, ranks].tolist()
        numbers = [0] * len(rows) if choice is None else choice[rows, of_target].tolist()
        orientations = [self._strands.orientations[number] for number in numbers]
        hits = list(zip(of_query, of_target, orientations, strict=True))
        targets = [self._targets[turns][k] for _, k, (turns, _) in hits]
        sides = (
            [target.sequence for target in targets] if is_bare else batch_side(targets),
            batch_side(versions[turns and (-1 if self._are_rna[k] else 1)][row] for row, k, (_, turns) in hits),
        )
        if len(hits) <= _FEW_HITS and self._are_slight(of_target, together, options):
            aligned = [pairs.solve(self._solver, PATHS, pair, {}) for pair in zip(*sides, strict=True)]
        else:
            aligned = calls.run("align_pairs", self._solver, sides, options)
        return Found(of_query, of_target, orientations, aligned)

    def _are_slight(self, targets: list[int], queries: Any, options: Options) -> bool:
        """Whether single calls, with no options, align these before a batch call would have begun."""
        is_plain = options.leaves_choice and not options.executor and options.max_memory >= DEFAULT_MEMORY
        if not (is_plain and self._solver.takes_sequences):
            return False
        return sum(self._encoded[0].lengths[targets].tolist()) * int(queries.starts[-1]) < _FEW_CELLS

    def _costs(self, queries: Any, count: int, options: Options) -> tuple[np.ndarray, np.ndarray | None]:
        """By query and target, the best orientation's score, signed so that lower is better, and its number.

        The `count` queries come as read, then turned to face DNA and RNA, if there are such targets.
        """
        scores = [calls.run("score_matrix", self._solver, (each, queries), options).T for each in self._encoded]
        costs = [-score if self._sign > 0 else score for score in scores]
        costs = [cost.astype(float) if cost.dtype == object else cost for cost in costs]
        if len(self._strands.orientations) == 1:
            return costs[0], None
        tried = np.stack([
            np.where(self._are_rna, costs[turns_target][-count:], costs[turns_target][count : 2 * count])
            if turns_query else costs[turns_target][:count]
            for turns_target, turns_query in self._strands.orientations
        ])  # fmt: skip
        best = np.fmin.reduce(tried)
        return best, (tried == best).argmax(axis=0)

    def _found_once(self, queries: list[Record], options: Options) -> Iterable[tuple[Any, ...]]:
        """The rows of `found`. Most reads of an amplicon are copies of a few, which then share their alignments."""
        is_text = not (self._with_names or self._solver.recurrence.inputs) and type(queries[0].sequence) is str
        distinct = {query.sequence: query for query in reversed(queries)} if is_text else {}
        if not 0 < len(distinct) < _MOST_DISTINCT * len(queries):
            return zip(*self.found(queries, options), strict=True)
        letters, hits = list(distinct), defaultdict(list)
        for row, *hit in zip(*self.found(list(distinct.values()), options), strict=True):
            hits[letters[row]].append(hit)
        return ((row, *hit) for row, query in enumerate(queries) for hit in hits[query.sequence])

    def results(self, queries: list[Record], options: Options) -> Iterator[tuple[int, int, Result]]:
        """Each hit's query and target, by their places, and its result."""
        targets, result, are_rna = self._targets[0], self._strands.result, self._are_rna
        for row, k, orientation, alignment in self._found_once(queries, options):
            if alignment and _is_hit(alignment):
                is_rna = are_rna[k] if are_rna else False
                yield row, k, result((targets[k], queries[row]), is_rna, orientation, alignment)


def _is_hit(alignment: Alignment) -> bool:
    """A local recurrence answers "nothing in common" with an empty alignment."""
    return bool(alignment.cigar) or not any(map(len, alignment.layout.sequences))


def _record(item: Any) -> Record:
    if isinstance(item, Record):
        return item
    named = unwrapped(item)
    if not isinstance(named.letters, str):
        raise InputError(f"both_strands takes DNA or RNA as text or as records, not {type(item).__name__}")
    return Record(named.name or "", named.letters)


def search(solver: Solver, targets: Any, query: Any, top: int, both_strands: bool, options: Options) -> list[Hit]:
    require_searchable(solver)
    targets = listed(targets, solver.recurrence, 0, [query])
    targets = targets if isinstance(targets, Sequence) else list(targets)
    if not len(targets):
        return []
    if both_strands:
        results = Search(solver, list(map(_record, targets)), top, True).results([_record(query)], options)
        return [Hit(place, result.alignment, result.strand) for _, place, result in results if result.alignment]
    found = Search(solver, targets, top, False).found([query], options)
    return [
        Hit(place, each) for place, each in zip(found.targets, found.alignments, strict=True) if each and _is_hit(each)
    ]
