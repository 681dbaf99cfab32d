"""Grids, gradients and fitting."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import torch
from data import Data, mutated, random_sequence
from harness import Row, Trial, best_times, race, timed, warm_up
from numba import njit

import dpdsl

with warnings.catch_warnings(action="ignore"):
    from tslearn.metrics import SoftDTW, SquaredEuclidean

_AMINO_ACIDS = "ACDEFGHIKLMNPQRSTVWY"


@njit
def _global_score(grid: np.ndarray) -> float:
    m, n = grid.shape
    row = -np.arange(n + 1.0)
    for i in range(m):
        corner, left = row[0], -i - 1.0
        row[0] = left
        for j in range(n):
            left = max(corner + grid[i, j], row[j + 1] - 1, left - 1)
            corner, row[j + 1] = row[j + 1], left
    return row[n]


@njit
def _global_path(grid: np.ndarray) -> tuple[float, np.ndarray]:
    m, n = grid.shape
    table = np.empty((m + 1, n + 1))
    table[0], table[:, 0] = -np.arange(n + 1.0), -np.arange(m + 1.0)
    for i in range(m):
        for j in range(n):
            table[i + 1, j + 1] = max(table[i, j] + grid[i, j], table[i, j + 1] - 1, table[i + 1, j] - 1)
    path, count, i, j = np.empty((m + n, 2), np.int64), 0, m, n
    while i and j:
        path[count], count = (i, j), count + 1
        if table[i, j] == table[i - 1, j - 1] + grid[i - 1, j - 1]:
            i, j = i - 1, j - 1
        else:
            i, j = (i - 1, j) if table[i, j] == table[i - 1, j] - 1 else (i, j - 1)
    return table[m, n], path[:count]


@njit
def _local_score(grid: np.ndarray) -> float:
    m, n = grid.shape
    pairs, downs, acrosses = np.full((3, n + 1), -np.inf)
    best = 0.0
    for i in range(m):
        corner, pair, down, across = 0.0, -np.inf, -np.inf, -np.inf
        for j in range(n):
            across = max(max(pair, down) - 3, across - 1)
            pair, down = corner + grid[i, j], max(max(pairs[j], acrosses[j]) - 3, downs[j] - 1)
            corner, best = max(0.0, pairs[j], downs[j], acrosses[j]), max(best, pair)
            pairs[j], downs[j], acrosses[j] = pair, down, across
    return best


@njit
def _local_path(grid: np.ndarray) -> tuple[float, np.ndarray]:
    m, n = grid.shape
    cells, best, end = np.empty((m + 1, n + 1, 3)), 0.0, (0, 0)
    cells[0], cells[:, 0] = -np.inf, -np.inf
    for i in range(1, m + 1):
        for j in range(1, n + 1):
            pair = grid[i - 1, j - 1] + max(0.0, cells[i - 1, j - 1, 0], cells[i - 1, j - 1, 1], cells[i - 1, j - 1, 2])
            cells[i, j, 0] = pair
            cells[i, j, 1] = max(max(cells[i - 1, j, 0], cells[i - 1, j, 2]) - 3, cells[i - 1, j, 1] - 1)
            cells[i, j, 2] = max(max(cells[i, j - 1, 0], cells[i, j - 1, 1]) - 3, cells[i, j - 1, 2] - 1)
            if pair > best:
                best, end = pair, (i, j)
    path, count, (i, j), state = np.empty((m + n, 2), np.int64), 0, end, 0
    while i and j:
        path[count], count, last = (i, j), count + 1, state
        i, j, most = i - (last != 2), j - (last != 1), -np.inf
        for other in range(3):
            value = cells[i, j, other] - (0 if last == 0 else 1 if other == last else 3)
            if value > most:
                most, state = value, other
        if not last and most <= 0:
            break
    return best, path[:count]


def _grids(rng: np.random.Generator) -> Iterator[Trial]:
    batch = [rng.normal(-0.5, 1, rng.integers(100, 400, 2)) for _ in range(100)]
    loops = {"similarity_global": (_global_score, _global_path), "similarity_local": (_local_score, _local_path)}
    for name, (score, path) in loops.items():
        aligner, peer = dpdsl.load(name), "a plain Numba loop"
        for side in (100, 500, 2000):
            grid = rng.normal(-0.5, 1, (side, side))
            yield race(f"`{name}` score, {side} a side", partial(aligner.score, grid), {peer: partial(score, grid)}, 2)
            ours, theirs = (lambda k=aligner, g=grid: k.align(g).score), (lambda k=path, g=grid: k(g)[0])
            yield race(f"`{name}` align, {side} a side", ours, {peer: theirs}, 2)
        work = "100 grids of 100 to 400 a side"
        ours = partial(aligner.score_pairs, batch, threads=1)
        yield race(f"`{name}` score, {work}", ours, {peer: lambda k=score: list(map(k, batch))}, 2)
        ours, theirs = (
            lambda k=aligner: [found.score for found in k.align_pairs(batch, threads=1)],
            lambda k=path: [k(grid)[0] for grid in batch],
        )
        yield race(f"`{name}` align, {work}", ours, {peer: theirs}, 2)


def _against_total(work: str, aligner: dpdsl.Aligner, *inputs: Any) -> Trial:
    def measure() -> list[Row]:
        calls = {name: partial(getattr(aligner, name), *inputs, temperature=1) for name in ("gradient", "total")}
        for call in calls.values():
            warm_up(call)
        times = best_times(calls)
        return [Row(work, "our `total`", times["gradient"], times["total"], 1 / 3)]

    return Trial(work, measure)


def _gradients(rng: np.random.Generator) -> Iterator[Trial]:
    a = random_sequence("gradient", 1000)
    pairs = {"alike": mutated("gradient", a, 0.15), "unrelated": random_sequence("unrelated gradient", 1000)}
    for name in ("affine_global", "affine_local"):
        yield from (_against_total(f"`{name}` gradient, 1 kb, {k}", dpdsl.load(name), a, b) for k, b in pairs.items())
    for name in ("similarity_global", "similarity_local"):
        yield _against_total(f"`{name}` gradient, 1,000 a side", dpdsl.load(name), rng.normal(-2, 1, (1000, 1000)))


def _soft_dtw(rng: np.random.Generator, points: int) -> Trial:
    x, y = rng.normal(size=(2, points, 1)).cumsum(axis=1)

    def theirs() -> list[float]:
        distances = SquaredEuclidean(x, y)
        soft = SoftDTW(distances, 1.0)
        return np.round([soft.compute(), *distances.jacobian_product(soft.grad()).ravel()], 3).tolist()

    def ours() -> list[float]:
        found = dpdsl.soft_dtw.gradient(x, y)
        return np.round([found.value, *found.inputs["x"].ravel()], 3).tolist()

    return race(f"`soft_dtw` value and gradient, {points:,} points", ours, {"tslearn": theirs}, 4)


def _ctc() -> Trial:
    torch.manual_seed(1)
    torch.set_num_threads(1)
    logits, labels = torch.randn(32, 1000, 40, dtype=torch.float64, requires_grad=True), torch.randint(1, 40, (32, 100))

    def theirs(logp: torch.Tensor, labels: torch.Tensor) -> torch.Tensor:
        return torch.nn.functional.ctc_loss(logp.transpose(0, 1), labels, [1000] * 32, [100] * 32, reduction="none")

    def step(loss: Callable[..., torch.Tensor]) -> list[float]:
        found = loss(logits.log_softmax(2), labels).sum()
        slopes = torch.autograd.grad(found, logits)[0]
        return [round(found.item(), 3), round(slopes.square().sum().item(), 3)]

    work = "`ctc` loss and gradient, 32 of 1,000 frames by 100 labels"
    return race(work, partial(step, dpdsl.ctc.to_torch()), {"PyTorch ctc_loss": partial(step, theirs)}, 1.5)


def _fit(rng: np.random.Generator, work: str, learn: list[str], goal: float) -> Trial:
    def measure() -> list[Row]:
        truth = dpdsl.load("affine_global", matrix="BLOSUM62", gap_open=-11, gap_extend=-1)
        examples = []
        for seed in range(200):
            a = rng.choice([*_AMINO_ACIDS], 155)
            b = np.where(rng.random(155) < 0.5, a, rng.choice([*_AMINO_ACIDS], 155))
            pair = ("".join(np.delete(k, rng.integers(150) + np.arange(5))) for k in (a, b))
            examples.append(truth.sample(*pair, seed=seed, temperature=2.885)[0].rows)
        fit = partial(truth.with_params(gap_open=-7, gap_extend=-2).fit, learn=learn, temperature=2.885, threads=1)
        with warnings.catch_warnings(action="ignore"):
            fit(examples[:9])
            return [Row(work, ours=timed(partial(fit, examples))[1], note=f"wanted: under {goal} s")]

    return Trial(work, measure)


def trials(data: Data) -> Iterator[Trial]:
    rng = np.random.default_rng(1)
    yield from (*_grids(rng), *_gradients(rng), _soft_dtw(rng, 200), _soft_dtw(rng, 1000), _ctc())
    yield _fit(rng, "`fit`, two gap costs, 200 pairs of 150", ["gap_open", "gap_extend"], 1)
    yield _fit(rng, "`fit`, a protein matrix, the same", ["matrix"], 30)
