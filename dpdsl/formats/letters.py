"""The letters of a sequence, apart from the spaces, position numbers, gaps and comments among them."""

from __future__ import annotations

import re
import warnings

from dpdsl.errors import InputError
from dpdsl.formats.sources import Source

COMMENT = re.compile(r"^[^\S\n]*[;#!].*|^//[^\S\n]*$", re.MULTILINE)
TEXT_ADVICE = "to compare text as it is, give --lines for a list, or use --text or the Python API"
_NOT_A_LETTER = re.compile(r"[^\w\s*?.~\-\u200b]|_")
_DIGITS = re.compile(r"[0-9]+")
_WITHOUT_SPACES = str.maketrans("", "", "\u200b" + "".join(filter(str.isspace, map(chr, range(0x3001)))))
_WITHOUT_DIGITS = str.maketrans("", "", "0123456789")
_AS_DASHES = str.maketrans(".~", "--")
_WITHOUT_GAPS = str.maketrans("", "", "-.~")


class Letters:
    """Gathers the letters of one record after another from their lines. `is_numbered` if the format has positions."""

    def __init__(self, source: Source, is_numbered: bool = False) -> None:
        self._source = source
        self._parts: list[str] = []
        self._letters = self._gaps = self._digits = 0
        self._warns_of_gaps, self._warns_of_digits = not source.keeps_gaps, not is_numbered
        self._digit_warning = ""

    def add(self, text: str, line: int) -> None:
        """Take one or more lines, the first of which has this number."""
        letters = text.replace("\n", "")
        if not letters.encode().replace(b"*", b"").isalpha():
            letters = self._cleaned(text, line)
        self._parts.append(letters)
        self._letters += len(letters) - (gaps := letters.count("-") if self._source.keeps_gaps else 0)
        self._gaps += gaps

    def take(self, line: int) -> str:
        sequence = "".join(self._parts)
        # Position numbers are few. Where digits outnumber letters they are the data, and dropping them would hide it.
        if self._digits > len(sequence):
            raise InputError(
                f"{self._source.where(line)}: this sequence is mostly digits; "
                "only a recurrence over real sequences, such as dtw, reads numbers"
            )
        if self._digit_warning:
            warnings.warn(self._digit_warning, stacklevel=2)
            self._digit_warning = ""
        self._parts.clear()
        self._letters = self._gaps = self._digits = 0
        return sequence

    def _cleaned(self, text: str, line: int) -> str:
        text = COMMENT.sub("", text)
        if stray := _NOT_A_LETTER.search(text):
            hint = "; a header must start a line of its own" if stray[0] == ">" else f"; {TEXT_ADVICE}"
            raise InputError(f"{self._place(stray, line)}: {stray[0]!r} cannot be part of a sequence{hint}")
        dense = text.translate(_WITHOUT_SPACES)
        gapped = dense.translate(_WITHOUT_DIGITS)
        if len(gapped) < len(dense) and self._warns_of_digits and (number := self._first_that_is_no_position(text)):
            self._warns_of_digits = False
            self._digit_warning = (
                f"{self._place(number, line)}: {number[0][:20]!r} and any other digits were dropped; {TEXT_ADVICE}"
            )
        letters = gapped.translate(_AS_DASHES if self._source.keeps_gaps else _WITHOUT_GAPS)
        self._digits += len(dense) - len(gapped)
        self._gaps += len(gapped) - len(letters)
        if self._gaps and self._warns_of_gaps:
            self._warns_of_gaps = False
            warnings.warn(f"{self._source.label} holds gap characters; they were dropped", stacklevel=2)
        return letters

    def _first_that_is_no_position(self, text: str) -> re.Match[str] | None:
        """A position stands apart, and counts the letters or columns up to it or to the next one."""
        letters, columns, start = self._letters, self._letters + self._gaps, 0
        for number in _DIGITS.finditer(text):
            passed = text[start : number.start()].translate(_WITHOUT_SPACES)
            letters, columns = letters + len(passed.translate(_WITHOUT_GAPS)), columns + len(passed)
            start = number.end()
            is_apart = text[max(number.start() - 1, 0) : start + 1].strip() == number[0]
            if not is_apart or number[0].lstrip("0") not in map(str, (letters, letters + 1, columns, columns + 1)):
                return number
        return None

    def _place(self, found: re.Match[str], first_line: int) -> str:
        return self._source.where(first_line + found.string.count("\n", 0, found.start()))
