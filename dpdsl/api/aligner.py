"""The aligner: a recurrence with values for its params. Each method checks its arguments and hands over."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

from dpdsl.analysis.structure import traceback_obstacle
from dpdsl.errors import InputError
from dpdsl.language.evaluate import Score
from dpdsl.running import pairs, underflow
from dpdsl.running.alignment import Alignment
from dpdsl.running.options import (
    BATCH,
    SUMS,
    Options,
    parsed,
    path_count,
    positive_count,
    positive_temperature,
    real_number,
)
from dpdsl.running.progress import reporting
from dpdsl.running.solver import Solver, from_text
from dpdsl.runtime import records

if TYPE_CHECKING:
    from dpdsl.api.search import Hit
    from dpdsl.running.gradients.gradient import Gradient
    from dpdsl.running.optimal_paths import OptimalPaths
    from dpdsl.running.planner import Plan
    from dpdsl.running.steps import Solution
    from dpdsl.running.sums.totals import Posterior
    from dpdsl.teaching.page import Explanation

Method = TypeVar("Method")
_WHOLE_TABLES = ("variant", "engine", "band", "max_memory")


class _Replaceable:
    """A method that each aligner hands out as one `partial`, whose function can be changed under those who hold it."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def __get__(self, aligner: Any, owner: type | None = None) -> Any:
        function = self._function
        if type(aligner) is not Aligner:
            return function.__get__(aligner, owner)
        method = partial(function, aligner)
        vars(method).update(__doc__=function.__doc__, __name__=function.__name__)
        return vars(aligner).setdefault(function.__name__, method)


def _replaceable(function: Method) -> Method:
    return cast(Method, _Replaceable(function))


