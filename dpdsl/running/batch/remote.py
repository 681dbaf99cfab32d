"""Spreading a batch call over an executor's workers or a Dask cluster.

A task carries the solver, which pickles with its recurrence's text, and its own queries. The targets of
`score_matrix` are the database: each worker gets them once, and keeps them for later tasks and calls.
"""

from __future__ import annotations

import weakref
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from dpdsl.analysis.workload import Workload
from dpdsl.errors import Error
from dpdsl.language.model import Recurrence
from dpdsl.running.batch.here import run_here
from dpdsl.running.batch.threads import usable_cores
from dpdsl.running.options import Options
from dpdsl.running.solver import Solver
from dpdsl.support.memo import remembered
from dpdsl.values.batch import Batch

_TASKS_PER_WORKER = 4
_TASK_CELLS = 1 << 35  # a few seconds, which bounds what a lost worker costs
_ASSUMED_WORKERS = 32  # of an executor that does not say; its machines are not this one
_SPARE_LETTERS = 1 << 28  # in copies of the database for workers that may not exist
_MOST_SENDS = 3
_KEPT_DATABASES = 2
_databases: dict[str, Batch] = {}


class Piece(NamedTuple):
    targets: slice
    queries: slice


class _WithInputs(Batch):
    """A side of the call with its arrays of further inputs, which lie end to end as its letters do."""

    def __init__(self, sequences: Iterable[Any], arrays: dict[str, np.ndarray], widths: dict[str, int]) -> None:
        super().__init__(sequences)
        self.arrays, self.widths = arrays, widths

    def __getitem__(self, index: Any) -> Any:
        if not isinstance(index, slice):
            return super().__getitem__(index)
        first, last, _ = index.indices(len(self))
        arrays = {name: each[self.starts[first] : self.starts[last]] for name, each in self.arrays.items()}
        return _WithInputs(super().__getitem__(index), arrays, self.widths)

    def __sizeof__(self) -> int:
        return super().__sizeof__() + sum(array.nbytes for array in self.arrays.values())

    def __reduce__(self) -> tuple[Any, ...]:
        return _WithInputs, (*super().__reduce__()[1], self.arrays, self.widths)


def _with_inputs(side: Batch, axis: int, recurrence: Recurrence, inputs: dict[str, Any]) -> Batch:
    arrays = {each.name: inputs[each.name] for each in recurrence.inputs if each.is_array and each.axis == axis}
    widths = {each.width: inputs[each.width] for each in recurrence.inputs if isinstance(each.width, str)}
    return _WithInputs(side, arrays, widths) if arrays else side


def _bound(solver: Solver, *sides: Batch) -> Solver:
    inputs: dict[str, Any] = {}
    for side in sides:
        inputs |= side.arrays | side.widths if isinstance(side, _WithInputs) else {}
    return solver.with_inputs(inputs) if inputs else solver


def _work_on(call: str, solver: Solver, targets: Batch, part: slice, queries: Batch, options: Options) -> Any:
    if part != slice(0, len(targets)):
        targets = remembered(targets, (part.start, part.stop), lambda: targets[part])
    return run_here(call, _bound(solver, targets, queries), targets, queries, options)


def _work_on_kept(call: str, solver: Solver, identity: str, sent: Batch | None, *rest: Any) -> Any:
    """None asks for the database."""
    targets = _databases.get(identity) or sent
    if targets is None:
        return None
    _databases[identity] = targets
    for stale in list(_databases)[:-_KEPT_DATABASES]:
        _databases.pop(stale, None)
    return _work_on(call, solver, targets, *rest)


def _slices(weights: np.ndarray, count: int) -> list[slice]:
    """Up to `count` runs of about equal weight."""
    ends = np.cumsum(weights + 1, dtype=np.float64)
    cuts = np.searchsorted(ends, np.linspace(0, ends[-1], count + 1)[1:-1]) + 1
    edges = np.unique([0, *cuts, len(weights)]).tolist()
    return list(map(slice, edges, edges[1:]))


