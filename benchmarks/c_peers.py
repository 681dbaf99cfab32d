"""Every way in which ksw2 and WFA2, looped in C by `c_peers.c`, can do a workload of the mapper map."""

from __future__ import annotations

import ctypes
import math
import os
import subprocess
import tempfile
import weakref
from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from contest import Call, Pairs, Peer
from mapper_workloads import MapperWorkload

_FIELDS = "match mismatch open extend long_open long_extend intron band drop bidirectional"
_FLAGS = "-O3 -march=native -shared -fPIC -I/usr/include/wfa2lib -Wl,--wrap=stderr,-Bsymbolic -lminimap2 -lwfa2 -lm"
_EXTENSION_BANDS = (-1, 500, 100)  # none, minimap2's default, and bwa's


class _Settings(ctypes.Structure):
    _fields_ = [(name, ctypes.c_int) for name in _FIELDS.split()]


@cache
def _library() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        built, source = f"{folder}/c_peers.so", Path(__file__).with_suffix(".c")
        if subprocess.run([os.environ.get("CC", "cc"), source, "-o", built, *_FLAGS.split()]).returncode:
            raise SystemExit("The mapper map needs a C compiler, and Debian's libminimap2-dev and libwfa2-dev.")
        library = ctypes.CDLL(built)
    library.wfa2_new.restype = ctypes.c_void_p
    return library


def _batch(function: Any, first: Any, traced: bool, pairs: Pairs) -> Call:
    """The letters are packed, and the answers' arrays made, before the clock starts."""
    sequences = [sequence for pair in pairs for sequence in pair]
    letters, starts = "".join(sequences).encode(), np.cumsum([0, *map(len, sequences)], dtype=np.int64)
    scores = np.zeros(len(pairs), np.intc)
    cigars = ctypes.create_string_buffer(2 * len(letters) + len(pairs)) if traced else None
    arguments = first, len(pairs), letters, starts.ctypes, scores.ctypes, cigars

    def run() -> np.ndarray:
        function(*arguments)
        return scores

    return run


def _ksw2(settings: _Settings, traced: bool, pairs: Pairs) -> Call:
    return _batch(_library().ksw2_batch, ctypes.byref(settings), traced, pairs)


def _wfa2(settings: _Settings, traced: bool, pairs: Pairs) -> Call:
    aligner = ctypes.c_void_p(_library().wfa2_new(ctypes.byref(settings), traced))
    run = _batch(_library().wfa2_batch, aligner, traced, pairs)
    weakref.finalize(run, _library().wfa2_delete, aligner)
    return run


def peers_for(workload: MapperWorkload, scores: list[int]) -> Iterator[Peer]:
    kind, traced = workload.kind, workload.call == "align"
    band = -1 if kind.band is None else kind.band
    gaps = {"open": kind.gap_extend - kind.gap_open, "extend": -kind.gap_extend}
    if kind.long_extend:
        gaps |= {"long_open": kind.long_extend - kind.long_open, "long_extend": -kind.long_extend}

    function = "exts2" if kind.intron else "extd2" if kind.long_extend else "extz2"
    letters = {"match": kind.match, "mismatch": -kind.mismatch, "intron": -kind.intron}
    to_score = (lambda value, a, b: -value) if kind.is_edit else Peer.to_score
    for width in _EXTENSION_BANDS if kind.xdrop else (band,):
        settings = _Settings(**letters, **gaps, band=width, drop=kind.xdrop or -1)
        cells = workload.length * min(workload.length, 2 * width if width > 0 else math.inf)
        name = f"ksw2 {function}" + (f", band {width}" if width > 0 else "")
        yield Peer(name, partial(_ksw2, settings, traced), 1e-10 * cells, traced * cells, to_score)
    if kind.xdrop or kind.intron:
        return

    # A reward for matches can be folded into the costs, and costs with no common factor take the fewest steps.
    costs = {name: 2 * cost + kind.match * name.endswith("extend") for name, cost in gaps.items()}
    costs["mismatch"] = 2 * (kind.match - kind.mismatch)
    factor = math.gcd(*costs.values())
    least = {name: cost // factor for name, cost in costs.items()}

    def from_cost(cost: int, a: str, b: str) -> int:
        return cost if kind.is_edit else (kind.match * (len(a) + len(b)) - factor * cost) // 2

    # A score is exact without the band too, where the best path stays inside it.
    for bidirectional, width in dict.fromkeys(((False, band), (False, -1), (True, -1))):
        settings = _Settings(**least, band=width, bidirectional=bidirectional)
        name = "WFA2" + (", bidirectional" if bidirectional else f", band {width}" if width > 0 else "")
        cells = workload.differences * min(workload.differences, width if width > 0 else math.inf)
        yield Peer(name, partial(_wfa2, settings, traced), 1e-9 * cells * least["mismatch"], 0, from_cost)
