"""Reads against a graph, sequences against a profile HMM, and repeated matches."""

from __future__ import annotations

import ctypes
import random
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from data import Data, random_sequence
from harness import Row, Trial, best_times, race, warm_up
from numba import njit

import dpdsl

_GRAPH_LETTERS, _READS, _PROTEINS, _SIDE = 5000, 10, 1000, 1000
_NONE = -(10**9)
_AMINO, _LOCAL = 3, 1  # as HMMER numbers its alphabets and modes


@njit
def _graph_loop(a: bytes, before: np.ndarray, b: bytes) -> int:
    best = np.zeros((len(a) + 1, len(b) + 1), np.int32)
    deleted = np.full(best.shape, _NONE, np.int32)
    for j in range(1, len(b) + 1):
        best[0, j] = -5 - 2 * j
    for i in range(1, len(a) + 1):
        inserted = _NONE
        for j in range(1, len(b) + 1):
            pair = 2 if a[i - 1] == b[j - 1] else -3
            paired = lost = _NONE
            for k in range(before.shape[1]):
                node = before[i - 1, k]
                if node < 0:
                    break
                paired = max(paired, best[node, j - 1] + pair)
                lost = max(lost, best[node, j] - 7, deleted[node, j] - 2)
            inserted = max(best[i, j - 1] - 7, inserted - 2)
            best[i, j], deleted[i, j] = max(paired, lost, inserted), lost
    return best[:, -1].max()


@njit
def _repeats_loop(a: bytes, b: bytes) -> int:
    table = np.zeros((len(a) + 1, len(b) + 1), np.int32)
    for i in range(1, len(a) + 1):
        table[i, 0] = max(table[i - 1, 0], table[i - 1, 1:].max() - 20)
        for j in range(1, len(b) + 1):
            paired = table[i - 1, j - 1] + (2 if a[i - 1] == b[j - 1] else -3)
            table[i, j] = max(table[i, 0], paired, table[i - 1, j] - 4, table[i, j - 1] - 4)
    return max(table[-1, 0], table[-1, 1:].max() - 20)


def _beside(work: str, ours: Callable[[], Any], name: str, peer: Callable[[], Any], goal: float | None) -> Trial:
    """For a peer whose answer is not the same number."""

    def measure() -> list[Row]:
        warm_up(ours), peer()
        times = best_times({"": ours, name: peer})
        return [Row(work, name, times[""], times[name], goal)]

    return Trial(work, measure)


def _variant(rng: random.Random, text: str) -> str:
    return "".join(rng.choice(["", "A", "C", "G", "T", each + "T"]) if rng.random() < 0.02 else each for each in text)