def _pieces(call: str, targets: Batch, queries: Batch, workers: int) -> list[Piece]:
    is_crossed = call == "score_matrix"
    cells = int(targets.starts[-1]) * int(queries.starts[-1]) if is_crossed else int(targets.lengths @ queries.lengths)
    count = max(_TASKS_PER_WORKER * workers, cells // _TASK_CELLS)
    if not is_crossed:
        return [Piece(each, each) for each in _slices(targets.lengths * queries.lengths, count)]
    columns = _slices(queries.lengths, count)
    return [Piece(rows, column) for column in columns for rows in _slices(targets.lengths, -(-count // len(columns)))]


class _Call(NamedTuple):
    name: str
    solver: Solver
    targets: Batch
    queries: Batch
    options: Options

    def submit(self, submit: Callable[..., Any], piece: Piece, database: Any = None) -> Any:
        """`database` stands for all the targets; without it, the task carries its own."""
        targets = self.targets[piece.targets] if database is None else database
        part = slice(0, len(targets)) if database is None else piece.targets
        return submit(_work_on, self.name, self.solver, targets, part, self.queries[piece.queries], self.options)


def _on_executor(executor: Any, call: _Call, pieces: list[Piece], workers: int) -> Iterator[tuple[Piece, Any]]:
    def submit(piece: Piece, sent: Batch | None = None) -> futures.Future[Any]:
        if call.name != "score_matrix":
            return call.submit(executor.submit, piece)
        if isinstance(executor, futures.ThreadPoolExecutor):
            return call.submit(executor.submit, piece, call.targets)
        rest = (piece.targets, call.queries[piece.queries], call.options)
        return executor.submit(_work_on_kept, call.name, call.solver, call.targets.identity, sent, *rest)

    # With one task for each worker, a worker that asks for the database is the idle one that then gets it.
    running = {submit(piece): piece for piece in pieces[:workers]}
    waiting = pieces[workers:][::-1]
    try:
        while running:
            future = futures.wait(running, return_when=futures.FIRST_COMPLETED).done.pop()
            piece, result = running.pop(future), future.result()
            if result is None:
                running[submit(piece, call.targets)] = piece
                continue
            if waiting:
                following = waiting.pop()
                running[submit(following)] = following
            yield piece, result
    except futures.BrokenExecutor as error:
        raise Error(f"the executor stopped working: {error}") from error
    finally:
        for future in running:
            future.cancel()


def _sent(client: Any, database: Batch) -> Any:
    """Scattering needs a worker, and an adaptive cluster starts one, and keeps it, only for a task."""
    summons = client.submit(int, pure=False)
    summons.result()
    return client.scatter([database], broadcast=True, hash=False)[0]


def _on_dask(client: Any, call: _Call, pieces: list[Piece], settings: dict[str, Any]) -> Iterator[tuple[Piece, Any]]:
    from distributed import KilledWorker, as_completed

    def submit(*task: Any) -> Any:
        return client.submit(*task, **settings | {"pure": False})

    # Dask reruns a lost worker's tasks, but cancels them if the last copy of the database went with it.
    scattered: Any = remembered(call.targets, "scattered", weakref.WeakKeyDictionary)
    for _ in range(_MOST_SENDS):
        if call.name == "score_matrix" and (client not in scattered or scattered[client].status != "finished"):
            scattered[client] = _sent(client, call.targets)
        database = scattered[client] if call.name == "score_matrix" else None
        running = {call.submit(submit, piece, database): piece for piece in pieces}
        pieces = []
        try:
            for future in as_completed(running, loop=client.loop):
                try:
                    yield running[future], future.result()
                except (futures.CancelledError, KilledWorker):
                    pieces.append(running[future])
        finally:
            client.cancel(list(running))
        if not pieces:
            return
        scattered.pop(client, None)
    raise Error(f"the cluster lost {len(pieces)} tasks {_MOST_SENDS} times; its workers may be running out of memory")


def run_elsewhere(
    name: str, solver: Solver, targets: Batch, queries: Batch, inputs: dict[str, Any], options: Options
) -> Any:
    targets, queries = (
        _with_inputs(side, axis, solver.recurrence, inputs) for axis, side in enumerate((targets, queries))
    )
    # Errors and warnings about letters arise here, with true numbers.
    Workload(_bound(solver, targets, queries).program(2), targets, queries)
    executor, progress = options.executor, options.progress
    call = _Call(
        name, solver, targets, queries, replace(options, executor=None, progress=None, threads=options.threads or 1)
    )
    # What `Client.get_executor` gives has the client, and settings such as which workers may be used.
    if hasattr(client := getattr(executor, "_client", executor), "scatter"):
        pieces = _pieces(name, targets, queries, sum(client.nthreads().values()) or _ASSUMED_WORKERS)
        results = _on_dask(client, call, pieces, {} if client is executor else getattr(executor, "_kwargs", {}))
    else:
        stated = getattr(executor, "_max_workers", 0) or getattr(executor, "num_workers", 0)  # mpi4py's
        workers = stated or max(usable_cores(), min(_ASSUMED_WORKERS, _SPARE_LETTERS // int(targets.starts[-1] + 1)))
        results = _on_executor(executor, call, _pieces(name, targets, queries, workers), workers)
    shape = (len(targets), len(queries)) if name == "score_matrix" else (len(targets),)
    scores, exists, done = np.zeros(shape, np.int64), np.zeros(shape, bool), 0
    alignments: list[Any] = [None] * len(targets)
    for piece, result in results:
        place = piece[: len(shape)]
        if name == "align_pairs":
            alignments[piece.targets] = result
        else:
            scores = scores.astype(np.result_type(scores, result[0]), copy=False)
            scores[place], exists[place] = result
        done += exists[place].size
        if progress:
            progress(done, exists.size)
    return alignments if name == "align_pairs" else (scores, exists)
