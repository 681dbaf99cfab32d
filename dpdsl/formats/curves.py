"""Files for an input that is a series or a curve, where a table's lines could be points or its columns series."""

from __future__ import annotations

import re
import warnings
from itertools import pairwise

from dpdsl.formats.archives import is_archive
from dpdsl.formats.grid import content_lines, table
from dpdsl.formats.labels import counts_rows, is_index_heading, is_numeral
from dpdsl.formats.sources import Source

_COORDINATE = re.compile(r"([xyz]|lat|latitude|lon|long|lng|longitude|easting|northing)([ _]*[(\[].*)?", re.IGNORECASE)


def holds_curves(source: Source, is_alone: bool) -> bool:
    """If `is_alone`, the file must hold several sequences, so one table is not one curve."""
    if is_archive(source):
        return True
    lines = content_lines(source)
    starts = [at for at, line in enumerate(lines) if line.text.startswith(">")]
    parts = [lines[start + 1 : end] for start, end in pairwise([*starts, len(lines)])]
    part = max(parts, key=len, default=[] if is_alone else lines)
    if len(part) < 2:
        return False
    headings, rows = table(part, source)
    if len({len(row.fields) for row in rows}) > 1:
        return False
    first = rows[0].fields
    named = (name for name, cell in zip(headings, first, strict=False) if is_numeral(cell))
    names = [name for name in named if name and not is_index_heading(name)]
    if len(names if headings else [*filter(is_numeral, first)]) < 2:
        return False
    if headings and all(map(_COORDINATE.fullmatch, names)):
        return True
    is_narrow = not headings and len(first) < min(len(rows), 4) and all(map(is_numeral, first))
    if is_narrow and not (len(first) == 2 and not starts and counts_rows([row.fields[0] for row in rows])):
        note = "each line was read as a point of a curve; if each is a series, give --lines"
        warnings.warn(f"{source.label}: {note}", stacklevel=2)
        return True
    if headings or len(first) < 4:
        note = "it was read as series of single numbers; if each line is a point of a curve, give --points"
        warnings.warn(f"{source.label}: {note}", stacklevel=2)
    return False