def _graph_trials() -> Iterator[Trial]:
    import spoa

    rng, founder = random.Random(3), random_sequence("graph", _GRAPH_LETTERS)
    before = np.full((_GRAPH_LETTERS, 4), -1)
    before[:, 0] = np.arange(_GRAPH_LETTERS)
    for node in rng.sample(range(10, _GRAPH_LETTERS), _GRAPH_LETTERS // 10):
        before[node, 1] = node - rng.randint(1, 9)
    for length in (150, 1000):
        starts = (rng.randrange(_GRAPH_LETTERS - length) for _ in range(_READS))
        reads = [_variant(rng, founder[start : start + length]) for start in starts]
        work = f"`graph_affine`, {_READS} reads of {length:,} against {_GRAPH_LETTERS:,} nodes"
        coded = [each.encode() for each in reads]
        loop = {"a plain Numba loop": lambda coded=coded: [_graph_loop(founder.encode(), before, k) for k in coded]}
        yield race(
            f"{work}, scores",
            lambda reads=reads: [dpdsl.graph_affine.score(founder, before, each) for each in reads],
            loop,
            3,
        )
        yield race(
            f"{work}, scores as a batch",
            partial(dpdsl.graph_affine.score_matrix, [(founder, before)], reads, threads=1),
            loop,
            3,
        )
        # pyspoa takes no graph, so it builds one from the same letters and adds each read to that.
        yield _beside(
            f"{work}, alignments",
            lambda reads=reads: [dpdsl.graph_affine.align(founder, before, each) for each in reads],
            "spoa, which also grows its graph",
            partial(spoa.poa, [founder, *reads], algorithm=2, genmsa=False, m=2, n=-3, g=-7, e=-2, q=-7, c=-2),
            None,
        )


def _hmmer_stages(path: Path, proteins: list[str]) -> dict[str, Callable[[], None]]:
    """pyhmmer has no call for either stage alone, so these go to the HMMER library that comes with it."""
    import pyhmmer

    folder = Path(pyhmmer.__file__).parent.with_name("pyhmmer.libs")
    easel, hmmer = (ctypes.CDLL(str(next(folder.glob(f"*{name}*.so")))) for name in ("easel", "hmmer"))

    def made(function: Any, *arguments: Any) -> ctypes.c_void_p:
        function.restype = ctypes.c_void_p
        return ctypes.c_void_p(function(*arguments))

    alphabet, file, hmm = made(easel.esl_alphabet_Create, _AMINO), ctypes.c_void_p(), ctypes.c_void_p()
    hmmer.p7_hmmfile_Open(bytes(path), None, ctypes.byref(file), None)
    hmmer.p7_hmmfile_Read(file, ctypes.byref(alphabet), ctypes.byref(hmm))
    nodes, score = len(dpdsl.read_hmms(path)[0].emissions), ctypes.c_float()
    profile, striped = (made(create, nodes, alphabet) for create in (hmmer.p7_profile_Create, hmmer.p7_oprofile_Create))
    hmmer.p7_ProfileConfig(hmm, made(hmmer.p7_bg_Create, alphabet), profile, 400, _LOCAL)
    hmmer.p7_oprofile_Convert(profile, striped)
    rows = made(hmmer.p7_omx_Create, nodes, 0, max(map(len, proteins)))
    coded = [b"\xff" + bytes(map("ACDEFGHIKLMNPQRSTVWY".index, each)) + b"\xff" for each in proteins]

    def run(stage: Any) -> None:
        for each in coded:
            hmmer.p7_oprofile_ReconfigLength(striped, len(each) - 2)
            stage(each, len(each) - 2, striped, rows, ctypes.byref(score))

    return {"Viterbi": partial(run, hmmer.p7_ViterbiFilter), "Forward": partial(run, hmmer.p7_ForwardParser)}


def _hmm_trials() -> Iterator[Trial]:
    import pyhmmer

    rng, alphabet = random.Random(4), pyhmmer.easel.Alphabet.amino()
    founder, *proteins = (
        "".join(rng.choices(alphabet.symbols[:20], k=rng.randint(200, 500))) for _ in range(_PROTEINS + 1)
    )
    query = pyhmmer.easel.TextSequence(name="founder", sequence=founder[:200]).digitize(alphabet)
    hmm, _, _ = pyhmmer.plan7.Builder(alphabet).build(query, pyhmmer.plan7.Background(alphabet))
    with tempfile.TemporaryDirectory() as folder:
        with open(path := Path(folder, "founder.hmm"), "wb") as file:
            hmm.write(file)
        (model,), stages = dpdsl.read_hmms(path), _hmmer_stages(path, proteins)
    for stage, call, lanes in (
        ("Viterbi", dpdsl.profile_hmm.score_matrix, "16-bit filter"),
        ("Forward", dpdsl.profile_hmm.total_matrix, "float32 parser"),
    ):
        yield _beside(
            f"`profile_hmm` {stage}, {_PROTEINS:,} proteins against 200 nodes",
            partial(call, proteins, [model.inputs], threads=1),
            f"pyhmmer's {lanes}",
            stages[stage],
            0.7,
        )


def trials(_: Data) -> Iterator[Trial]:
    repeats, b = dpdsl.load(Path(__file__).parent / "loops" / "repeats.dp"), random_sequence("repeats", _SIDE)
    a = (_variant(random.Random(5), b[100:400]) * 4)[:_SIDE]
    loop = partial(_repeats_loop, a.encode(), b.encode())
    work = f"`repeats.dp` score, {_SIDE:,} by {_SIDE:,}"
    yield race(work, lambda: repeats.score(a, b), {"a plain Numba loop": loop}, 3)
    yield from _graph_trials()
    yield from _hmm_trials()
