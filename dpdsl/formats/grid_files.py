"""Files of grids: a NumPy array, or tables of numbers."""

from __future__ import annotations

import os
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dpdsl.errors import InputError
from dpdsl.formats.grid import content_lines
from dpdsl.formats.records import Record, from_header
from dpdsl.formats.series import named_grid
from dpdsl.formats.sources import Source
from dpdsl.support.numerals import parse_param


def _is_numpy(path: str) -> bool:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        return file.read(len(np.lib.format.MAGIC_PREFIX)) == np.lib.format.MAGIC_PREFIX


def read_grids(path: str | os.PathLike[str]) -> Iterator[Record]:
    """One table, several under '>' titles, or a `.npy` file of two or three dimensions."""
    source = Source(path)
    if _is_numpy(source.path):
        try:
            array = np.load(source.path, mmap_mode="c", allow_pickle=False)  # a header may claim any size
        except (ValueError, OSError, EOFError, SyntaxError, OverflowError) as error:
            raise InputError(f"cannot read {source.label}: {error}") from None
        names = (f"{source.stem}_{count}" for count in range(1, 1 + len(array))) if array.ndim == 3 else [source.stem]
        yield from map(Record, names, array if array.ndim == 3 else [array])
        return
    lines = content_lines(source)
    starts = [at for at, line in enumerate(lines) if line.text.startswith(">")]
    if lines and not starts:
        yield Record(source.stem, named_grid(lines, source, parse_param)[1])
    elif starts and starts[0]:
        raise InputError(f"{lines[0].where}: this stands above the first '>' title")
    for count, (start, end) in enumerate(pairwise([*starts, len(lines)]), 1):
        if start + 1 == end:
            raise InputError(f"{lines[start].where} has no numbers below it")
        yield from_header(lines[start].text[1:], named_grid(lines[start + 1 : end], source, parse_param)[1], count)
