"""A job's runs as a CIGAR."""

from __future__ import annotations

from dpdsl.runtime import records as r
from dpdsl.runtime.affixes import common_start
from dpdsl.runtime.memory import int32s, int64s, quotient, uint8s
from dpdsl.runtime.native import called, inlined

EQUAL, DIFFERENT, DELETE, INSERT, SKIP = b"=XDIN"


@inlined
def write_run(at: int, operation: int, length: int) -> int:
    if length < 1000:  # without branches, since no processor can foresee how many digits come
        tens, hundreds = quotient(length, 10), quotient(length, 100)
        uint8s(at)[0], at = 48 + hundreds, at + (hundreds > 0)
        uint8s(at)[0], at = 48 + tens - 10 * hundreds, at + (tens > 0)
        uint8s(at)[0], uint8s(at)[1] = 48 + length - 10 * tens, operation
        return at + 2
    digits, power = 4, 10_000
    while length >= power:
        digits, power = digits + 1, 10 * power
    for place in range(digits - 1, -1, -1):
        higher = quotient(length, 10)
        uint8s(at)[place], length = 48 + length - 10 * higher, higher
    uint8s(at)[digits] = operation
    return at + digits + 1


@inlined
def _equal_letters(a: int, b: int, most: int, folding: int) -> int:
    count = common_start(a, b, most)
    while folding and count < most:
        if uint8s(folding)[uint8s(a)[count]] != uint8s(folding)[uint8s(b)[count]]:
            break
        count += 1
    return count


@called
def write_cigar(router: int, letters: tuple[int, int], end: int, address: int, number: int, start: int) -> int:
    """From so many runs, which go back from the cell at `end`. Return where the text ends."""
    runs, folding, deletions = int32s(address), int64s(router)[r.FOLDING], int64s(router)[r.DELETIONS]
    i, j = int64s(end)[0], int64s(end)[1]
    for run in range(0, r.RUN_FIELDS * number, r.RUN_FIELDS):
        i, j = i - runs[run + 1] * runs[run + 3], j - runs[run + 2] * runs[run + 3]
    # What is left of the current step, and how many more like it the current run has.
    pairs, deleted, inserted, steps, deletion = 0, 0, 0, 0, DELETE + 0
    at, open_operation, open_length = start, 0, 0
    while True:
        operation, length = 0, 0
        if pairs:
            length = _equal_letters(letters[0] + i, letters[1] + j, pairs, folding)
            operation, length = (EQUAL, length) if length else (DIFFERENT, 1)
            i, j, pairs = i + length, j + length, pairs - length
        elif deleted:
            operation, length, i, deleted = deletion, deleted, i + deleted, 0
        elif inserted:
            operation, length, j, inserted = INSERT, inserted, j + inserted, 0
        elif steps or number:
            if not steps:
                number -= 1
                steps, case = runs[r.RUN_FIELDS * number + 3] + 0, runs[r.RUN_FIELDS * number]
                deletion = uint8s(deletions)[case] + 0 if deletions and case >= 0 else DELETE
            rows, columns = runs[r.RUN_FIELDS * number + 1] + 0, runs[r.RUN_FIELDS * number + 2] + 0
            together = steps if rows == columns or rows * columns == 0 else 1
            pairs, steps = together * min(rows, columns), steps - together
            deleted, inserted = together * rows - pairs, together * columns - pairs
            continue
        if operation != open_operation:
            at = write_run(at, open_operation, open_length) if open_length else at
            open_operation, open_length = operation, 0
        open_length += length
        if not operation:
            return at