class Aligner:
    """Made by `dpdsl.load` or `dpdsl.compile`. Immutable, thread-safe and picklable.

    Options of the methods: `variant`, `engine`, `band`, `cutoff`, `xdrop`, `max_memory` and `progress`;
    the batch methods also take `threads` and `executor`.
    """

    _solver: Solver

    def __init__(self, solver: Solver) -> None:
        vars(self)["_solver"] = solver

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("an aligner is immutable; with_params makes a changed copy")

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, self._solver.__reduce__()[1]

    def __repr__(self) -> str:
        params = ", ".join(f"{name}={value!r:.40}" for name, value in self.params.items())
        return f"<Aligner {self.name}({params})>"

    @property
    def name(self) -> str:
        return self._solver.recurrence.name

    @property
    def params(self) -> Mapping[str, Any]:
        """The current value of each param."""
        values = ((param.name, self._solver.values[param.name]) for param in self._solver.recurrence.settable)
        return MappingProxyType({name: each.copy() if isinstance(each, np.ndarray) else each for name, each in values})

    def with_params(self, /, **params: Any) -> Aligner:
        """A new aligner with these params changed. It shares this one's compiled code."""
        return Aligner(self._solver.with_params(params)) if params else self

    def _pair(self, method: str, mode: int, sequences: tuple[Any, ...], options: dict[str, Any]) -> Any:
        """Once the native entry is in use, it stands in for the method, so that a call runs no Python at all."""
        result, taken = pairs.solve(self._solver, mode, sequences, options), vars(self).get(method)
        if type(taken) is partial and (built_in := pairs.built_in(self._solver, mode, self, method)):
            taken.__setstate__((built_in, (), {}, vars(taken)))  # type: ignore[attr-defined]
            vars(self)[method] = built_in
        return result

    @_replaceable
    def score(self, *sequences: Any, **options: Any) -> Score | None:
        """The best score, in memory linear in the lengths where the recurrence allows. None only past `cutoff`.

        >>> import dpdsl
        >>> dpdsl.load("edit_distance").score("vintner", "writers")
        5
        """
        return self._pair("score", records.SCORES, sequences, options)

    @_replaceable
    def align(self, *sequences: Any, **options: Any) -> Alignment | None:
        """The best alignment; among ties, the one whose cases are written first. None only past `cutoff`.

        >>> import dpdsl
        >>> dpdsl.load("needleman_wunsch", gap=-1).align("AGTA", "ATA").rows
        ('AGTA', 'A-TA')
        """
        return self._pair("align", records.PATHS, sequences, options)

    def plan(self, *sequences: Any, **options: Any) -> Plan:
        """The variant and engine that `align` would use (or `score`, if there is no alignment), and why."""
        from dpdsl.running.sums.totals import plan_of

        problem = self._solver.problem(sequences)
        wants_path = not traceback_obstacle(problem.recurrence)
        return plan_of(problem, parsed(options, self._solver.recurrence), wants_path)

    def alignments(self, *sequences: Any, **options: Any) -> Iterator[Alignment]:
        """Every optimal alignment, `align`'s first. The tables are filled now, the paths as they are asked for."""
        return self._optimal_paths(sequences, options).alignments()

    def count(self, *sequences: Any, **options: Any) -> int:
        """The number of optimal alignments, however large.

        >>> import dpdsl
        >>> dpdsl.load("edit_distance").count("vintner", "writers")
        3
        """
        return self._optimal_paths(sequences, options).count()

    def _optimal_paths(self, sequences: tuple[Any, ...], options: Mapping[str, Any]) -> OptimalPaths:
        from dpdsl.running.optimal_paths import OptimalPaths

        chosen = parsed(options, self._solver.recurrence, _WHOLE_TABLES)
        return underflow.guarded(self._solver.problem(sequences), lambda problem: OptimalPaths(problem, chosen))

    def hits(
        self,
        a: Any,
        b: Any,
        *more: Any,
        threshold: Score | None = None,
        count: int | None = None,
        disjoint: bool | None = None,
        **options: Any,
    ) -> list[Alignment]:
        """The best `count` alignments that reach `threshold` and share no aligned pair, best first. Give one or both.

        `disjoint` hits share no letter of `a`. That is the default for warping a series along a stretch of another.

        >>> import dpdsl
        >>> [hit.spans[0] for hit in dpdsl.load("dtw_subsequence").hits([9, 1, 2, 9, 1, 1, 3], [1, 2], count=2)]
        [(1, 3), (4, 5)]
        """
        from dpdsl.running.hits import hits

        if threshold is None and count is None:
            raise InputError("hits needs a threshold, a count, or both")
        chosen = parsed(options, self._solver.recurrence, _WHOLE_TABLES)
        chosen = replace(chosen, cutoff=None if threshold is None else real_number("threshold", threshold))
        most = None if count is None else path_count(count)
        problem = self._solver.problem((a, b, *more))
        rest = (b, *more) if problem.recurrence.inputs else problem.sequences[1:]  # an iterator has been read

        def align(part: Any) -> Alignment | None:
            return pairs.solve(self._solver, records.PATHS, (part, *rest), options | {"cutoff": threshold})

        return underflow.guarded(problem, lambda problem: hits(problem, chosen, most, disjoint, align))

    def tables(self, *sequences: Any, **options: Any) -> dict[str, np.ndarray]:
        """Every table by name, as floats with an infinity in each impossible cell."""
        from dpdsl.running import whole_tables

        problem = self._solver.problem(sequences, takes_shapes=True)
        chosen = parsed(options, self._solver.recurrence, _WHOLE_TABLES)
        return underflow.as_floats(problem, lambda scaled: whole_tables.tables(scaled, chosen))

    def solve(self, *inputs: Any, **options: Any) -> Solution:
        """The score, and the cells that it comes from, each after its sources.

        >>> import dpdsl
        >>> [step.cell for step in dpdsl.load("edit_distance").solve("at", "t").steps]
        [(1, 0), (2, 1)]
        """
        from dpdsl.running.sums.paths import solution

        chosen = parsed(options, self._solver.recurrence, _WHOLE_TABLES)
        return underflow.guarded(self._solver.problem(inputs, takes_shapes=True), lambda each: solution(each, chosen))

    def _over_paths(
        self,
        answer: Callable[..., Any],
        own: tuple[str, ...],
        inputs: tuple[Any, ...],
        options: Mapping[str, Any],
        *more: Any,
        shows_cells: bool = True,
    ) -> Any:
        from dpdsl.running.sums.floats import in_floats

        solver = self._solver if shows_cells else in_floats(self._solver)
        as_written = bool(solver.recurrence.nests) if shows_cells else solver.sums_as_written
        with reporting(parsed(options, self._solver.recurrence, (*SUMS, *own)), "Filling") as chosen:
            return answer(solver.problem(inputs, as_written), chosen, *more)

    def total(self, *inputs: Any, temperature: float = 1, **options: Any) -> float:
        """The soft maximum over all paths: `temperature * log(sum(exp(score / temperature)))`, mirrored under `min`.

        >>> import dpdsl
        >>> round(dpdsl.load("edit_distance").total("a", "a"), 4)  # one path of cost 0 and two of cost 2
        -0.2395
        """
        from dpdsl.running.sums.totals import total_or_none

        return self._over_paths(
            total_or_none, ("temperature",), inputs, options, positive_temperature(temperature), True, shows_cells=False
        )

    def posterior(self, *inputs: Any, temperature: float = 1, **options: Any) -> Posterior:
        """For each table, the probability that a path uses each cell; in `.pairs`, that it pairs each two letters."""
        from dpdsl.running.sums.totals import posterior_for

        with reporting(self._sum_options(options, positive_temperature(temperature)), "Filling") as chosen:
            return posterior_for(self._solver, inputs, chosen)

    def sample(
        self, *inputs: Any, count: int = 1, seed: Any = None, temperature: float = 1, **options: Any
    ) -> list[Any]:
        """Alignments drawn by their weights; for a recurrence that has none, solutions as `solve` gives them."""
        from dpdsl.running.sums.paths import samples

        return self._over_paths(
            samples,
            ("count", "seed", "temperature"),
            inputs,
            options,
            positive_temperature(temperature),
            path_count(count),
            seed,
        )

    def best(self, *inputs: Any, count: int = 1, **options: Any) -> list[Any]:
        """The alignments, or else the solutions, of the `count` best paths. The first is `align`'s.

        >>> import dpdsl
        >>> [each.score for each in dpdsl.load("edit_distance").best("a", "a", count=5)]
        [0, 2, 2]
        """
        from dpdsl.running.sums.paths import best

        return self._over_paths(best, ("count",), inputs, options, path_count(count))

    def gradient(self, *inputs: Any, temperature: float | None = None, **options: Any) -> Gradient:
        """The `score`, or with a temperature the `total`, and its derivatives by the params and the real inputs.

        >>> import dpdsl
        >>> found = dpdsl.load("needleman_wunsch").gradient("GATTACA", "GATACA")
        >>> found.value, found.params["match"], found.params["gap"]
        (4, 6.0, 1.0)
        """
        from dpdsl.running.gradients.gradient import gradient

        with reporting(self._sum_options(options, temperature), "Filling") as chosen:
            return gradient(self._solver, inputs, chosen)

    def _sum_options(self, options: Mapping[str, Any], temperature: Any, *more: str) -> Options:
        chosen = parsed(options, self._solver.recurrence, (*SUMS, *more))
        return chosen if temperature is None else replace(chosen, temperature=positive_temperature(temperature))

    def rescore(self, *alignment: Any, **options: Any) -> Score:
        """The score of the best path that spells these gapped rows, or this `Alignment`. Further inputs follow them.

        >>> import dpdsl
        >>> dpdsl.load("needleman_wunsch").rescore("GA-T", "GACT")
        1
        """
        from dpdsl.running.gradients.examples import rescored

        return rescored(self._solver, alignment, parsed(options, self._solver.recurrence, ("engine",)))

    def fit(self, examples: Any, learn: Any, *, temperature: float = 1, penalty: float = 0, **options: Any) -> Aligner:
        """A new aligner, whose params named in `learn` make the `examples` most probable given their sequences.

        An example is what `rescore` takes. `penalty` times half the squared distance from the starting values is
        taken from the log-likelihood. It needs SciPy.
        """
        from dpdsl.running.gradients.fitting import fitted_params

        chosen = parsed(options, self._solver.recurrence, ("engine", "max_memory", "progress", "threads"))
        with reporting(replace(chosen, temperature=positive_temperature(temperature)), "Fitting") as chosen:
            return Aligner(self._solver.with_params(fitted_params(self._solver, examples, learn, penalty, chosen)))

    def to_torch(self, temperature: float | None = 1, **options: Any) -> Callable[..., Any]:
        """A function for PyTorch that gives the `total`, or with None the `score`, and can be differentiated once.

        It takes the inputs, `lengths=` for a padded batch, and params by name. Any real one may be a tensor.
        """
        chosen = self._sum_options(options, temperature, "threads")
        from dpdsl.api.pytorch import Total

        return Total(self._solver, chosen)

    def explain(self, *sequences: Any, temperature: float | None = None, **options: Any) -> Explanation:
        """A web page that steps through the tables. A notebook displays it, and `save(path)` writes it.

        The options are `band`, `max_memory` and `progress`. With a `temperature`, it opens on the posterior.
        """
        from dpdsl.teaching.page import explanation_of
        from dpdsl.teaching.worked import OPTIONS, Worked

        with reporting(parsed(options, self._solver.recurrence, OPTIONS), "Filling") as chosen:
            return explanation_of(Worked(self._solver, sequences, chosen, temperature))

    def _batch(self, call: str, lists: tuple[Any, ...], options: Mapping[str, Any]) -> Any:
        from dpdsl.running.batch import calls

        with reporting(
            parsed(options, self._solver.recurrence, BATCH), "Aligning" if call == "align_pairs" else "Scoring"
        ) as chosen:
            return calls.run(call, self._solver, lists, chosen)

    def score_pairs(self, targets: Any, queries: Any = ..., *grids: Any, **options: Any) -> np.ndarray:
        """The score of each target against its own query; NaN where there is no alignment or it is past `cutoff`."""
        return self._batch("score_pairs", (targets, queries, *grids), options)

    def score_matrix(self, targets: Any, queries: Any, **options: Any) -> np.ndarray:
        """The score of every target (rows) against every query (columns); NaN as in `score_pairs`."""
        return self._batch("score_matrix", (targets, queries), options)

    def align_pairs(self, targets: Any, queries: Any = ..., *grids: Any, **options: Any) -> list[Alignment | None]:
        """The alignment of each target with its own query; None where there is none or it is past `cutoff`."""
        return self._batch("align_pairs", (targets, queries, *grids), options)

    def search(
        self, targets: Any, query: Any, *, top: int = 10, both_strands: bool = False, **options: Any
    ) -> list[Hit]:
        """The query's `top` best targets, best first and ties in their order, each with its `index` and `alignment`.

        >>> import dpdsl
        >>> hits = dpdsl.load("edit_distance").search(["mitten", "sitting", "kitten"], "kitchen", top=2)
        >>> [(hit.index, hit.score) for hit in hits]
        [(2, 2), (0, 3)]
        """
        from dpdsl.api.search import search

        with reporting(parsed(options, self._solver.recurrence, BATCH), "Searching") as chosen:
            return search(self._solver, targets, query, positive_count("top", top), both_strands, chosen)

    def _totals(self, call: str, lists: tuple[Any, ...], temperature: Any, options: Mapping[str, Any]) -> np.ndarray:
        from dpdsl.running.batch import calls
        from dpdsl.running.sums.floats import in_floats

        chosen = self._sum_options(options, positive_temperature(temperature), "threads", "executor")
        with reporting(chosen, "Summing") as chosen:
            return calls.run(call, in_floats(self._solver), lists, chosen)

    def total_pairs(
        self, targets: Any, queries: Any = ..., *grids: Any, temperature: float = 1, **options: Any
    ) -> np.ndarray:
        """The `total` of each target with its own query; NaN where there is no path."""
        return self._totals("score_pairs", (targets, queries, *grids), temperature, options)

    def total_matrix(self, targets: Any, queries: Any, *, temperature: float = 1, **options: Any) -> np.ndarray:
        """The `total` of every target (rows) with every query (columns); NaN where there is no path."""
        return self._totals("score_matrix", (targets, queries), temperature, options)

    def _item_by_item(self, answer: Any, lists: tuple[Any, ...], temperature: Any, options: Mapping[str, Any]) -> Any:
        from dpdsl.running.batch.items import answers_for_lists

        with reporting(self._sum_options(options, temperature, "threads", "executor"), "Filling") as chosen:
            return answers_for_lists(answer, self._solver, lists, chosen)

    def posterior_pairs(self, *lists: Any, temperature: float = 1, **options: Any) -> list[Posterior | None]:
        """The `posterior` of each target with its own query; None where there is no path."""
        from dpdsl.running.sums.totals import posterior_for

        return self._item_by_item(posterior_for, lists, positive_temperature(temperature), options)

    def gradient_pairs(self, *lists: Any, temperature: float | None = None, **options: Any) -> list[Gradient | None]:
        """The `gradient` of each target with its own query; None where there is no path."""
        from dpdsl.running.gradients.gradient import gradient

        return self._item_by_item(gradient, lists, temperature, options)

    def source(
        self,
        variant: str = "full",
        engine: str = "scalar",
        *,
        plain: bool = False,
        gradient: bool = False,
        temperature: float | None = None,
    ) -> str:
        """The generated Python. With `x[1..k]`, it is the code for three sequences.

        With `plain` it is what a lecturer would write, and needs neither NumPy nor Numba. With `gradient` it has the
        backward pass too: that of the score, or with a `temperature` that of the total.
        """
        if gradient or temperature is not None:
            from dpdsl.running.gradients.source import gradient_source

            if not gradient or plain or (variant, engine) != ("full", "scalar"):
                raise InputError("a temperature goes with the gradient, and that with the full variant's scalar code")
            return gradient_source(self._solver, None if temperature is None else positive_temperature(temperature))
        if plain:
            from dpdsl.teaching.plain.source import plain_source

            return plain_source(self._solver, variant, engine)
        from dpdsl.running.modules import module_for

        return module_for(self._solver, variant, engine).source()


def _unpickled(text: str, given: Mapping[str, Any], is_shipped: bool) -> Aligner:
    return Aligner(from_text(text, given, is_shipped))


def solver_of(aligner: Aligner) -> Solver:
    """For the commands and views, which need more of an aligner than is public."""
    return aligner._solver  # noqa: SLF001
