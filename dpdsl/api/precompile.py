"""Filling the native-code cache, by making each kind of call once."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from dpdsl.api.aligner import solver_of
from dpdsl.errors import NoAlignment, Unsupported
from dpdsl.running.modules import SHOWN_RANK
from dpdsl.values.params import Matrix

if TYPE_CHECKING:
    from dpdsl.api.aligner import Aligner

_SHORT, _LONG = 12, 300  # on either side of where vector code starts to pay


def _sample(aligner: Aligner, length: int) -> list[Any]:
    tables = [value.table for value in solver_of(aligner).values.values() if isinstance(value, Matrix) and value.table]
    known = (
        (each for each in tables[0].rows if all(table.resolve(each, 1) for table in tables)) if tables else iter("A")
    )
    letter = str(next(known, "A"))
    kinds = [each.is_real for each in solver_of(aligner).recurrence.sequences] or [False] * SHOWN_RANK
    return [[0.5] * length if is_real else letter * length for is_real in kinds]


def _calls(aligner: Aligner) -> Iterator[tuple[str, Callable[[], Any]]]:
    short = _sample(aligner, _SHORT)
    yield "score", partial(aligner.score, *short)
    yield "alignment", partial(aligner.align, *short)
    for variant, band in (("full", None), ("banded", 1), ("linear", None)):
        options = {"variant": variant, "band": band, "engine": "scalar"}
        yield f"scalar {variant} score", partial(aligner.score, *short, **options)
        yield f"scalar {variant} alignment", partial(aligner.align, *short, **options)
    if len(short) != 2:
        return
    yield "vector alignment", partial(aligner.align, *short, engine="vector")
    long = _sample(aligner, _LONG)
    yield "vector long score", partial(aligner.score, *long, engine="vector")
    yield "vector long alignment", partial(aligner.align, *long, engine="vector")
    yield "batch scores", partial(aligner.score_pairs, *([each] * 4 for each in short))
    yield "batch long scores", partial(aligner.score_pairs, *([each] * 4 for each in long))
    yield "batch alignments", partial(aligner.align_pairs, *([each] * 4 for each in short))


def precompile(aligner: Aligner) -> Iterator[str]:
    """Yield the name of each kind of call once its code is cached. Rarer kernels are left to their first use."""
    for name, call in _calls(aligner):
        with suppress(Unsupported):
            with suppress(NoAlignment):
                call()
            yield name
