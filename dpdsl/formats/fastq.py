"""FASTQ, wrapped or not."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator

from dpdsl.errors import InputError
from dpdsl.formats.records import Record, from_header
from dpdsl.formats.sources import Source, lines_of

_NOT_A_LETTER = re.compile(r"[^A-Za-z.*?-]")
_NOT_A_QUALITY = re.compile(r"[^!-~]")
_QUALITY_BYTES = bytes(range(ord("!"), ord("~") + 1))
_PADDING = " \t\xa0"
# Phred+33 reaches these letters only with an error rate below one in a million, and Phred+64 has nothing below ';'.
_HIGH_PHRED_64, _NOT_PHRED_64 = re.compile(r"[`-j]"), re.compile(r"[^;-j]")
_JUDGED_QUALITIES = 1000


def parse_fastq(blocks: Iterable[str], source: Source, first_line: int) -> Iterator[Record]:
    """The text starts at a header, on the given line."""
    lines = enumerate(lines_of(blocks), first_line)
    count = 0

    def fault(problem: str) -> InputError:
        return InputError(f"{source.where(number)}: {problem}")

    for number, line in lines:
        line = line.strip(_PADDING)
        if not line:
            continue
        if line[0] != "@":
            raise fault(f"expected a FASTQ header starting with '@', found {line[:30]!r}")
        header = line[1:]

        sequence = ""
        for number, line in lines:  # noqa: B007 - fault() reads the number
            if not line.encode().isalpha():
                line = line.strip(_PADDING)
                if line.startswith("+"):
                    break
                if stray := _NOT_A_LETTER.search(line):
                    hint = "; the '+' line seems to be missing" if line.startswith("@") else ""
                    raise fault(f"{stray[0]!r} cannot be part of a FASTQ sequence{hint}")
            sequence += line
        else:
            raise fault("the file ends before this FASTQ record's '+' line")
        if line != "+" and line[1:].strip() != header.strip():
            raise fault(f"the '+' line repeats {line[1:61]!r}, but the header is {header[:60]!r}")

        # A line of qualities may start with '@' or '+', so only their number tells where they end.
        quality, last_quality_line = "", number
        while len(quality) < len(sequence):
            number, line = next(lines, (number, "\n"))
            if line == "\n" or (line.startswith("@") and quality and len(quality) + len(line.rstrip()) > len(sequence)):
                number = last_quality_line
                break
            line = line.strip(_PADDING)
            if line.encode().translate(None, _QUALITY_BYTES):
                raise fault(f"{_NOT_A_QUALITY.findall(line)[0]!r} is not a FASTQ quality")
            quality += line
            last_quality_line = number
        if len(quality) != len(sequence):
            raise fault(f"{len(sequence)} letters, but {len(quality)} qualities")
        count += 1
        yield from_header(header, sequence, count, quality)


class OffsetCheck:
    """Warns if the first reads' qualities have the offset of old Illumina files, which FASTQ does not declare."""

    def __init__(self, consequence: str) -> None:
        self._consequence, self._left, self._has_high = consequence, _JUDGED_QUALITIES, False

    def see(self, quality: str | None) -> None:
        if quality and self._left:
            is_possible = not _NOT_PHRED_64.search(quality)
            self._has_high = is_possible and (self._has_high or _HIGH_PHRED_64.search(quality) is not None)
            self._left = self._left - 1 if is_possible else 0
            if not self._left:
                self.judge()

    def judge(self) -> None:
        if self._has_high:
            self._has_high = False
            warnings.warn(f"the qualities look like Phred+64; {self._consequence}", stacklevel=2)
