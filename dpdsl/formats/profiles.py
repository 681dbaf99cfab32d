"""Files with a row of numbers for each position: profiles, and series of several channels."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import PurePath

from dpdsl.errors import InputError
from dpdsl.formats.records import Record
from dpdsl.formats.series import read_array


def read_rows(path: str | os.PathLike[str]) -> Iterator[Record]:
    """A table with a line for each position, and a column for each channel."""
    grid = read_array(path, keeps_grid=True)
    if not grid.size:
        raise InputError(f"{os.fspath(path)} holds no numbers")
    yield Record(re.sub(r"\..*", "", PurePath(path).name) or "rows", grid)
