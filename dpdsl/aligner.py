"""The aligner: a recurrence with values for its params. Each method checks its arguments and hands over."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import numpy as np

from dpdsl import loading, params, planner, running
from dpdsl.alignment import Alignment
from dpdsl.analysis.program import Program, prepared, remembered
from dpdsl.encoding import unwrapped
from dpdsl.errors import InputError
from dpdsl.language.evaluate import Score
from dpdsl.language.model import Recurrence
from dpdsl.options import BATCH, parsed, real_number
from dpdsl.problem import Problem
from dpdsl.progress import reporting
from dpdsl.short import ShortPairs

if TYPE_CHECKING:
    from dpdsl.planner import Plan
    from dpdsl.teaching.page import Explanation

_WHOLE_TABLES = ("variant", "engine", "band", "max_memory")


class Aligner:
    """Made by `dpdsl.load` or `dpdsl.compile`. Immutable, thread-safe and picklable.

    Options of the methods: `variant`, `engine`, `band`, `cutoff`, `max_memory` and `progress`; the batch
    methods also take `threads` and `executor`.
    """

    _recurrence: Recurrence
    _given: Mapping[str, Any]
    _is_shipped: bool
    _values: Mapping[str, Any]
    _short: ShortPairs

    def __init__(self, recurrence: Recurrence, given: Mapping[str, Any], is_shipped: bool = False) -> None:
        values = params.with_defaults(recurrence, given)
        vars(self).update(
            _recurrence=recurrence, _given=given, _is_shipped=is_shipped, _values=values, _short=ShortPairs(recurrence)
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("an aligner is immutable; with_params makes a changed copy")

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._recurrence.text, dict(self._given), self._is_shipped)

    def __repr__(self) -> str:
        return f"<Aligner {self.name}({', '.join(f'{name}={value!r:.40}' for name, value in self._values.items())})>"

    @property
    def name(self) -> str:
        return self._recurrence.name

    @property
    def params(self) -> Mapping[str, Any]:
        """The current value of each param."""
        return MappingProxyType(
            {name: value.copy() if isinstance(value, np.ndarray) else value for name, value in self._values.items()}
        )

    def _changed(self, changes: Mapping[str, Any]) -> Aligner:
        if not changes:
            return self
        result = Aligner(self._recurrence, params.updated(self._recurrence, self._given, changes), self._is_shipped)
        if self._is_shipped:
            params.warn_of_positive_gaps(self._ranked(2), {name: result._values[name] for name in changes})
        return result

    def with_params(self, /, **params: Any) -> Aligner:
        """A new aligner with these params changed. It shares this one's compiled code."""
        return self._changed(params)

    def _ranked(self, count: int) -> Recurrence:
        recurrence = self._recurrence
        return loading.checked(recurrence.text, f"{recurrence.name}.dp", count) if recurrence.any_rank else recurrence

    def _program(self, count: int) -> Program:
        """The program for `count` sequences."""
        recurrence = self._recurrence
        if not count or (count != recurrence.rank and not recurrence.any_rank):
            wanted = "one or more" if recurrence.any_rank else recurrence.rank
            raise InputError(f"{self.name} takes {wanted} sequence{'' if wanted == 1 else 's'}, not {count}")
        return remembered(self, count, lambda: prepared(self._ranked(count), self._values))

    def _problem(self, sequences: tuple[Any, ...]) -> Problem:
        program = self._program(len(sequences))
        pairs = zip(sequences, program.recurrence.sequences, strict=True)
        return Problem(program, [unwrapped(sequence, declared.is_real) for sequence, declared in pairs])

    def score(self, *sequences: Any, **options: Any) -> Score | None:
        """The best score, in memory linear in the lengths where the recurrence allows. None only past `cutoff`.

        >>> loading.load("edit_distance").score("vintner", "writers")
        5
        """
        if not options and (score := self._short.score(self, sequences)) is not None:
            return score
        return running.score(self._problem(sequences), parsed(options, self._recurrence))

    def align(self, *sequences: Any, **options: Any) -> Alignment | None:
        """The best alignment; among ties, the one whose cases are written first. None only past `cutoff`.

        >>> loading.load("needleman_wunsch", gap=-1).align("AGTA", "ATA").rows
        ('AGTA', 'A-TA')
        """
        return running.align(self._problem(sequences), parsed(options, self._recurrence))

    def plan(self, *sequences: Any, **options: Any) -> Plan:
        """The variant and engine that `align` would use (or `score`, if there is no alignment), and why."""
        from dpdsl.analysis.structure import traceback_obstacle

        problem = self._problem(sequences)
        wants_path = not traceback_obstacle(problem.recurrence)
        return planner.plan_of(problem, planner.choose(problem, parsed(options, self._recurrence), wants_path))

    def alignments(self, *sequences: Any, **options: Any) -> Iterator[Alignment]:
        """Every optimal alignment, `align`'s first. The tables are filled now, the paths as they are asked for."""
        from dpdsl.answers import OptimalPaths

        return OptimalPaths(self._problem(sequences), parsed(options, self._recurrence, _WHOLE_TABLES)).alignments()

    def count(self, *sequences: Any, **options: Any) -> int:
        """The number of optimal alignments, however large.

        >>> loading.load("edit_distance").count("vintner", "writers")
        3
        """
        from dpdsl.answers import OptimalPaths

        return OptimalPaths(self._problem(sequences), parsed(options, self._recurrence, _WHOLE_TABLES)).count()

    def hits(self, a: Any, b: Any, *, threshold: Score, **options: Any) -> list[Alignment]:
        """The alignments that reach `threshold` and share no aligned pair, best first. Each costs one `align`."""
        from dpdsl.answers import hits

        return hits(
            self._problem((a, b)), parsed(options, self._recurrence, _WHOLE_TABLES), real_number("threshold", threshold)
        )

    def tables(self, *sequences: Any, **options: Any) -> dict[str, np.ndarray]:
        """Every table by name, as floats with an infinity in each impossible cell."""
        from dpdsl.answers import tables

        return tables(self._problem(sequences), parsed(options, self._recurrence, _WHOLE_TABLES))

    def explain(self, *sequences: Any, **options: Any) -> Explanation:
        """A web page that steps through the tables. A notebook displays it, and `save(path)` writes it.

        The options are `band`, `max_memory` and `progress`.
        """
        from dpdsl.teaching.page import explanation_of
        from dpdsl.teaching.worked import OPTIONS, Worked

        with reporting(parsed(options, self._recurrence, OPTIONS), "Filling") as chosen:
            return explanation_of(Worked(self, sequences, chosen))

    def _batch(self, call: str, targets: Any, queries: Any, options: Mapping[str, Any]) -> Any:
        from dpdsl.batch import calls

        with reporting(
            parsed(options, self._recurrence, BATCH), "Aligning" if call == "align_pairs" else "Scoring"
        ) as chosen:
            return getattr(calls, call)(self, targets, queries, chosen)

    def score_pairs(self, targets: Any, queries: Any, **options: Any) -> np.ndarray:
        """The score of each target against its own query; NaN where there is no alignment or it is past `cutoff`."""
        return self._batch("score_pairs", targets, queries, options)

    def score_matrix(self, targets: Any, queries: Any, **options: Any) -> np.ndarray:
        """The score of every target (rows) against every query (columns); NaN as in `score_pairs`."""
        return self._batch("score_matrix", targets, queries, options)

    def align_pairs(self, targets: Any, queries: Any, **options: Any) -> list[Alignment | None]:
        """The alignment of each target with its own query; None where there is none or it is past `cutoff`."""
        return self._batch("align_pairs", targets, queries, options)

    def source(self, variant: str = "full", engine: str = "scalar") -> str:
        """The generated Python. With `x[1..k]`, it is the code for three sequences."""
        from dpdsl.modules import module_for

        return module_for(self, variant, engine).source()


def _unpickled(text: str, given: Mapping[str, Any], is_shipped: bool) -> Aligner:
    return Aligner(loading.checked(text), given, is_shipped)
