"""How many letters two sequences have in common at their starts or ends. Nothing outside the `most` is read."""

from __future__ import annotations

from dpdsl.runtime.memory import COMPARED_BYTES, differing_bits, high_zeros, low_zeros, uint8s, word_at
from dpdsl.runtime.native import inlined


@inlined
def common_start(a: int, b: int, most: int) -> int:
    count = 0
    if most >= COMPARED_BYTES:
        while count + COMPARED_BYTES < most and not differing_bits(a + count, b + count):
            count += COMPARED_BYTES
        count = min(count, most - COMPARED_BYTES)
        return min(count + low_zeros(differing_bits(a + count, b + count)), most)
    if most >= 8:
        while count + 8 < most and word_at(a + count) == word_at(b + count):
            count += 8
        count = min(count, most - 8)
        return count + (low_zeros(word_at(a + count) ^ word_at(b + count)) >> 3)
    while count < most and uint8s(a)[count] == uint8s(b)[count]:
        count += 1
    return count


@inlined
def common_end(a: int, b: int, most: int) -> int:
    """The addresses are just past the sequences."""
    if most >= COMPARED_BYTES:
        count = COMPARED_BYTES
        while count < most and not differing_bits(a - count, b - count):
            count += COMPARED_BYTES
        count = min(count, most)
        return count - 64 + high_zeros(differing_bits(a - count, b - count))
    if most >= 8:
        count = 8
        while count < most and word_at(a - count) == word_at(b - count):
            count += 8
        count = min(count, most)
        return count - 8 + (high_zeros(word_at(a - count) ^ word_at(b - count)) >> 3)
    count = 0
    while count < most and uint8s(a)[-1 - count] == uint8s(b)[-1 - count]:
        count += 1
    return count
