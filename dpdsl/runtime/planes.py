"""The parts of the bit-parallel kernel that are the same for every recurrence.

`state[2 * plane + half, word]` has one anti-diagonal: for each row, the code of its cell less the one above
(*down*), then of its cell less the one to its left (*across*). Word w has the rows 64w - 63 to 64w. A *side* is
(first plane, number of planes, the value of each code). A row's *corner* is the cell up and to the left of its next
cell. Going from there by the row's down and back by its across leads to the next row's, so one corner gives all scores.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from dpdsl.runtime.fronts import remaining
from dpdsl.runtime.native import inlined, lean
from dpdsl.runtime.words import count_bits

COPIES = 17  # two in a row, from each of the 16 rows that a byte spans


@lean
def mark_letters(codes: Any, is_used: Any) -> None:
    for position in range(1, len(codes)):
        is_used[np.uintp(codes[position])] = True


@inlined
def _bit(array: Any, plane: int, row: int, origin: int) -> int:
    return array[2 * plane + (row + 63 & 1), (row + 63 >> 6) - origin] >> ((row + 63 & 63) >> 1) & 1


@inlined
def _word(array: Any, plane: int, word: int) -> Any:
    return np.int64(array[2 * plane, word]) | np.int64(array[2 * plane + 1, word]) << 32


@inlined
def _first_rows(count: int) -> int:
    return (1 << (count + 1 >> 1)) - 1 | (1 << (count >> 1)) - 1 << 32


@lean
def pack_letters(codes: Any, bits: Any, first_word: int, planes: Any) -> None:
    """These bits of each code, and in the last plane that there is a letter."""
    for word in range((len(codes) + 63) // 64):
        part = codes[64 * word : 64 * word + 64]
        for plane in range(len(bits) + 1):
            packed = _first_rows(len(part))
            if plane < len(bits):
                packed, bit = 0, bits[plane]
                for row in range(len(part)):
                    packed |= (part[row] >> bit & 1) << ((row & 1) << 5 | row >> 1)
            planes[2 * plane, first_word + word], planes[2 * plane + 1, first_word + word] = packed, packed >> 32


@lean
def shift_copies(halves: Any, copies: Any) -> None:
    """Copy t of a plane has every other row from row t on, so that a tile can be loaded from any row."""
    for plane in range(len(copies) // COPIES):
        for copy in range(COPIES):
            source, shift = halves[2 * plane + copy % 2], copy // 2
            kept, shifted = ~(-2 << (63 - shift)), copies[COPIES * plane + copy]
            for word in range(len(source) - 1):
                shifted[word] = source[word] >> shift & kept | source[word + 1] << 1 << (63 - shift)


@inlined
def set_word(state: Any, word: int, codes: int) -> None:
    """Give all rows of a word the same codes."""
    for place in range(len(state)):
        state[place, word] = -(codes >> (place >> 1) & 1)


@inlined
def _total(state: Any, word: int, rows: int, side: Any) -> int:
    first, planes, values = side
    low, middle, high = _word(state, first, word), 0, 0
    if planes > 1:
        middle, high = _word(state, first + 1, word), _word(state, first + 2, word) if planes > 2 else 0
    result = 0
    for code in range(len(values)):
        matching = rows & (low ^ (code & 1) - 1) & (middle ^ (code >> 1 & 1) - 1) & (high ^ (code >> 2) - 1)
        result += values[code] * count_bits(matching)
    return result


@lean
def rise(state: Any, word: int, rows: int, sides: Any) -> int:
    """From a word's first corner to the one after the rows in the mask `rows`."""
    return _total(state, word, rows, sides[0]) - _total(state, word, rows, sides[1])


@inlined
def _difference(state: Any, row: int, side: Any) -> int:
    first, planes, values = side
    code = 0
    for plane in range(planes):
        code |= _bit(state, first + plane, row, 0) << plane
    return values[code]


@inlined
def _score_at(state: Any, first_word: int, corner: int, row: int, sides: Any) -> int:
    word = (row + 63) >> 6
    for each in range(first_word, word + 1):
        corner += rise(state, each, -1 if each < word else _first_rows((row + 63) & 63), sides)
    return corner + _difference(state, row, sides[0])


@lean
def harvest(state: Any, front: Any, sides: Any, m: int, n: int, last_row: Any, last_column: Any) -> None:
    """Copy out what the last 64 steps computed of the last row and column; cells past those pass differences on."""
    diagonal, first_word, last_word, corner = front
    top, bottom = 64 * first_word - 63, 64 * last_word
    if top <= m and m + 63 <= bottom and diagonal >= m:
        score = _score_at(state, first_word, corner, m, sides)
        for back in range(64):
            if 0 <= diagonal - m - back <= n:
                last_row[diagonal - m - back] = score
            score -= _difference(state, m + back, sides[1])
    if top <= diagonal - n <= bottom:
        score = _score_at(state, first_word, corner, diagonal - n, sides)
        for row in range(diagonal - n, max(diagonal - n - 64, top - 1), -1):
            if row <= m:
                last_column[row] = score
            score -= _difference(state, row, sides[0])


@lean
def surviving_words(state: Any, front: Any, sides: Any, slopes: Any, to_end: Any, target: float) -> Any:
    """The front without its outer words from which no path reaches `target`. That is judged at a word's middle."""
    diagonal, first_word, last_word, corner = front
    first, last, first_corner = last_word + 1, last_word, corner
    for word in range(first_word, last_word + 1):
        following = corner + rise(state, word, -1, sides)
        middle = 64 * word - 32
        if (corner + following) / 2 + remaining(middle, diagonal - 1 - middle, slopes, to_end) >= target:
            if first > last_word:
                first, first_corner = word, corner
            last = word
        corner = following
    return diagonal, first, last, first_corner


@lean
def walk(record: Any, start: int, origin: int, a: Any, b: Any, steps: Any, i: int, j: int, path: Any) -> Any:
    """Follow the path through the recorded inputs of the cells after anti-diagonal `start`, up to an edge."""
    planes, count = count_bits(len(steps) // 2 - 1), 0
    while i + j > start and i > 0 and j > 0:
        inputs, first = int(a[i] == b[j]) << planes, (i + j - start - 1) * planes
        for plane in range(planes):
            inputs |= _bit(record, first + plane, i, origin) << plane
        path[count, 0], path[count, 1], path[count, 2] = steps[inputs, 0], i, j
        i, j, count = i - steps[inputs, 1], j - steps[inputs, 2], count + 1
    return count, i, j
