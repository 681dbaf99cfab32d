"""A recurrence with values for its params, as the layers below the public API see an aligner."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from dpdsl.analysis.path_sums import own_weighing
from dpdsl.analysis.preparing import prepared
from dpdsl.analysis.problem import Problem
from dpdsl.analysis.program import Program
from dpdsl.analysis.structure import parallel_cases, shape_obstacle
from dpdsl.errors import InputError, Unsupported
from dpdsl.language import nodes as n
from dpdsl.language.checked import checked
from dpdsl.language.model import Recurrence
from dpdsl.support.memo import derived, remembered
from dpdsl.values import params
from dpdsl.values.encoding import unwrapped
from dpdsl.values.inputs import separated

if TYPE_CHECKING:
    from dpdsl.normal.spanning import Spanning

_MOST_KEPT = 1 << 20  # numbers of one call's inputs


class Restated(NamedTuple):
    """A recurrence as alignments and batches take it, whatever its params."""

    recurrence: Recurrence
    rewrites: tuple[str, ...] = ()
    spanning: Spanning | None = None


def _has_soft_choice(recurrence: Recurrence) -> bool:
    parts = (part for case in recurrence.cases if case.source is None for part in n.walk(case.value))
    return any(getattr(part, "op", "") == "logsum" or getattr(part, "function", "") == "log" for part in parts)


def _has_weight_table(recurrence: Recurrence) -> bool:
    is_plain = not (recurrence.nests or recurrence.wraps or recurrence.any_rank)
    return is_plain and any(
        all(case.is_start for case in table.rules[0].cases) and len(table.rules) == 1 for table in recurrence.tables
    )


def _restated(recurrence: Recurrence) -> Restated:
    found = Restated(recurrence)
    if recurrence.nests:
        from dpdsl.normal.spanning import spanning  # slow to import

        if spanned := spanning(recurrence):
            found = Restated(spanned.recurrence, spanned.rewrites, spanned)
    if _has_weight_table(found.recurrence) and not derived(found.recurrence, own_weighing):
        from dpdsl.normal.weight_tables import without_weight_tables

        if (inlined := without_weight_tables(found.recurrence)) is not found.recurrence:
            found = Restated(inlined, (*found.rewrites, "a table of weights is written in"), found.spanning)
    if _has_soft_choice(found.recurrence) and not derived(found.recurrence, own_weighing):
        from dpdsl.normal.temperature import with_temperature_outside

        if derived(divided := with_temperature_outside(found.recurrence), own_weighing):
            return Restated(divided, (*found.rewrites, "the temperature moves out of the soft choice"), found.spanning)
    return found


class Solver:
    """`given` has the params that the user set, and `values` has them all."""

    def __init__(
        self, recurrence: Recurrence, given: Mapping[str, Any], is_shipped: bool = False, scales: bool = True
    ) -> None:
        self.recurrence, self.given, self.is_shipped = recurrence, given, is_shipped
        self._scales = scales  # short decimals to integers
        self.values = params.with_defaults(recurrence, given)
        self.entry: Any = None  # `running.entry`'s, once that has been needed
        self.grid_calls: Any = None  # `running.grids`'s, likewise
        self._latest: Solver | None = None  # one profile often meets many sequences

    def __reduce__(self) -> tuple[Any, ...]:
        return from_text, (self.recurrence.text, dict(self.given), self.is_shipped)

    def with_params(self, changes: Mapping[str, Any]) -> Solver:
        if not changes:
            return self
        result = Solver(self.recurrence, params.updated(self.recurrence, self.given, changes), self.is_shipped)
        if self.is_shipped:
            params.check_shipped_ranges(self.recurrence, result.values)
            params.warn_of_positive_gaps(self.ranked(2), changes, result.values)
        return result

    def ranked(self, count: int) -> Recurrence:
        """The recurrence for `count` sequences."""
        recurrence = self.recurrence
        return checked(recurrence.text, f"{recurrence.name}.dp", count) if recurrence.any_rank else recurrence

    @property
    def takes_sequences(self) -> bool:
        """Whether a call gives nothing but one sequence for each axis of the tables."""
        return not (self.recurrence.inputs or self.has_own_shapes)

    @property
    def restated(self) -> Restated:
        return derived(self.recurrence, _restated)

    @property
    def has_own_shapes(self) -> bool:
        """Whether its tables cannot be filled from the origin along the sequences, however they are written."""
        return bool(self.restated.recurrence.nests)

    @property
    def sums_as_written(self) -> bool:
        """Tables with ranges count two cases between the same cells as two paths, and other tables count one."""
        return self.has_own_shapes or bool(self.recurrence.nests and derived(self.restated.recurrence, parallel_cases))

    def program(self, count: int, takes_shapes: bool = False) -> Program:
        """The program for `count` sequences. With `takes_shapes`, its tables are those of the text."""
        recurrence = self.recurrence if takes_shapes else self.restated.recurrence
        if not takes_shapes and (obstacle := shape_obstacle(recurrence)):
            raise Unsupported(f"{recurrence.name} has no alignments, batches or other variants: {obstacle}; see solve")
        if not count or (count != recurrence.rank and not recurrence.any_rank):
            wanted = "one or more" if recurrence.any_rank else recurrence.rank
            raise InputError(f"{recurrence.name} takes {wanted} sequence{'' if wanted == 1 else 's'}, not {count}")
        ranked = self.ranked(count) if recurrence.any_rank else recurrence
        return remembered(
            self, (count, recurrence is self.recurrence), lambda: prepared(ranked, self.values, self._scales)
        )

    def with_inputs(self, values: Mapping[str, Any], takes_shapes: bool = False) -> Solver:
        """A solver for one call, whose params include that call's inputs."""
        latest = self._latest
        if latest and all(np.array_equal(latest.given[name], value) for name, value in values.items()):
            latest.program(self.recurrence.rank, takes_shapes)
            return latest
        bound = Solver(self.recurrence, {**self.given, **values}, self.is_shipped, self._scales)
        bound.program(self.recurrence.rank, takes_shapes).share_input_ranges(self)
        # A grid is the caller's own array, which may change.
        self._latest = bound if sum(map(np.size, values.values())) <= _MOST_KEPT and not self.recurrence.grids else None
        return bound

    def problem(self, given: Sequence[Any], takes_shapes: bool = False) -> Problem:
        if self.recurrence.inputs:
            sequences, values = separated(self.recurrence, given)
            return Problem(self.with_inputs(values, takes_shapes).program(len(sequences), takes_shapes), sequences)
        program = self.program(len(given), takes_shapes)
        pairs = zip(given, program.recurrence.sequences, strict=True)
        return Problem(program, [unwrapped(sequence, declared.is_real) for sequence, declared in pairs])


def from_text(text: str, given: Mapping[str, Any], is_shipped: bool) -> Solver:
    return Solver(checked(text), given, is_shipped)
